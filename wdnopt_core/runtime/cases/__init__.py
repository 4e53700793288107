"""Studies with many cases, of which few govern the design."""
