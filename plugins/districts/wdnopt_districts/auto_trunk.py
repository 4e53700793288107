"""Finding a trunk by flow and diameter, and growing it until districts off it can work."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from wdnopt_core import (
    Batch,
    Bools,
    Context,
    Edits,
    FixedPlan,
    Floats,
    InputError,
    Limit,
    LimitConstraint,
    Loading,
    PipeEdit,
    Site,
)
from wdnopt_districts.areas import NOWHERE, Areas, area_count, area_sizes, find_areas
from wdnopt_districts.layout import EXTRA_INLET, FEEDS, VALVE, Layout
from wdnopt_districts.mains import Mains
from wdnopt_districts.partition import lay_out
from wdnopt_districts.sizes import SizeRange
from wdnopt_districts.standing import TanksFill, eased, measured
from wdnopt_districts.trunk import complete, with_chords

_MOST_SHARE = 0.1
"""With no limit on their size, districts are taken to draw this share of the demand."""
_WIDE_QUANTILE, _WIDE_SHARE = 0.9, 0.25
_EASING, _MOST_TRIALS = 0.6, 8


def find_trunk(site: Site, mains: Mains, sizes: SizeRange, today: Batch) -> Bools:
    """The pipes that carry more than one district draws; wide ones need a quarter of that.

    If the limits then fail with every inlet open, that flow is lowered and the trunk grows.
    """
    links = mains.network.links
    flow, demand = _flows(site, today)
    totals = np.array([links.length[links.is_pipe].sum(), *_totals(mains)])
    with np.errstate(divide="ignore"):
        least_flow = demand * np.nanmin([_MOST_SHARE, *(sizes.most / totals)])
    is_wide = links.diameter > np.quantile(links.diameter[links.is_pipe], _WIDE_QUANTILE)
    flow = np.where(is_wide, flow / _WIDE_SHARE, flow)

    limits, tried = _node_limits(site, today), []
    for trial in range(_MOST_TRIALS):
        chosen = (flow > least_flow * _EASING**trial) | ~links.is_pipe & mains.one_way
        trunk = absorb_small(mains, _split_large(mains, complete(mains, chosen), sizes), sizes)
        areas = find_areas(mains, trunk)
        if tried and not area_count(areas):
            break
        tried.append((_shortfall(site, _all_open(areas), limits, today), trial, trunk))
        if tried[-1][0] == 0:
            break
    return min(tried)[-1]


def absorb_small(mains: Mains, trunk: Bools, sizes: SizeRange) -> Bools:
    """The trunk, with each area that is too small for a district even when left whole."""
    if np.isnan(sizes.least).all():
        return trunk
    areas = find_areas(mains, trunk)
    return trunk | np.isin(areas.link_area, np.flatnonzero(sizes.under(area_sizes(areas))))


def _totals(mains: Mains) -> tuple[float, float]:
    return mains.demand.sum(), mains.connections.sum()


def _flows(site: Site, today: Batch) -> tuple[Floats, float]:
    """Each link's greatest flow, and the greatest total demand."""
    if not today.hydraulics.converged[0]:
        today = site.simulate(loading=Loading.peak(site.network))
    solved = today.hydraulics
    if not solved.converged[0]:
        raise InputError(
            "the network does not solve as it stands, so its flows cannot show the trunk. Mend "
            "it, or name the trunk: `trunk: {min_diameter: 300 mm}`.",
            place=("trunk",),
        )
    return np.abs(solved.flow[0]).max(axis=0), solved.demand[0].clip(min=0).sum(axis=1).max()


def _all_open(areas: Areas) -> Layout:
    return lay_out(areas, (areas.is_branch * FEEDS).astype(np.uint8)[None]).first()


def _split_large(mains: Mains, trunk: Bools, sizes: SizeRange) -> Bools:
    """Carry the trunk down each path that feeds too much, and to inlets that cannot be closed."""
    while True:
        areas = find_areas(mains, trunk)
        layout = _all_open(areas)
        fed = areas.size.copy()
        needed = mains.ends_of(layout.device == EXTRA_INLET)
        parents = areas.start[layout.via] + areas.end[layout.via] - np.arange(len(fed))
        for node in layout.order[::-1]:
            fed[parents[node]] += fed[node]
            needed[parents[node]] |= needed[node]
        needed = (needed | (sizes.over(fed) > 0)) & (layout.district != NOWHERE)
        if not needed.any():
            return trunk
        trunk = with_chords(mains, trunk | np.isin(np.arange(len(trunk)), layout.via[needed]))


def _node_limits(site: Site, today: Batch) -> list[Limit]:
    network = site.network
    context = Context(site, FixedPlan(network, 0.0), today.task.loading, network.head_loss)
    limits = []
    for constraint in site.constraints:
        if isinstance(constraint, LimitConstraint):
            # The study reports a faulty constraint later, in its own place.
            with suppress(InputError):
                limits.append(eased(constraint.limit(context), today))
    return [limit for limit in limits if limit.on_nodes and limit.side == "min"]


def _shortfall(site: Site, layout: Layout, limits: list[Limit], today: Batch) -> float:
    network = site.network
    if today.hydraulics.failed[0]:
        return 0.0
    trial = _simulate_closed(site, today.task.loading, layout.device == VALVE)
    if trial.hydraulics.failed[0]:
        return np.inf
    short = sum(np.fmax(limit.values - measured(trial, limit.measure), 0).sum() for limit in limits)
    if today.task.loading.extended and network.tanks:
        short += TanksFill(today).violation(trial)[0]
    return float(short)


def _simulate_closed(site: Site, loading: Loading, closed: Bools) -> Batch:
    if loading.extended:
        names = (site.network.links.ids[link] for link in np.flatnonzero(closed))
        return site.simulate(site.edited(Edits(dict.fromkeys(names, PipeEdit(is_open=False)))))
    # A case can close pipes itself, which spares writing and reading the file.
    cases = (replace(case, is_open=case.is_open & ~closed) for case in loading.cases)
    return site.simulate(loading=Loading(tuple(cases)))
