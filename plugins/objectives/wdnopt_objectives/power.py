"""The terms of a network's power balance, as flow times head.

Arrays here are transposed, to (elements, steps, candidates): that is how the fastest evaluator
lays them out, so each operation runs along memory.
"""

from collections.abc import Callable

import numpy as np

from wdnopt_core import Batch, Bools, Context, Floats, InputError

_WEIGHT_OF_WATER = 9810.0


def summed(flow: Floats, head: Floats) -> Floats:
    """Σ flow × head over the elements."""
    return np.asarray(np.einsum("esc,esc->sc", flow, head))


class Consumers:
    """What each junction draws, and the head that it needs: its elevation, if it has no limit."""

    def __init__(self, context: Context, required_head: Floats) -> None:
        network, cases = context.network, context.loading.cases
        self._count = len(required_head)
        self.elevation = network.nodes.elevation[: self._count, None, None]
        limited = np.isfinite(required_head)[..., None]
        self.required_head = np.where(limited, required_head[..., None], self.elevation)
        self._has_limits = limited.any(axis=0)

        asked = np.array([case.demand for case in cases] or [network.has_demand.astype(np.float64)])
        if not (asked > 0).any():
            raise InputError("this index is weighted by demand, and no junction has any. Add some.")
        is_fixed = cases and not network.pressure_driven
        self._fixed_demand = asked.T[: self._count, :, None].clip(min=0) if is_fixed else None

    def demand(self, batch: Batch) -> Floats:
        if self._fixed_demand is not None:
            return self._fixed_demand
        return np.maximum(batch.hydraulics.demand.T[: self._count], 0.0)

    def surplus_head(self, batch: Batch) -> Floats:
        return batch.hydraulics.head.T[: self._count] - self.required_head

    def counts(self, demand: Floats) -> Bools:
        """The steps in which an index means something: those with a demand and a limit."""
        return np.asarray(self._has_limits & demand.any(axis=0))


def power_supplied(context: Context, *, electrical: bool) -> Callable[[Batch], Floats]:
    """From reservoirs, tanks, negative demands and pumps, in each step.

    Water that fills a tank takes its power out again, and leaked water takes that of its
    elevation. So the balance closes, and does not depend on the datum.
    """
    network = context.network
    links, is_source = network.links, ~network.nodes.is_junction
    leaving, entering = np.flatnonzero(is_source[links.start]), np.flatnonzero(is_source[links.end])
    outlets = np.concatenate([leaving, entering])
    sources = np.concatenate([links.start[leaving], links.end[entering]])
    outwards = np.repeat([1.0, -1.0], [len(leaving), len(entering)])[:, None, None]
    pumps = np.array([pump.link for pump in network.pumps], np.intp)
    inflows = np.flatnonzero(_may_feed(context))
    elevation = network.nodes.elevation[:, None, None] if network.has_leaks else None
    weight = _WEIGHT_OF_WATER * network.units.specific_gravity

    def supplied(batch: Batch) -> Floats:
        solved = batch.hydraulics
        head, flow = solved.head.T, solved.flow.T
        power = summed(flow[outlets] * outwards, head[sources])
        if len(pumps) and electrical:
            power += solved.pump_power.T.sum(axis=0) / weight
        elif len(pumps):
            power += summed(flow[pumps], head[links.end[pumps]] - head[links.start[pumps]])
        if len(inflows):
            power -= summed(np.minimum(solved.demand.T[inflows], 0.0), head[inflows])
        if elevation is not None:
            power -= summed(solved.leakage.T, elevation)
        return power

    return supplied


def _may_feed(context: Context) -> Bools:
    """The junctions whose demand can be negative."""
    network, demands = context.network, context.network.demands
    if cases := context.loading.cases:
        return np.asarray(np.any([case.demand < 0 for case in cases], axis=0))
    reverses = np.array([*(factors.min() < 0 for factors in network.patterns), False])
    feeding = demands.node[(demands.base < 0) | reverses[demands.pattern]]
    return np.bincount(feeding, minlength=len(network.nodes)) > 0
