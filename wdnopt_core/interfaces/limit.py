"""Constraints that bound a hydraulic measure element by element, so have an algebraic form."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, Self

import numpy as np
from pydantic import model_validator

from wdnopt_core.arrays import Floats, Ints
from wdnopt_core.interfaces.batch import Batch
from wdnopt_core.interfaces.context import Context
from wdnopt_core.interfaces.criteria import CaseCheck, Check, Constraint
from wdnopt_core.model.description import Margin
from wdnopt_core.model.network import Network
from wdnopt_core.model.units import Dimension

Measure = Literal["head", "pressure", "level", "velocity", "unit_head_loss", "water_age"]

DIMENSIONS: dict[Measure, Dimension] = {
    "head": "length",
    "pressure": "pressure",
    "level": "length",
    "velocity": "velocity",
    "unit_head_loss": "gradient",
    "water_age": "time",
}
_SCALES: dict[Measure, float] = {
    "head": 1,
    "pressure": 1,
    "level": 0.1,
    "velocity": 0.1,
    "unit_head_loss": 1e-3,
    "water_age": 3600,
}
# Engines differ by about this much, so "no worse" cannot be told more finely.
_NO_WORSE: dict[Measure, float] = {
    "head": 2e-3,
    "pressure": 2e-3,
    "level": 2e-3,
    "velocity": 1e-3,
    "unit_head_loss": 1e-5,
    "water_age": 60.0,
}
# Unit conversions round, and EPANET holds a valve's outlet a few nanometres off its setting. A tank
# or a valve that sits on its limit must not break it.
_ROUNDING = 1e-7
_ROWS_AT_ONCE = 96
_SAME_STEP = 1e-3
"""Of steps that are as bad as each other but for the solver's noise, the first is named."""


@dataclass(frozen=True, eq=False)
class Limit:
    """A least or greatest value for each node or link. A closed pipe is never too slow."""

    measure: Measure
    side: Literal["min", "max"]
    values: Floats
    """NaN where there is no limit. Shape (elements,) or (cases, elements)."""
    tolerance: float = 0.0
    """Where it is eased to today's value, how much worse than that an element may get."""

    @property
    def on_nodes(self) -> bool:
        return self.measure in ("head", "pressure", "level", "water_age")

    @property
    def scale(self) -> float:
        """As `Check.scale`."""
        return _SCALES[self.measure]

    def measured(self, batch: Batch) -> Floats:
        """Shape (steps, elements): what it bounds, for the batch's first candidate."""
        if self.measure == "head":
            return np.asarray(batch.hydraulics.head[0])
        return np.asarray(getattr(batch, {"level": "pressure"}.get(self.measure, self.measure))[0])

    def no_worse_than(self, today: Floats) -> "Limit":
        """Today's value, less `tolerance`, takes the place of any limit that asks for more."""
        sign = 1 if self.side == "min" else -1
        now, asked = sign * today - self.tolerance, sign * self.values
        values = sign * np.where(now < asked, now - _NO_WORSE[self.measure], asked)
        return replace(self, values=values[0] if len(values) == 1 else values)

    def shortfall(self, batch: Batch) -> Floats:
        """Shape (candidates, steps, elements): negative where it holds, and -inf with no limit."""
        return LimitCheck(self, batch.network).shortfall(batch)

    def check(self, network: Network) -> Check:
        return LimitCheck(self, network)

    @property
    def is_same_in_all_cases(self) -> bool:
        """As far as that shows without a look at the values."""
        return self.values.ndim == 1 or len(self.values) == 1 or not self.values.strides[0]

    def in_cases(self, cases: Ints) -> "Limit":
        is_same_in_all = self.values.ndim == 1 or len(self.values) == 1
        return self if is_same_in_all else replace(self, values=self.values[cases])


