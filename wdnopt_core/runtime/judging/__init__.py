"""Turning hydraulics into objectives, violations and margins."""
