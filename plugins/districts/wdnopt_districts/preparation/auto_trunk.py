"""Finding a trunk by flow and diameter, and growing it until districts off it can work.

It starts from the control valves, and from the pipes in the widest quarter that carry more than one
district's share of the supply, with every inlet open. Where a district is too large, the trunk
follows the main path into it. One that is too small closes its inlet, and joins its neighbours.
Where pressure then fails, at the peak or during the day, the trunk takes in the closed pipe that
holds back the most flow × head. After 24 trials it keeps the closest design.

With `keep_fire_flow`, each trial first tests the fires. For each that fails, the closed pipe that
holds back the most flow × head in that fire gets a meter in place of its valve. Where its districts
have no inlet to spare, the trunk takes it in.
"""

from collections.abc import Sequence

import numpy as np

from wdnopt_core import Batch, Bools, Floats, InputError, Ints, Loading, Site
from wdnopt_districts.graph.areas import NOWHERE, Areas, area_count, area_sizes, find_areas
from wdnopt_districts.graph.mains import Mains
from wdnopt_districts.graph.trunk import complete, with_chords
from wdnopt_districts.kernel.layout import EXTRA_INLET, FEEDS, STAYS_OPEN, VALVE, Partition
from wdnopt_districts.kernel.partition import lay_out
from wdnopt_districts.limits.sizes import SizeRange
from wdnopt_districts.preparation.fire_trial import FireTrials
from wdnopt_districts.preparation.trial import Trials

_USUAL_SHARE, _MOST_SHARE = 0.1, 0.25
"""Of the supply, what one district draws: with no limit on its size, and at the most."""
_NARROW_SHARE = 0.75
_OF_USE = 0.2
"""A closure is worth opening for a fire if it stops this share of what the worst one stops."""
_MOST_TRIALS, _HASTE = 24, 1.3


def find_trunk(
    site: Site,
    mains: Mains,
    sizes: SizeRange,
    no_works: Sequence[Batch],
    too_wide: Bools,
    max_inlets: int,
) -> tuple[Bools, Bools]:
    """A trunk off which, if it can be had, the design of `first_inlets` meets the limits.

    With it come the boundary pipes that this design leaves open, with a meter, for a fire.
    """
    flow, supply = _flows(site, no_works[0])
    trials = [Trials(site, each) for each in no_works]
    trunk = complete(mains, too_wide | _carriers(mains, sizes, flow / supply))
    fires, metered = FireTrials(site), np.zeros_like(trunk)
    tried: list[tuple[tuple[int, float], int, Bools, Bools]] = []
    for number in range(_MOST_TRIALS):
        trunk = absorb_small(mains, _split_large(mains, trunk, sizes), sizes)
        areas = find_areas(mains, trunk)
        if not area_count(areas):
            break
        is_inlet = first_inlets(areas, sizes)
        metered, missed = _kept_open(fires, areas, is_inlet, metered, max_inlets)
        layout = _fed_by(areas, is_inlet, metered)
        if len(missed):
            tried.append(((len(trials) + 1, len(missed)), number, trunk, metered))
            trunk = _reaching(mains, trunk, areas, layout, _ends(areas, missed))
            continue
        # The period is the costly trial, so it waits until the steady cases hold.
        for untried, trial in zip(range(len(trials), 0, -1), trials, strict=True):
            short, held_back = trial.close(layout.device == VALVE)
            if short.any():
                tried.append(((untried, short.sum()), number, trunk, metered))
                break
        else:
            return trunk, metered
        if VALVE not in layout.device:
            break
        missed = _most_missed(areas, layout, short, flow * held_back, round(_HASTE**number))
        trunk = _reaching(mains, trunk, areas, layout, _ends(areas, missed))
    return min(tried)[2:] if tried else (trunk, metered)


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


def _fed_by(areas: Areas, is_inlet: Bools, metered: Bools | bool = False) -> Partition:
    return lay_out(areas, (is_inlet * FEEDS + metered * STAYS_OPEN).astype(np.uint8)[None]).first()


def _ends(areas: Areas, links: Ints) -> Ints:
    return np.asarray(np.r_[areas.start[links], areas.end[links]])


def _kept_open(
    fires: FireTrials, areas: Areas, is_inlet: Bools, before: Bools, max_inlets: int
) -> tuple[Bools, Ints]:
    """The boundary pipes that get a meter until every fire holds, beginning with those `before`.

    A meter counts as an inlet on both its sides. With them come the pipes that some fire still
    misses, in districts that have no inlet to spare.
    """
    layout = _fed_by(areas, is_inlet)
    closed, sides = layout.device == VALVE, layout.district[[areas.start, areas.end]]
    spare = np.append(np.full(len(layout.inlet), max_inlets - 1.0), np.inf)

    def meter(link: int) -> None:
        if closed[link] and spare[sides[:, link]].all():
            closed[link] = False
            spare[sides[:, link]] -= 1

    for link in np.flatnonzero(before).tolist():
        meter(link)
    missed: list[int] = []
    while not missed and len(power := fires.missed_power(closed)):
        was_closed = closed.copy()
        for row in power:
            is_of_use = row > _OF_USE * row.max()
            if (is_of_use & ~closed).any() or is_of_use[missed].any() or not is_of_use.any():
                continue
            if (has_room := is_of_use & spare[sides].all(axis=0)).any():
                meter(int((row * has_room).argmax()))
            else:
                missed.append(int(row.argmax()))
        if np.array_equal(closed, was_closed):
            break
    return (layout.device == VALVE) & ~closed, np.array(missed, np.intp)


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
