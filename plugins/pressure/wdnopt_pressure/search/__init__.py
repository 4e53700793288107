"""Searching the places of valves, and solving for their settings."""
