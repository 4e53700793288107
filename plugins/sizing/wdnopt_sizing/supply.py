"""A shortage of supply: pumps that could not feed their zone through pipes of any size."""

from collections.abc import Iterator

import numpy as np

from wdnopt_core import DAY, Batch, Bools, Ints, NodeKind, listing
from wdnopt_numerics.pump_curves import flow_at


def supply_shortages(run: Batch) -> Iterator[str]:
    """For a run over time. A zone counts with all that it pumps on to, unless they have a source.

    With no head loss, a pump lifts from the highest level before it to the lowest after it.
    """
    network, solved = run.network, run.hydraulics
    if not (run.task.loading.extended and solved.converged[0] and solved.duration[0].any()):
        return
    links, nodes, zone = network.links, network.nodes, network.pump_zones()
    pumps = np.array([pump.link for pump in network.pumps], np.intp)
    tanks = np.array([tank.node for tank in network.tanks], np.intp)
    lowest, highest = np.full(len(nodes), np.inf), solved.head[0].max(axis=0)
    lowest[tanks] = nodes.elevation[tanks] + [tank.min_level for tank in network.tanks]
    highest[tanks] = nodes.elevation[tanks] + [tank.max_level for tank in network.tanks]
    highest[nodes.is_junction] = -np.inf
    demand = np.average(solved.demand[0], axis=0, weights=solved.duration[0]) * nodes.is_junction
    is_draining = np.zeros(len(nodes), np.bool_)
    is_draining[tanks] = run.tank_level[0, -1] <= run.tank_level[0, 0]

    for own in np.unique(zone[tanks]).tolist():
        served = _served_from(zone == own, zone, links.start[pumps], links.end[pumps])
        feeding = np.flatnonzero(served[links.end[pumps]] & ~served[links.start[pumps]])
        has_source = (nodes.kind[served] == NodeKind.RESERVOIR).any()
        if has_source or not len(feeding) or not is_draining[served].any():
            continue
        most = 0.0
        for pump in (network.pumps[each] for each in feeding):
            before, after = (zone == zone[end[pump.link]] for end in (links.start, links.end))
            lift = lowest[after].min() - highest[before].max()
            most += flow_at(pump, lift) if np.isfinite(lift) else np.inf
        if most < (taken := demand[served].sum()):
            show, names = network.units.show, [links.ids[pump] for pump in pumps[feeding]]
            yield (
                f"The shortage is in supply, and no pipe or tank can cure it. The zone of tank "
                f"{nodes.ids[own]} takes {show(taken * DAY, 'volume')} a day. Even with no head "
                f"loss, today's pump{'s' * (len(names) > 1)} {listing(names)} could bring only "
                f"{show(most * DAY, 'volume')}. Offer stronger pumps, with `pump_selection`."
            )


def _served_from(served: Bools, zone: Ints, suction: Ints, discharge: Ints) -> Bools:
    """These nodes, and those of every zone that pumps lead to from them."""
    while not served[reached := discharge[served[suction]]].all():
        served = served | np.isin(zone, zone[reached])
    return served
