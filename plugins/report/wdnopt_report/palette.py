"""Colours that stay apart in print and to colour-blind readers. Red is kept for failures."""

import numpy as np

from wdnopt_core import Chart

INK = "#1c2733"
MUTED = "#5c6975"
RULE = "#dfe4e8"
NEUTRAL = "#b4bdc5"
ACCENT = "#17608f"
FAILURE = "#c62828"

CATEGORIES = Chart.COLOURS

# Light to dark, so that the order survives a grey printer.
_RAMP = np.array([(236, 190, 62), (132, 191, 84), (42, 161, 140), (38, 112, 165), (56, 36, 108)])


def category(number: int) -> str:
    return CATEGORIES[number % len(CATEGORIES)]


def ramp(count: int) -> list[str]:
    """Colours for ordered classes, from the least to the greatest."""
    if count == 1:
        return [ACCENT]
    stops, at = np.linspace(0, 1, len(_RAMP)), np.linspace(0, 1, count)
    channels = np.array([np.interp(at, stops, channel) for channel in _RAMP.T]).round().astype(int)
    return [f"#{red:02x}{green:02x}{blue:02x}" for red, green, blue in channels.T]
