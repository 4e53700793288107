"""Works in phases, for any problem: each work gets a year, and the limits hold in every year."""
