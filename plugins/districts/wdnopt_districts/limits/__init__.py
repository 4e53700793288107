"""What a layout must meet: sizes, inlets, and nothing worse than today."""
