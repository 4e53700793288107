"""Pipe sizing as `branch_and_bound` and `gdp` both see it: arcs, pieces and boxes."""
