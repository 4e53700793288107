"""Finding demand that is cut off, which EPANET reports as met, at an absurd pressure."""

from functools import lru_cache

import numpy as np

from wdnopt_core import Bools, Floats, Task

# A closed link passes water at about 1e9 m a m³/s, so a trickle shows as far less than this.
_SUSPECT_PRESSURE = -100.0


class Supply:
    def __init__(self, task: Task) -> None:
        self._network = network = task.network
        self._pipes = task.levers.pipes
        self._suspect_head = (network.nodes.elevation + _SUSPECT_PRESSURE) / network.units.factor(
            "length"
        )
        self._cut_off = lru_cache(maxsize=64)(
            lambda key: network.cut_off(np.frombuffer(key, np.bool_))
        )

        # Where even the worst closures strand nobody, no candidate needs the graph.
        self._surely_open = network.links.is_open.copy()
        self._surely_open[self._pipes] = task.levers.is_open.all(axis=1)
        for case in task.loading.cases:
            self._surely_open &= case.is_open
        self._can_strand = not self._surely_open.all() and bool(
            network.cut_off(self._surely_open).any()
        )

    def unserved(self, head: Floats, flow: Floats, demand: Floats, weight: Floats) -> float:
        """The share of demand cut off, for one run's (steps, ...) arrays in the file's units."""
        suspect = ((head < self._suspect_head) & (demand != 0)).any(axis=1)
        lost = np.zeros(len(head))
        for step in np.flatnonzero(suspect):
            lost[step] = np.abs(demand[step, self._cut_off((flow[step] != 0).tobytes())]).sum()
        return float(lost @ weight / (np.abs(demand).sum(axis=1) @ weight)) if lost.any() else 0.0

    def stranded(self, is_open: Bools, pipe_is_open: Bools, demand: Floats) -> float:
        """The share cut off by design. An island may balance, or draw nothing, with no such sign."""
        if not self._can_strand:
            return 0.0
        is_open = is_open.copy()
        is_open[self._pipes] = pipe_is_open
        lost = np.abs(demand[self._cut_off(is_open.tobytes())]).sum()
        return float(lost / np.abs(demand).sum()) if lost else 0.0
