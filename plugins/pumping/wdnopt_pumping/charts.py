"""Timelines that both problems draw."""

from collections.abc import Mapping
from typing import Any

from wdnopt_core import Floats, Timeline, listing

FIRST_DAY = "First day"
WAY_IN = "Tank levels on the way in"
"""The label of a figure and the title of a timeline, by which the operator's page finds them."""


def held(values: Floats) -> list[Any]:
    """A value for each step as one for each time: the last holds to the end."""
    return [*values.tolist(), float(values[-1])]


def tariff_timeline(
    title: str, times: list[float], prices: Mapping[str, Floats], unit: str
) -> Timeline:
    """Pumps that pay the same share one series."""
    paying: dict[tuple[float, ...], list[str]] = {}
    for pump, own in prices.items():
        paying.setdefault(tuple(held(own.round(9))), []).append(pump)
    series: dict[str, list[Any]] = {
        listing(pumps, 3) if len(paying) > 1 else "price": list(shared)
        for shared, pumps in paying.items()
    }
    return Timeline(title=title, style="steps", times=times, series=series, unit=unit)
