"""The solver `branch_and_bound`, and its search tree."""
