"""The solver `gdp`, and its disjunctive model."""
