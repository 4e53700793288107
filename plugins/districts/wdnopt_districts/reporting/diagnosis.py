"""Where the closest design fails, and what would help."""

from collections.abc import Iterator, Sequence

import numpy as np

from wdnopt_core import Batch, Bools, Limit, listing
from wdnopt_districts.graph.areas import NOWHERE, area_sizes
from wdnopt_districts.kernel.layout import Partition
from wdnopt_districts.limits.inlets import count_inlets
from wdnopt_districts.limits.sizes import district_name
from wdnopt_districts.preparation.districting import Districting

_MOST_NAMED = 3


def why_not(districting: Districting, limits: Sequence[Limit], closest: Batch) -> list[str]:
    layout = districting.layout(closest.choices[0])
    reasons: list[str] = []
    if not closest.hydraulics.failed[0]:
        for limit in limits:
            if limit.measure in ("pressure", "head") and limit.side == "min":
                reasons += _low_pressure(districting, layout, limit, closest)
    problem = districting.problem
    if reasons:
        fixes = [f"more inlets a district (`max_inlets: {problem.max_inlets + 1}`)"]
        fixes += ["`move_boundaries: true`"] * (not problem.boundaries_move)
        reasons.append(f"To keep more pressure, try {', '.join(fixes)}, or a larger trunk.")
    return [*reasons, *_misfits(districting, layout, closest)]


def _low_pressure(
    districting: Districting, layout: Partition, limit: Limit, closest: Batch
) -> Iterator[str]:
    network = districting.network
    short = np.fmax(limit.values - limit.measured(closest), 0).max(axis=0)
    worst_first = np.argsort(-short, kind="stable")[: np.count_nonzero(short)]
    districts = list(dict.fromkeys(layout.district[worst_first].tolist()))
    for district in districts[:_MOST_NAMED]:
        failing = worst_first[layout.district[worst_first] == district]
        where = "on the trunk"
        if district != NOWHERE:
            inlet = network.links.ids[layout.inlet[district]]
            where = f"in district {district_name(district)}, fed by pipe {inlet},"
        yield (
            f"Pressure fails {where} at {len(failing):,} of its nodes. The worst is node "
            f"{network.nodes.ids[failing[0]]}, {network.units.show(short[failing[0]], 'pressure')} "
            "short."
        )
    if len(worst_first) and not network.has_demand[worst_first].any():
        yield (
            "None of those nodes has a demand. To hold the limit at consumers alone, add "
            "`nodes: {with_demand: true}` to it."
        )
    if others := [district_name(each) for each in districts[_MOST_NAMED:] if each != NOWHERE]:
        yield f"Pressure also fails in {listing(others)}."


def _misfits(districting: Districting, layout: Partition, closest: Batch) -> Iterator[str]:
    problem, sizes, areas = districting.problem, districting.sizes, districting.areas
    if large := _named(sizes.over(layout.size) > 0):
        fixes = ["`cascade: true`"] * (not problem.cascade)
        fixes += ["`move_boundaries: true`"] * (not problem.boundaries_move)
        fixes += ["a larger trunk"]
        fixes += ["`trunk: auto`"] * (problem.trunk is not None)
        yield f"These districts are too large: {large}. Try {', or '.join(fixes)}."
    is_hopeless = sizes.under(area_sizes(areas))[areas.link_area[layout.inlet]] > 0
    if small := _named(is_hopeless):
        absorbs = problem.absorb_small_areas or problem.trunk is None
        yield (
            "These districts are too small, and touch no other that they could join: "
            f"{small}. Lower the limit{'' if absorbs else ', or set `absorb_small_areas: true`'}."
        )
    has_many = count_inlets(closest)[0] > problem.max_inlets
    if many := _named(has_many):
        yield (
            f"These districts have too many inlets: {many}. Raise `max_inlets`, or put "
            "the links on their boundaries that are never closed on the trunk."
        )


def _named(districts: Bools) -> str:
    return listing(map(district_name, np.flatnonzero(districts).tolist()))
