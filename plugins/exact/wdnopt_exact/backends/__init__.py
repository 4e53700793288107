"""Running HiGHS and SCIP, with reports on the way."""
