"""Designs under other demands and roughness: how often they hold, and which samples govern."""
