"""The valves that can be set: the file's own, and one for each pipe and direction."""

from dataclasses import dataclass
from itertools import count

import numpy as np

from wdnopt_core import (
    Batch,
    Bools,
    Floats,
    InputError,
    LinkKind,
    Links,
    Network,
    Nodes,
    Site,
    listing,
    under,
)
from wdnopt_pressure.design.feeds import feeds
from wdnopt_pressure.options import ValveOptions

# Inch sizes are 1.6% above their metric names, and take the same fittings: 6 in is DN 150.
_NOMINAL = 1.02
_MOST_ID_BYTES = 31


@dataclass(frozen=True, order=True)
class Valve:
    """By ids of the user's file. A new valve stands at the downstream end of its pipe."""

    link: str
    """The valve itself; or, if it is new, its pipe."""
    upstream: str
    outlet: str
    is_new: bool = True
    cost: float = 0.0


def own_valves(problem: ValveOptions, site: Site) -> list[Valve]:
    network, links = site.network, site.network.links
    is_prv = np.asarray(links.kind == LinkKind.PRV)
    if problem.valves is not None:
        with under("valves"):
            chosen = problem.valves.mask(network, is_prv, "PRV")
    else:
        operated = [link for rule in network.rules for link in rule.links]
        operated += [c.link for c in network.controls if c.node or c.setting is None]
        chosen = is_prv & links.is_open & ~np.isnan(links.setting) & ~np.isin(links.ids, operated)
        if left := [links.ids[link] for link in np.flatnonzero(is_prv & ~chosen)]:
            site.note(
                f"These PRVs keep the file's operation: {listing(left)}. To set them, name them "
                "in `valves`."
            )
    ids = network.nodes.ids
    return [
        Valve(links.ids[link], ids[links.start[link]], ids[links.end[link]], is_new=False)
        for link in np.flatnonzero(chosen)
    ]


def possible_valves(problem: ValveOptions, site: Site, no_works: Batch) -> list[Valve]:
    """In each direction that a check valve allows, and that leads to a junction with no pump."""
    if not problem.new_valves:
        return []
    network, links, nodes = site.network, site.network.links, site.network.nodes
    with under("candidates"):
        chosen = problem.candidates.mask(network) & (links.is_open | network.operated)
    if not problem.on_feeds:
        chosen &= ~feeds(no_works)
    cost = _prices(problem, network)
    if too_wide := [links.ids[link] for link in np.flatnonzero(chosen & np.isnan(cost))]:
        site.note(f"No valve in `prices` is wide enough for these pipes: {listing(too_wide)}.")
    may_be_fed = nodes.is_junction.copy()
    may_be_fed[links.start[links.kind == LinkKind.PUMP]] = False
    valves: list[Valve] = []
    for link in np.flatnonzero(chosen & ~np.isnan(cost)):
        ends = links.start[link], links.end[link]
        valves += [
            Valve(links.ids[link], nodes.ids[upstream], nodes.ids[outlet], cost=float(cost[link]))
            for upstream, outlet in [ends, ends[::-1]][: 1 + int(links.is_plain_pipe[link])]
            if may_be_fed[outlet]
        ]
    if not valves:
        message = "none of these pipes is open, leads to a junction and has a price. Name others."
        raise InputError(message, place=("candidates",))
    return valves


def closable_pipes(problem: ValveOptions, network: Network) -> list[str]:
    if not problem.closed_pipes:
        return []
    links = network.links
    with under("closable"):
        chosen: Bools = problem.closable.mask(network) & links.is_plain_pipe
    return [links.ids[link] for link in np.flatnonzero(chosen & links.is_open & ~network.operated)]


def _prices(problem: ValveOptions, network: Network) -> Floats:
    """By link; NaN where no valve fits."""
    if (table := problem.prices) is None:
        return np.zeros(len(network.links))
    with under("prices"):
        sizes = table.numbers("diameter", "diameter", network.units, sign="positive")
        costs = table.numbers("cost", sign="not negative")
        for row in range(len(sizes)):
            if sizes[row] in sizes[:row]:
                raise table.error("this diameter is listed twice. Keep one row.", row)
    order = np.argsort(sizes)
    fitting = np.searchsorted(sizes[order] * _NOMINAL, network.links.diameter)
    return np.asarray(np.append(costs[order], np.nan)[fitting])


def valve_id(valve: Valve, network: Network) -> str:
    """What it is called in the exported file."""
    return fresh_id(valve, "", network.links, network) if valve.is_new else valve.link


def fresh_id(valve: Valve, suffix: str, among: Nodes | Links, network: Network) -> str:
    """After its pipe's id, or after its pipe's number where EPANET could not take that."""
    name = f"PRV_{valve.link}{suffix}"
    if name not in among and " " not in name and len(name.encode()) <= _MOST_ID_BYTES:
        return name
    number = network.links.index(valve.link) + 1
    return next(name for n in count(1) if (name := f"PRV{n}_{number}{suffix}") not in among)
