"""The problem `pump_selection`: which pumps to replace, and which to add."""
