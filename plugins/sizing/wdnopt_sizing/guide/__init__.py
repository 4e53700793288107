"""Starting designs from the hydraulics. docs/methods/jobs.md gives the method."""
