"""Setting tanks' sizes and levels."""

import math

import numpy as np

from wdnopt_core import Bools, Case, Floats, Ints, Network, Settings
from wdnopt_epanet.codes import NodeValue
from wdnopt_epanet.document import as_written
from wdnopt_epanet.steering.calls import Queues, filled
from wdnopt_epanet.toolkit import Call, Project

_ELEVATION, _INITIAL, _LEAST, _MOST, _DIAMETER = range(5)


class Tanks:
    def __init__(self, project: Project, network: Network, nodes: Ints) -> None:
        self._project, self._nodes = project, nodes
        self._unit = network.units.factor("length")
        by_node = {tank.node: tank for tank in network.tanks}
        self._tanks = [by_node[node] for node in nodes.tolist()]
        self._own = np.array(
            [
                (
                    network.nodes.elevation[t.node],
                    t.initial_level,
                    t.min_level,
                    t.max_level,
                    t.diameter,
                )
                for t in self._tanks
            ]
        ).reshape(-1, 5)
        ends = [tank.volume_curve or ((0.0, 0.0), (math.inf, 0.0)) for tank in self._tanks]
        self._lowest = np.array([curve[0][0] for curve in ends])
        self._highest = np.array([curve[-1][0] for curve in ends])
        self._min_volumes = project.node_values(NodeValue.MIN_VOLUME)[nodes].tolist()
        curves = project.node_values(NodeValue.VOLUME_CURVE)[nodes].astype(np.intp).tolist()
        self._curves = [project.text("getcurveid", curve) if curve else b"" for curve in curves]

    def __len__(self) -> int:
        return len(self._tanks)

    def queue(self, settings: Settings, case: Case | None, queues: Queues) -> Bools:
        """Says of each candidate whether its tanks can exist. If not, it gets the file's."""
        own = self._own.copy()
        if case is not None:
            level = case.head[self._nodes] - own[:, _ELEVATION]
            own[:, _INITIAL] = level.clip(own[:, _LEAST], own[:, _MOST])
        decided = (
            settings.tank_elevation,
            settings.tank_initial_level,
            settings.tank_min_level,
            settings.tank_max_level,
            settings.tank_diameter,
        )
        columns = [filled(own[:, i], len(settings), slice(None), a) for i, a in enumerate(decided)]
        sizes = np.stack(columns, axis=2)
        levels = [self._lowest, *(columns[i] for i in (_LEAST, _INITIAL, _MOST)), self._highest]
        in_order = (np.diff(np.broadcast_arrays(*levels), axis=0) > -1e-9).all(axis=0)
        is_sound: Bools = (in_order & (columns[_DIAMETER] > 0)).all(axis=1)
        sizes[~is_sound] = self._own
        for queue, rows in zip(queues, sizes, strict=True):
            queue += (self._call(column, row) for column, row in enumerate(rows))
        return is_sound

    def _call(self, column: int, sizes: Floats) -> Call:
        tank, curve = self._tanks[column], self._curves[column]
        own, (_, initial, least, most, diameter) = self._own[column], sizes.tolist()
        keeps_shape = (least, diameter) == (own[_LEAST], own[_DIAMETER])
        # The check above allows for rounding, and EPANET's does not.
        least, most = max(least, self._lowest[column]), min(most, self._highest[column])
        levels = min(max(initial, least), most), min(least, most), most
        lengths = [as_written(x / self._unit) for x in (sizes[_ELEVATION], *levels, diameter)]
        values = *lengths, self._min_volumes[column] if keeps_shape else 0.0, curve
        return self._project.ready("settankdata", tank.node + 1, *values)
