"""Limits on a district's size: its length of pipe, its demand and its connections."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import Field

from wdnopt_core import (
    Batch,
    Check,
    Constraint,
    Context,
    Count,
    Dimension,
    Floats,
    InputError,
    Margin,
    Measured,
    Quantity,
    Units,
    tightest,
)

MEASURES: dict[str, Dimension | None] = {"length": "length", "demand": "flow", "connections": None}
"""In the order of the last axis of every array of sizes."""
SHARE_AS_BAD_AS_A_METRE = 0.01
# A district that sits on its limit must not break it by the rounding of a sum.
_ROUNDING = 1e-9


def district_name(number: int) -> str:
    return f"D{number + 1}"


class SizeLimit(Constraint):
    measure: ClassVar[str]
    side: ClassVar[Literal["min", "max"]]

    value: Quantity | int

    def needs(self) -> frozenset[str]:
        return frozenset({"districts"})

    def si(self, units: Units) -> float:
        return self.value.si(units) if isinstance(self.value, Quantity) else float(self.value)

    def prepare(self, context: Context) -> Check:
        if self.measure == "connections" and "connections" not in context.plan.provides:
            raise InputError(
                "the network file does not count connections. Give the problem a table of "
                "`connections`, or a `demand_per_connection`."
            )
        return SizeCheck(self.measure, self.side, self.si(context.units))


class SizeCheck(Check):
    def __init__(self, measure: str, side: Literal["min", "max"], limit: float) -> None:
        self._fact = f"district_{measure}"
        self._dimension = MEASURES.get(measure)
        self._sign = 1 if side == "max" else -1
        self._limit = limit
        self.scale = limit * SHARE_AS_BAD_AS_A_METRE

    def sizes(self, batch: Batch) -> Floats:
        """Shape (candidates, districts), padded with NaN."""
        return batch.facts[self._fact]

    def violation(self, batch: Batch) -> Floats:
        # A running sum, unlike a pairwise one, does not change with the padding.
        return np.cumsum(np.fmax(self._excess(batch), 0), axis=1)[:, -1]

    def margins(self, design: Batch) -> list[Margin]:
        sizes, excess = self.sizes(design)[0], self._excess(design)[0]
        return tightest(
            Margin(
                element=f"district {district_name(district)}",
                value=sizes[district],
                limit=self._limit,
                spare=-excess[district],
                dimension=self._dimension,
            )
            for district in np.flatnonzero(~np.isnan(excess)).tolist()
        )

    def _excess(self, batch: Batch) -> Floats:
        excess = self._sign * (self.sizes(batch) - self._limit)
        return np.where((excess > 0) & (excess < _ROUNDING * self._limit), 0.0, excess)


@dataclass(frozen=True, eq=False)
class SizeRange:
    """A study's tightest limits, by measure; NaN where there is none."""

    least: Floats
    most: Floats

    @classmethod
    def of(cls, constraints: Iterable[Constraint], units: Units) -> Self:
        least, most = np.full((2, len(MEASURES)), np.nan)
        for limit in constraints:
            if isinstance(limit, SizeLimit):
                bounds, tighter = (least, np.fmax) if limit.side == "min" else (most, np.fmin)
                column = list(MEASURES).index(limit.measure)
                bounds[column] = tighter(bounds[column], limit.si(units))
        return cls(least, most)

    def over(self, sizes: Floats) -> Floats:
        """By what share each row of sizes is too large; 0 if it is not."""
        return np.asarray(np.fmax(sizes / self.most - 1 - _ROUNDING, 0).sum(axis=-1))

    def under(self, sizes: Floats) -> Floats:
        return np.asarray(np.fmax(1 - _ROUNDING - sizes / self.least, 0).sum(axis=-1))


_Length = Annotated[Quantity, Measured("length", "positive")]
_Demand = Annotated[Quantity, Measured("flow", "positive")]
_Connections = Annotated[Count, Field(ge=1)]


class MaxDistrictLength(SizeLimit):
    """The most pipe in a district."""

    name = "max_district_length"
    measure, side = "length", "max"

    value: _Length
    """Such as `25 km`."""


class MinDistrictLength(SizeLimit):
    """The least pipe in a district."""

    name = "min_district_length"
    measure, side = "length", "min"

    value: _Length
    """Such as `2 km`."""


class MaxDistrictDemand(SizeLimit):
    """The greatest mean demand of a district."""

    name = "max_district_demand"
    measure, side = "demand", "max"

    value: _Demand
    """Such as `50 L/s`."""


class MinDistrictDemand(SizeLimit):
    """The least mean demand of a district."""

    name = "min_district_demand"
    measure, side = "demand", "min"

    value: _Demand
    """Such as `5 L/s`."""


class MaxDistrictConnections(SizeLimit):
    """The most service connections in a district."""

    name = "max_district_connections"
    measure, side = "connections", "max"

    value: _Connections
    """Such as `5000`."""


class MinDistrictConnections(SizeLimit):
    """The fewest service connections in a district."""

    name = "min_district_connections"
    measure, side = "connections", "min"

    value: _Connections
    """Such as `500`."""
