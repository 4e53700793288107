"""The water network and its physics, as plain arrays in SI units."""