class LazyLimit(Limit):
    """A limit in so many cases that its rows are made only as they are asked for, by `in_cases`.

    Reading `values` makes them all. A copy made by `dataclasses.replace` acts as a plain `Limit`.
    """

    MOST_VALUES = 4_000_000
    """Cases × elements. With no more, `of` gives a plain limit."""
    _rows: Callable[[Ints], Floats]
    _count: int

    @staticmethod
    def of(like: Limit, shape: tuple[int, int], rows: Callable[[Ints], Floats]) -> Limit:
        """`rows` gives the values in some cases: a row for each, or one for them all."""

        def whole_rows(cases: Ints) -> Floats:
            return np.broadcast_to(rows(cases), (len(cases), shape[1]))

        if shape[0] * shape[1] <= LazyLimit.MOST_VALUES:
            values = whole_rows(np.arange(shape[0])).copy()
            return Limit(like.measure, like.side, values, like.tolerance)
        lazy = object.__new__(LazyLimit)
        fields = {"measure": like.measure, "side": like.side, "tolerance": like.tolerance}
        vars(lazy).update(fields, _rows=whole_rows, _count=shape[0])
        return lazy

    def __getattr__(self, name: str) -> Any:
        if name != "values":
            raise AttributeError(name)
        vars(self)[name] = values = self._rows(np.arange(self._count))
        return values

    def blocks(self) -> list[Ints]:
        """All its cases, in parts whose rows are small enough to make."""
        return np.array_split(np.arange(self._count), -(-self._count // _ROWS_AT_ONCE))

    @property
    def is_same_in_all_cases(self) -> bool:
        return "_rows" not in vars(self) and super().is_same_in_all_cases

    def in_cases(self, cases: Ints) -> Limit:
        if "_rows" not in vars(self):
            return super().in_cases(cases)
        return Limit(self.measure, self.side, self._rows(cases), self.tolerance)


class LimitConstraint(Constraint):
    """Implement `limit`, and searches, exact models and resilience indices all understand it."""

    no_worse_than_today: bool | None = None
    """Whether an element that breaks the limit today need only keep what it has."""

    @model_validator(mode="after")
    def _is_eased_once(self) -> Self:
        if self.no_worse_than_today and self.by_year is not None:
            raise ValueError(
                "`by_year` already asks for no worse than today, until that year. Remove "
                "`no_worse_than_today`."
            )
        return self

    @abstractmethod
    def limit(self, context: Context) -> Limit: ...

    def prepare(self, context: Context) -> Check:
        return LimitCheck(self.limit(context), context.network)


class LimitCheck(CaseCheck):
    """The violation is each element's worst shortfall over the steps, summed over elements."""

    def __init__(self, limit: Limit, network: Network) -> None:
        self._limit = limit
        self._is_min = limit.side == "min"
        self._elements = network.nodes if limit.on_nodes else network.links
        # Pressures are compared as heads, which saves a pass over the largest array.
        self._datum = network.nodes.elevation if limit.measure in ("pressure", "level") else 0.0
        self.scale = limit.scale

    def violation(self, batch: Batch) -> Floats:
        measured = self._extreme(batch)
        if not self._is_min and len(self._bounds) == 1:
            # Few elements come near an upper limit, and one pass finds those that break it.
            over = np.flatnonzero(~(measured.max(axis=(0, 1), initial=-np.inf) <= self._bounds[0]))
            shortfall = measured[..., over] - self._bounds[0, over]
        else:
            shortfall = self._shortfall(batch, measured)
        worst = shortfall[:, 0] if shortfall.shape[1] == 1 else shortfall.max(axis=1)
        # NumPy clips at both ends faster than it takes a maximum with a number.
        return np.asarray(worst.clip(0, np.inf, out=worst).sum(axis=1))

    def by_case(self, batch: Batch, cases: Ints) -> Floats:
        shortfall = self.shortfall(batch, cases)
        worst = shortfall.max(axis=2)
        total = np.maximum(shortfall, 0, out=shortfall).sum(axis=2)
        return np.asarray(np.where(worst > 0, total, worst))

    def shortfall(self, batch: Batch, cases: Ints | None = None) -> Floats:
        return self._shortfall(batch, self._measured(batch), cases)

    def margins(self, design: Batch) -> list[Margin]:
        measured = self._measured(design)
        shortfall = self._shortfall(design, measured)[0]
        worst_step, worst = shortfall.argmax(axis=0), shortfall.max(axis=0)
        noise = _SAME_STEP * self.scale * design.task.loading.extended
        named_step = (shortfall >= worst - noise).argmax(axis=0)
        limits = np.broadcast_to(self._limit.values, shortfall.shape)
        values = measured[0] - self._datum
        return [
            Margin(
                element=f"{self._elements.noun} {self._elements.ids[element]}",
                case=design.step_name(named_step[element]),
                value=values[(step := worst_step[element]), element],
                limit=limits[step, element],
                spare=-worst[element],
                dimension=DIMENSIONS[self._limit.measure],
            )
            for element in np.argsort(-worst, kind="stable")[: max(int((worst > 0).sum()), 1)]
            if np.isfinite(worst[element])
        ]

    @cached_property
    def _bounds(self) -> Floats:
        return self._bounds_of(self._limit)

    def _bounds_of(self, limit: Limit) -> Floats:
        slack = -_ROUNDING if self._is_min else _ROUNDING
        bounds = np.atleast_2d(limit.values) + self._datum + slack
        return np.where(np.isnan(bounds), -np.inf if self._is_min else np.inf, bounds)

    def _bounds_in(self, cases: Ints) -> Floats:
        if isinstance(self._limit, LazyLimit):
            return self._bounds_of(self._limit.in_cases(cases))
        return self._bounds if len(self._bounds) == 1 else self._bounds[cases]

    def _extreme(self, batch: Batch) -> Floats:
        """Over a period, only a node's worst head counts, so the others need not be kept."""
        is_head = self._limit.measure in ("head", "pressure", "level")
        is_moved = (
            self._limit.measure == "level" and batch.designs.settings.tank_elevation is not None
        )
        if not (is_head and batch.task.loading.extended) or is_moved or len(self._bounds) > 1:
            return self._measured(batch)
        solved = batch.hydraulics
        return (solved.lowest_head if self._is_min else solved.highest_head)[:, None]

    def _measured(self, batch: Batch) -> Floats:
        if self._limit.measure == "water_age":
            return batch.water_age
        if self._limit.measure == "level" and batch.designs.settings.tank_elevation is not None:
            return batch.pressure + self._datum
        if self._limit.on_nodes:
            return batch.hydraulics.head
        return batch.velocity if self._limit.measure == "velocity" else batch.unit_head_loss

    def _shortfall(self, batch: Batch, measured: Floats, cases: Ints | None = None) -> Floats:
        bounds = self._bounds if cases is None else self._bounds_in(cases)
        if not self._is_min:
            return measured - bounds
        shortfall = bounds - measured
        if not self._limit.on_nodes:
            in_service = batch.is_open[:, None]
            if steady := batch.task.loading.cases:
                in_service = in_service & ~np.array([case.out_of_service for case in steady])
            shortfall = np.where(in_service, shortfall, -np.inf)
        return shortfall
