"""Charts as data, and the one way to draw them."""
