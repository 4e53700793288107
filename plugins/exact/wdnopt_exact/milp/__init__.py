"""The solver `milp`, for any problem that offers a linear model."""
