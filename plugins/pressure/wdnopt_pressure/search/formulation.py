"""The study's objective and limits, step by step, in the form that settings are solved for."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from wdnopt_core import Batch, Context, Floats, Ints, Network
from wdnopt_pressure.design.checks import suction_heads
from wdnopt_pressure.mean_pressure import MeanPressure, length_shares

_Measure = Literal["head", "velocity", "unit_head_loss"]
_SCALES: dict[_Measure, float] = {"head": 1.0, "velocity": 0.1, "unit_head_loss": 1e-3}


@dataclass(frozen=True, eq=False)
class _Bound:
    measure: _Measure
    factor: float
    """Turns the excess over `values` into what is to spare."""
    ids: list[str]
    values: Floats
    """Shape (cases, elements), with one row for an extended period."""


class Formulation:
    """Objectives that valves can lower all follow the pressure, so one of three stands for them.

    What is to spare begins with the least head at each of `junctions`.
    """

    def __init__(self, context: Context, no_works: Batch) -> None:
        given, nodes = context.site.network, context.network.nodes
        self.junctions = [given.nodes.ids[n] for n in np.flatnonzero(given.nodes.is_junction)]
        own, now = (each.indices(self.junctions) for each in (nodes, no_works.network.nodes))
        floor = suction_heads(no_works)[now]
        if given.pressure_driven:
            full = nodes.elevation[own] + given.pressure_demand.required
            full = np.minimum(full, no_works.hydraulics.head[0].min(axis=0)[now])
            floor = np.where(context.network.has_demand[own], np.maximum(floor, full), floor)
        lowest = np.maximum(context.bounds("head")[0][:, own], floor).clip(min=-1e6)
        self._bounds = [_Bound("head", 1.0, self.junctions, lowest)]
        self.least_heads: Floats = lowest
        """Shape (cases, junctions). What `on` gives after a change to it holds the change."""
        for measure, scale in _SCALES.items():
            elements = nodes if measure == "head" else context.network.links
            exists = np.isin(elements.ids, self.junctions if measure == "head" else given.links.ids)
            for sign, values in zip((1, -1), context.bounds(measure), strict=True):
                limited = np.flatnonzero(np.isfinite(values).any(axis=0) & exists)
                if len(limited) and (measure, sign) != ("head", 1):
                    ids, values = [elements.ids[e] for e in limited], values[:, limited]
                    self._bounds.append(_Bound(measure, sign / scale, ids, values.clip(-1e6, 1e6)))

        self.limit_count = sum(len(bound.ids) for bound in self._bounds)

        names = {objective.name for objective in context.objectives}
        by_length = MeanPressure.name in names or context.network.has_leaks
        weights = (
            length_shares(given) if by_length or not given.has_demand.any() else given.has_demand
        )
        self.weights: Floats = weights[given.nodes.is_junction] / weights.sum()
        """By junction."""
        self._metres_a_leak = 0.0
        leaked = no_works.hydraulics.leakage[0].sum(axis=1).mean()
        if MeanPressure.name not in names and leaked > 0:
            self._metres_a_leak = abs(no_works.pressure[0][:, now] @ self.weights).mean() / leaked

    def on(self, network: Network, cases: Ints | None) -> Callable[[Batch], tuple[Floats, Floats]]:
        """Gives the value by candidate and step, and what is to spare by limit too.

        `cases` are the study's loading cases that the batch's steps stand for, if not all.
        """
        places = [
            (network.nodes if bound.measure == "head" else network.links).indices(bound.ids)
            for bound in self._bounds
        ]
        limits = [
            bound.values if cases is None or len(bound.values) == 1 else bound.values[cases]
            for bound in self._bounds
        ]
        weights = np.zeros(len(network.nodes))
        weights[places[0]] = self.weights
        ground = weights @ network.nodes.elevation

        def measure(batch: Batch) -> tuple[Floats, Floats]:
            solved, spare = batch.hydraulics, []
            for bound, place, limit in zip(self._bounds, places, limits, strict=True):
                measured = solved.head if bound.measure == "head" else getattr(batch, bound.measure)
                excess = measured[..., place] - limit
                spare.append(excess if bound.factor == 1 else excess * bound.factor)
            if self._metres_a_leak:
                value = solved.leakage.sum(axis=2) * self._metres_a_leak
            else:
                value = np.einsum("csn,n->cs", solved.head, weights) - ground
            return value, np.concatenate(spare, axis=2) if len(spare) > 1 else spare[0]

        return measure
