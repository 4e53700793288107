"""Volumes and risers with their prices, read from tables."""

from typing import NamedTuple

import numpy as np

from wdnopt_core import Dimension, Floats, Table, Units


class Sizes(NamedTuple):
    """From the smallest up."""

    size: Floats
    cost: Floats
    carbon: Floats

    def or_nothing(self) -> "Sizes":
        """With a first option that builds nothing."""
        return Sizes(*(np.append(0.0, column) for column in self))


def volumes(table: Table, units: Units, *, enlarging: bool = False) -> Sizes:
    cost = table.numbers("cost", sign="not negative")
    if enlarging and table.has("enlarge_cost"):
        own = table.numbers("enlarge_cost", sign="not negative", blank=np.nan)
        cost = np.where(np.isnan(own), cost, own)
    return _sorted(table, "volume", units, cost, None)


def risers(table: Table, units: Units) -> Sizes:
    """The prices are for a metre."""
    cost = table.numbers("cost", "per_length", units, sign="not negative")
    return _sorted(table, "diameter", units, cost, "per_length")


def _sorted(
    table: Table, dimension: Dimension, units: Units, cost: Floats, per: Dimension | None
) -> Sizes:
    size = table.numbers(dimension, dimension, units, sign="positive").round(9)
    for row, value in enumerate(size):
        if value in size[:row]:
            shown = units.show(value, dimension)
            raise table.error(f"the {dimension} {shown} is listed twice. Keep one row.", row)
    carbon = np.zeros(len(table))
    if table.has("carbon", per):
        carbon = table.numbers("carbon", per, units, sign="not negative")
    order = np.argsort(size)
    return Sizes(size[order], cost[order], carbon[order])
