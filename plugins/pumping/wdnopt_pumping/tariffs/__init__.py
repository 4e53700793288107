"""Prices of energy, read from the tables that suppliers send."""
