"""Starting designs from the hydraulics. docs/how-to/sizing.md gives the method."""
