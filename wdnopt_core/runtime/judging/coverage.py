"""Where a limit applies: always at a flowing hydrant, and never where no water can go."""

from dataclasses import replace

import numpy as np

from wdnopt_core.arrays import Bools, Ints
from wdnopt_core.errors import listing
from wdnopt_core.interfaces.context import Context
from wdnopt_core.interfaces.limit import Limit, LimitConstraint
from wdnopt_core.model.loading import whole_cases
from wdnopt_core.runtime.preparing.levers import links_that_could_open

_MOST_VALUES = 20_000_000
"""Cases × nodes. With more, the hydrants share one row of limits."""
_CASES_AT_ONCE = 96


class SomePressure(LimitConstraint):
    """What a hydrant needs at the least, in a case that has no limit on pressure."""

    name = "hydrant_pressure"

    def limit(self, context: Context) -> Limit:
        return Limit("pressure", "min", np.zeros(len(context.network.nodes)))


def without_dead_zones(label: str, limit: Limit, context: Context) -> Limit:
    """A node behind links that never open has no pressure: EPANET gives it one at random."""
    if not limit.on_nodes or context.plan.is_by_file:
        return limit
    network = context.network
    is_dead = network.cut_off(links_that_could_open(network, context.plan.levers))
    is_dead &= ~network.has_demand & ~np.isnan(np.atleast_2d(limit.values)).all(axis=0)
    if not is_dead.any():
        return limit
    names = listing(network.nodes.ids[node] for node in np.flatnonzero(is_dead))
    context.note(f"{label} leaves out these nodes, which are shut off and have no demand: {names}.")
    return replace(limit, values=np.where(is_dead, np.nan, limit.values))


def without_unbuilt_areas(limit: Limit, context: Context) -> Limit:
    """For one phase. An area that waits for its mains, and draws no water yet, has no limits."""
    network, levers, links = context.network, context.plan.levers, context.network.links
    if not limit.on_nodes or context.plan.is_by_file:
        return limit
    could_open = links_that_could_open(network, levers)
    is_certain = could_open.copy()
    is_certain[levers.pipes[~levers.is_open[:, 0]]] = False
    if not (is_waiting := network.cut_off(is_certain)).any():
        return limit
    draws = network.has_demand.copy()
    draws[_hydrants(context)[_hydrants(context) >= 0]] = True
    for case in whole_cases(context.loading.cases):
        draws |= case.demand != 0
    area = network.zones(could_open & is_waiting[links.start] & is_waiting[links.end])
    is_waiting &= ~np.isin(area, area[draws])
    return replace(limit, values=np.where(is_waiting, np.nan, limit.values))


def unchecked_hydrants(context: Context) -> Bools:
    """By steady case: whether it has a fire at a node with no least pressure or head."""
    nodes = _hydrants(context)
    is_unchecked = nodes >= 0
    blocks = np.split(np.arange(len(nodes)), range(_CASES_AT_ONCE, len(nodes), _CASES_AT_ONCE))
    for limit in context.limits:
        if limit.side == "min" and limit.measure in ("pressure", "head"):
            for cases in blocks:
                rows = limit.in_cases(cases).values
                is_unchecked[cases] &= np.isnan(
                    rows[np.arange(len(cases)) % len(rows), nodes[cases]]
                )
    return np.asarray(is_unchecked)


def at_hydrants(context: Context, cases: Ints, least: float) -> Limit:
    """For these cases: a least pressure at the hydrant of each."""
    nodes, count = _hydrants(context)[cases], len(context.network.nodes)
    rows = len(cases) if len(cases) * count <= _MOST_VALUES else 1
    values = np.full((rows, count), np.nan)
    values[np.arange(len(cases)) % rows, nodes] = least
    return Limit("pressure", "min", values)


def _hydrants(context: Context) -> Ints:
    cases = context.loading.cases
    return np.array([-1 if case.hydrant is None else case.hydrant for case in cases], np.intp)
