"""Starting designs from the hydraulics. docs/methods/starting-designs.md gives the method."""
