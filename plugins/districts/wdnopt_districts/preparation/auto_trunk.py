"""Finding a trunk by flow and diameter, and growing it until districts off it can work."""

from collections.abc import Sequence

import numpy as np

from wdnopt_core import Batch, Bools, Floats, InputError, Ints, Loading, Site
from wdnopt_districts.graph.areas import NOWHERE, Areas, area_count, area_sizes, find_areas
from wdnopt_districts.graph.mains import Mains
from wdnopt_districts.graph.trunk import complete, with_chords
from wdnopt_districts.kernel.layout import EXTRA_INLET, FEEDS, VALVE, Partition
from wdnopt_districts.kernel.partition import lay_out
from wdnopt_districts.limits.sizes import SizeRange
from wdnopt_districts.preparation.trial import Trials

_USUAL_SHARE, _MOST_SHARE = 0.1, 0.25
"""Of the supply, what one district draws: with no limit on its size, and at the most."""
_NARROW_SHARE = 0.75
_MOST_TRIALS, _HASTE = 24, 1.3


def find_trunk(
    site: Site, mains: Mains, sizes: SizeRange, no_works: Sequence[Batch], too_wide: Bools
) -> Bools:
    """A trunk off which, if it can be had, the design of `first_inlets` meets the limits."""
    flow, supply = _flows(site, no_works[0])
    trials = [Trials(site, each) for each in no_works]
    trunk = complete(mains, too_wide | _carriers(mains, sizes, flow / supply))
    tried: list[tuple[tuple[int, float], int, Bools]] = []
    for number in range(_MOST_TRIALS):
        trunk = absorb_small(mains, _split_large(mains, trunk, sizes), sizes)
        areas = find_areas(mains, trunk)
        if not area_count(areas):
            break
        layout = _fed_by(areas, first_inlets(areas, sizes))
        # The period is the costly trial, so it waits until the steady cases hold.
        for untried, trial in zip(range(len(trials), 0, -1), trials, strict=True):
            short, held_back = trial.close(layout.device == VALVE)
            if short.any():
                tried.append(((untried, short.sum()), number, trunk))
                break
        else:
            return trunk
        if VALVE not in layout.device:
            break
        missed = _most_missed(areas, layout, short, flow * held_back, round(_HASTE**number))
        trunk = _reaching(
            mains, trunk, areas, layout, np.r_[areas.start[missed], areas.end[missed]]
        )
    return min(tried)[-1] if tried else trunk


def absorb_small(mains: Mains, trunk: Bools, sizes: SizeRange) -> Bools:
    """The trunk, with each area that is too small for a district even when left whole."""
    if np.isnan(sizes.least).all():
        return trunk
    areas = find_areas(mains, trunk)
    return trunk | np.isin(areas.link_area, np.flatnonzero(sizes.under(area_sizes(areas))))


def first_inlets(areas: Areas, sizes: SizeRange) -> Bools:
    """Every branch, less those whose district is too small and can join its neighbours."""
    is_inlet, is_tried = areas.is_branch.copy(), ~areas.can_close
    while True:
        layout = _fed_by(areas, is_inlet)
        lacking = sizes.under(layout.size) * ~is_tried[layout.inlet]
        smallest_first = layout.inlet[
            np.argsort(-lacking, kind="stable")[: np.count_nonzero(lacking)]
        ]
        if not len(smallest_first):
            return is_inlet
        # Areas do not touch, so each can close one inlet at a time.
        closing = smallest_first[np.unique(areas.link_area[smallest_first], return_index=True)[1]]
        is_tried[closing], is_inlet[closing] = True, False
        merged = _fed_by(areas, is_inlet)
        overgrown = areas.link_area[merged.inlet[sizes.over(merged.size) > 0]]
        is_inlet[closing] = np.isin(areas.link_area[closing], overgrown)


def _flows(site: Site, no_works: Batch) -> tuple[Floats, float]:
    """Each link's greatest flow, and the greatest rate at which water enters the network."""
    network = site.network
    if not no_works.hydraulics.converged[0]:
        no_works = site.simulate(network, Loading.peak(network))
    if not no_works.hydraulics.converged[0]:
        raise InputError(
            "the network does not solve as it stands, so its flows cannot show the trunk. Fix "
            "it, or name the trunk: `trunk: {min_diameter: 300 mm}`.",
            place=("trunk",),
        )
    flow = no_works.hydraulics.flow[0]
    given = np.zeros((len(network.nodes), len(flow)))
    np.add.at(given, network.links.start, flow.T)
    np.add.at(given, network.links.end, -flow.T)
    return np.abs(flow).max(axis=0), given.clip(min=0).sum(axis=0).max() or 1.0


def _carriers(mains: Mains, sizes: SizeRange, share: Floats) -> Bools:
    """The control valves, and the wide pipes whose share of the supply is above one district's."""
    links, pipes = mains.network.links, mains.network.links.is_pipe
    totals = np.array([links.length[pipes].sum(), mains.demand.sum(), mains.connections.sum()])
    is_limited = ~np.isnan(sizes.most) & (totals > 0)
    least = _USUAL_SHARE
    if is_limited.any():
        least = min(*(sizes.most[is_limited] / totals[is_limited]), _MOST_SHARE)
    wide = np.quantile(links.diameter[pipes], _NARROW_SHARE, method="higher") if pipes.any() else 0
    return np.where(pipes, (share > least) & (links.diameter >= wide), mains.one_way)


def _fed_by(areas: Areas, is_inlet: Bools) -> Partition:
    return lay_out(areas, (is_inlet * FEEDS).astype(np.uint8)[None]).first()


def _split_large(mains: Mains, trunk: Bools, sizes: SizeRange) -> Bools:
    """Carry the trunk down each path that feeds too much, and to inlets that cannot be closed."""
    while True:
        areas = find_areas(mains, trunk)
        layout = _fed_by(areas, areas.is_branch)
        fed, parents = areas.size.copy(), _parents(areas, layout)
        for node in layout.order[::-1]:
            fed[parents[node]] += fed[node]
        needed = (sizes.over(fed) > 0) | mains.ends_of(layout.device == EXTRA_INLET)
        if not needed[layout.order].any():
            return trunk
        trunk = _reaching(mains, trunk, areas, layout, np.flatnonzero(needed))


def _parents(areas: Areas, layout: Partition) -> Ints:
    return areas.start[layout.via] + areas.end[layout.via] - np.arange(len(layout.via))


def _reaching(mains: Mains, trunk: Bools, areas: Areas, layout: Partition, nodes: Ints) -> Bools:
    """The trunk, carried on to these nodes along their paths."""
    trunk, parents = trunk.copy(), _parents(areas, layout)
    for node in nodes:
        while layout.district[node] != NOWHERE and not trunk[layout.via[node]]:
            trunk[layout.via[node]] = True
            node = parents[node]
    return with_chords(mains, trunk)


def _most_missed(areas: Areas, layout: Partition, short: Floats, power: Floats, count: int) -> Ints:
    """The closed pipes that hold back the most power: one for each district that falls short.

    If that cannot be the whole cause, then `count` from anywhere as well.
    """
    closed = np.flatnonzero(layout.device == VALVE)
    closed = closed[np.argsort(-power[closed], kind="stable")]
    sides = layout.district[[areas.start[closed], areas.end[closed]]]
    missed = []
    for district in np.unique(layout.district[short > 0]):
        own = closed[(sides == district).any(axis=0)]
        missed.append(own[:1] if len(own) and district != NOWHERE else closed[:count])
    return np.concatenate(missed)
