"""Limits on the flow in links of any kind."""

from collections.abc import Callable, Sequence
from typing import ClassVar

import numpy as np

from wdnopt_core import (
    Batch,
    CaseCheck,
    Check,
    Constraint,
    Context,
    Floats,
    Flow,
    Ints,
    LinkSelection,
    Margin,
    tightest,
    under,
)

_ROUNDING = 1e-7
_LEAST_SCALE = 1e-4


class FlowCheck(CaseCheck):
    """The violation is each element's worst excess over the steps, summed over the elements.

    Args:
        names: The elements, each with its kind.
        flows: Gives their flows, in the shape (candidates, steps, elements).
        limit: In m³/s.
        sign: 1 for a greatest flow, and -1 for a least.
    """

    def __init__(
        self, names: Sequence[str], flows: Callable[[Batch], Floats], limit: float, sign: int = 1
    ) -> None:
        self._names, self._flows, self._limit, self._sign = names, flows, limit, sign
        self.scale = max(limit / 20, _LEAST_SCALE)

    def violation(self, batch: Batch) -> Floats:
        return np.asarray(self._excess(batch).max(axis=1).clip(min=0).sum(axis=1))

    def by_case(self, batch: Batch, cases: Ints) -> Floats:
        excess = self._excess(batch)
        worst = excess.max(axis=2)
        return np.asarray(np.where(worst > 0, excess.clip(min=0).sum(axis=2), worst))

    def margins(self, design: Batch) -> list[Margin]:
        flows, excess = self._flows(design)[0], self._excess(design)[0]
        return tightest(
            Margin(
                element=self._names[column],
                case=design.step_name(step),
                value=flows[step, column],
                limit=self._limit,
                spare=-excess[step, column],
                dimension="flow",
            )
            for column, step in enumerate(excess.argmax(axis=0).tolist())
        )

    def _excess(self, batch: Batch) -> Floats:
        return self._sign * (self._flows(batch) - self._limit) - _ROUNDING


class _FlowLimit(Constraint):
    sign: ClassVar[int]

    links: LinkSelection
    """The pipes, pumps or valves that it holds for, each by itself."""
    value: Flow
    """Such as `40 L/s`, in either direction."""

    def prepare(self, context: Context) -> Check:
        links = context.network.links
        with under("links"):
            mask = self.links.mask(context.network, np.ones(len(links), np.bool_), "link")
        chosen = np.flatnonzero(mask)
        return FlowCheck(
            [f"link {links.ids[link]}" for link in chosen],
            lambda batch: np.abs(batch.hydraulics.flow_in(chosen)),
            self.value.si(context.units),
            self.sign,
        )


class MaxFlow(_FlowLimit):
    """The greatest flow in pipes, pumps or valves."""

    name = "max_flow"
    since_api = 4
    sign = 1


class MinFlow(_FlowLimit):
    """The least flow in pipes, pumps or valves. A link that closes breaks it."""

    name = "min_flow"
    since_api = 4
    sign = -1
