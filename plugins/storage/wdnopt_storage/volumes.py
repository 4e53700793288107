"""What each tank holds over a run. Arrays have the candidate first and the tank last."""

import math

import numpy as np

from wdnopt_core import DAY, Batch, Bools, Floats


class Volumes:
    def __init__(self, batch: Batch) -> None:
        self._batch = batch
        self.held = self._at(batch.tank_level)
        """Shape (candidates, steps, tanks): all the water in it."""

    @property
    def reserve(self) -> Floats:
        """By step: the water above its least level."""
        return self.held - self._at(self._batch.tank_values("min_level")[:, None])

    @property
    def turnover(self) -> Floats:
        """What leaves it in a day, over what it holds on average."""
        duration = self._batch.hydraulics.duration[..., None]
        # Running sums, unlike pairwise ones, do not change with the padding.
        drawn = np.cumsum(-np.diff(self.held, axis=1).clip(max=0), axis=1)[:, -1]
        middle = (self.held[:, 1:] + self.held[:, :-1]) / 2
        volume_days = np.cumsum(middle * duration[:, :-1], axis=1)[:, -1] / DAY
        return np.asarray(drawn / np.maximum(volume_days, 1e-9))

    @property
    def is_built(self) -> Bools:
        """Whether any link can reach it."""
        network, links = self._batch.network, self._batch.network.links
        nodes = np.array([tank.node for tank in network.tanks])
        touches = (links.start[:, None] == nodes) | (links.end[:, None] == nodes)
        near = touches.any(axis=1)
        return np.asarray((self._batch.is_open | network.operated)[:, near] @ touches[near])

    def _at(self, level: Floats) -> Floats:
        volume = math.pi / 4 * self._batch.tank_values("diameter")[:, None] ** 2 * level
        for number, tank in enumerate(self._batch.network.tanks):
            if tank.volume_curve:
                volume[..., number] = tank.volume(level[..., number])
        return volume
