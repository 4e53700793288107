"""Steady cases in which only pipes are decided: the fastest path."""
