"""Starting designs from the hydraulics. docs/sizing.md gives the method."""
