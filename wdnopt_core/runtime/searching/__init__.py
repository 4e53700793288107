"""The search: what a solver is handed, and the loop that runs it."""
