"""The linear programs of a box, and how they are solved."""
