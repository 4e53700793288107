"""Works in phases: each gets a size and a year."""
