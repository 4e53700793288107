"""How alike in size the pipes at each junction are (Prasad and Park, 2004)."""

import numpy as np
from numpy.typing import NDArray

from wdnopt_core import Batch, Bools, Floats, Ints, Levers, Links, Network
from wdnopt_numerics.lookup import entries
from wdnopt_numerics.loops import Loop
from wdnopt_objectives.power import summed

# Single precision halves the memory traffic, and diameters are not known better.
Singles = NDArray[np.float32]


class Uniformity:
    """The mean over the largest diameter of the open pipes; 1 at a junction that has none."""

    def __init__(self, network: Network, levers: Levers) -> None:
        links = network.links
        given = _bore(links.diameter, links.is_open & links.is_pipe)
        given[levers.pipes] = 0
        fixed = np.append(given, np.float32(0))[_pipes_by_junction(network, np.arange(len(links)))]
        self._fixed = np.array([fixed.sum(1), fixed.max(1), (fixed > 0).sum(1)], np.float32)
        """By junction: the sum, the largest and the count of the diameters that are not decided."""
        self._options = _bore(levers.diameter, levers.is_open)
        self._levers = _pipes_by_junction(network, levers.pipes)

    def surplus_power(self, batch: Batch, demand: Floats, required_head: Floats) -> Floats:
        """Σ uniformity × demand × (head − required head), by step and candidate.

        Both arrays have the shape (junctions, steps, candidates), or broadcast to it.
        """
        bores = entries(self._options, batch.designs.settings.pipe_option)
        head = batch.hydraulics.head.T[: len(demand)]
        is_shared = demand.shape == required_head.shape == (*head.shape[:2], 1)
        if is_shared and _add_surplus.is_quick_for(bores.size):
            room, power = np.empty((3, len(batch)), np.float32), np.zeros(head.shape[1:])
            # Rows that lie whole in memory are read several numbers at a time.
            head, shared = np.ascontiguousarray(head), np.stack([demand, required_head])[..., 0]
            _add_surplus(self._fixed, self._levers, bores, room, head, shared, power)
            return power
        total, largest, count = self._fixed[..., None]
        for bore in np.vstack([bores, np.zeros(len(batch), np.float32)])[self._levers.T]:
            total, largest, count = total + bore, np.maximum(largest, bore), count + (bore > 0)
        ratio = np.divide(total, largest * count, np.ones_like(total), where=count > 0)
        return summed(demand, (head - required_head) * ratio[:, None])


@Loop
def _add_surplus(
    fixed: Singles,
    levers: Ints,
    bores: Singles,
    room: Singles,
    head: Floats,
    shared: Floats,
    power: Floats,
) -> None:
    """`shared` holds the demand and the required head, each by junction and step."""
    total, largest, count = room[0], room[1], room[2]
    for junction in range(len(head)):
        for row in range(len(total)):
            total[row], largest[row] = fixed[0, junction], fixed[1, junction]
            count[row] = fixed[2, junction]
        for lever in levers[junction]:
            for row in range(len(total) if lever >= 0 else 0):
                bore = bores[np.uintp(lever), row]
                total[row] += bore
                largest[row] = max(largest[row], bore)
                count[row] += np.float32(bore > 0)
        for step in range(head.shape[1]):
            demand, required = shared[0, junction, step], shared[1, junction, step]
            for row in range(len(total)):
                ratio = total[row] / (largest[row] * count[row]) if count[row] else np.float32(1)
                power[step, row] += demand * ((head[junction, step, row] - required) * ratio)


def _bore(diameter: Floats, is_open: Bools) -> Singles:
    return np.where(is_open & (diameter >= Links.PLACEHOLDER_DIAMETER), diameter, 0).astype(
        np.float32
    )


def _pipes_by_junction(network: Network, among: Ints) -> Ints:
    """A row for each junction, of places in `among`. Rows are filled up with -1."""
    places: list[list[int]] = [[] for _ in network.nodes.ids]
    for place, pipe in enumerate(among.tolist()):
        places[network.links.start[pipe]].append(place)
        places[network.links.end[pipe]].append(place)
    places = places[: network.nodes.is_junction.sum()]
    most = max([1, *map(len, places)])
    return np.array([each + [-1] * (most - len(each)) for each in places], np.intp)
