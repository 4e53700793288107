"""What the water in the tanks is worth: what it cost to pump it there."""

import numpy as np

from wdnopt_core import DAY, Batch, EnergyBill, Floats
from wdnopt_pumping.network.zones import Zones


def worth_of_extra_water(design: Batch, today: Batch) -> float:
    """Of what the design leaves in the tanks beyond today's, for a day and at its own mean cost."""
    zones = Zones.of(design.network)
    before = dict(zip(_tank_ids(today), _gained(today), strict=True))
    extra = (_gained(design) - [before.get(name, 0) for name in _tank_ids(design)]) @ zones.holds
    return float(extra @ _unit_costs(design, zones)) * DAY / design.network.times.duration


def _tank_ids(batch: Batch) -> list[str]:
    return [batch.network.nodes.ids[tank.node] for tank in batch.network.tanks]


def _gained(batch: Batch) -> Floats:
    levels = zip(batch.network.tanks, batch.tank_level[0].T, strict=True)
    return np.array([tank.volume(level[-1]) - tank.volume(level[0]) for tank, level in levels])


def _unit_costs(design: Batch, zones: Zones) -> Floats:
    """By zone: its pumps' bill and the water that they took, over all that it used or kept."""
    network, solved = design.network, design.hydraulics
    pumps, seconds = np.array([pump.link for pump in network.pumps]), solved.duration[0]
    source, target = (
        zones.of_node[network.links.start[pumps]],
        zones.of_node[network.links.end[pumps]],
    )
    passed = np.zeros((zones.count, zones.count))
    np.add.at(passed, (target, source), seconds @ solved.flow[0][:, pumps] * (source != target))
    drawn = seconds @ (solved.demand[0].clip(min=0) + solved.leakage[0])
    used = np.bincount(zones.of_node, drawn, zones.count) + passed.sum(axis=0)
    used += _gained(design) @ zones.holds
    bill = EnergyBill(design).cost[0] * network.times.duration / DAY
    balance = np.diag(np.maximum(used, passed.sum(axis=1))) - passed
    return np.asarray(np.linalg.lstsq(balance, np.bincount(target, bill, zones.count))[0])
