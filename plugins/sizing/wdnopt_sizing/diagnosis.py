"""Why no choice of pipes can meet the limits, as far as the closest design shows it."""

from collections.abc import Iterator, Sequence

import numpy as np

from wdnopt_core import Batch, Floats, Limit, LinkKind, listing
from wdnopt_sizing.supply import supply_shortages

_MOST_NAMED = 3


def why_not(limits: Sequence[Limit], closest: Batch) -> list[str]:
    if not closest.hydraulics.converged[0]:
        return []
    reasons = list(supply_shortages(closest)) or list(_tanks_run_down(limits, closest))
    for limit in limits:
        if limit.on_nodes and limit.side == "min":
            found = list(_too_high(limit, closest)) or list(_largest_falls_short(limit, closest))
        elif limit.measure == "velocity":
            found = list(_dead_ends(limit, closest))
        else:
            continue
        reasons += found[:_MOST_NAMED]
        if len(found) > _MOST_NAMED:
            reasons.append(f"The same holds for {len(found) - _MOST_NAMED:,} more.")
    return reasons


def _required_head(limit: Limit, closest: Batch) -> Floats:
    """Shape (steps, nodes); -inf where there is no limit."""
    head = limit.values + (0 if limit.measure == "head" else closest.network.nodes.elevation)
    return np.broadcast_to(
        np.where(np.isnan(head), -np.inf, head), closest.hydraulics.head.shape[1:]
    )


def _tanks_run_down(limits: Sequence[Limit], closest: Batch) -> Iterator[str]:
    nodes, is_low = closest.network.nodes, np.zeros(len(closest.network.nodes), np.bool_)
    for limit in limits:
        if closest.task.loading.extended and (limit.measure, limit.side) == ("level", "min"):
            is_short = limit.shortfall(closest)[0] > 0
            is_low |= is_short.any(axis=0) & ~is_short[0]
    if names := [nodes.ids[node] for node in np.flatnonzero(is_low)]:
        yield (
            f"Tank {listing(names)} gives more water than it gets and runs down, and the search "
            "found no pipes that stop this. Offer stronger pumps with `pump_selection`, or more "
            "storage with `tank_sizing`."
        )


def _too_high(limit: Limit, closest: Batch) -> Iterator[str]:
    """With no pump or inflow, no head exceeds the highest source's."""
    network, solved = closest.network, closest.hydraulics
    if (network.links.kind == LinkKind.PUMP).any() or (solved.demand < 0).any():
        return
    show, nodes = network.units.show, network.nodes
    required = _required_head(limit, closest)
    highest = solved.head[0][:, ~nodes.is_junction].max(axis=1)
    excess = required - highest[:, None]
    for node in np.argsort(-excess.max(axis=0))[: int((excess.max(axis=0) > 0).sum())]:
        step = excess[:, node].argmax()
        yield (
            f"Node {nodes.ids[node]} is too high for any pipe size: it needs a head of "
            f"{show(required[step, node], 'length')}, and the highest source has "
            f"{show(highest[step], 'length')}. It needs a pump, or a lower limit."
        )


def _largest_falls_short(limit: Limit, closest: Batch) -> Iterator[str]:
    network, levers = closest.network, closest.task.levers
    short = (closest.hydraulics.head[0] < _required_head(limit, closest)).any(axis=0)
    if not (short := short & network.nodes.is_junction).any():
        return
    names = listing(network.nodes.ids[node] for node in np.flatnonzero(short))
    if not (network.has_demand & short).any():
        yield (
            f"The nodes that fall short have no demand: {names}. To hold the limit at consumers "
            "alone, add `nodes: {with_demand: true}` to it."
        )
    elif (closest.diameter[0, levers.pipes] == levers.diameter[:, -1]).mean() > 0.5:
        yield (
            f"Most pipes have their largest size, and these nodes still fall short: {names}. "
            "Offer larger sizes or duplicates, free more pipes, or lower the limit."
        )


def _dead_ends(limit: Limit, closest: Batch) -> Iterator[str]:
    """A pipe on a branch carries the demand beyond it, whatever the sizes."""
    network, levers = closest.network, closest.task.levers
    links, show, is_min = network.links, network.units.show, limit.side == "min"
    best = links.diameter.copy()
    best[levers.pipes] = (np.min if is_min else np.max)(levers.diameter, axis=1)
    flow = np.abs(closest.hydraulics.flow[0])
    limits = np.broadcast_to(limit.values, flow.shape)
    for pipe in _branches(closest):
        velocity = flow[:, pipe] / (np.pi / 4 * best[pipe] ** 2)
        shortfall = np.nan_to_num((limits[:, pipe] - velocity) * (1 if is_min else -1))
        if shortfall.max() > 0:
            step = shortfall.argmax()
            what = (
                "a dead end whose demand is too small for the least velocity"
                if is_min
                else "the only feed of too large a demand"
            )
            yield (
                f"Pipe {links.ids[pipe]} is {what}: {show(flow[step, pipe], 'flow')} gives "
                f"{show(velocity[step], 'velocity')} even at {show(best[pipe], 'diameter')}. "
                f"Offer a {'smaller' if is_min else 'larger'} size, or exclude it from the limit."
            )


def _branches(closest: Batch) -> Iterator[int]:
    """The pipes that go when dead ends are pruned back to the loops and sources."""
    network, links = closest.network, closest.network.links
    remaining = closest.task.levers.could_open(links.is_open)
    while True:
        degree = np.bincount(
            np.r_[links.start[remaining], links.end[remaining]], minlength=len(network.nodes)
        )
        leaf = (degree == 1) & (
            network.nodes.is_junction | ((~network.nodes.is_junction).sum() == 1)
        )
        pruned = remaining & (leaf[links.start] | leaf[links.end])
        if not pruned.any():
            return
        yield from np.flatnonzero(pruned & links.is_pipe).tolist()
        remaining &= ~pruned
