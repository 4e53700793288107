"""Finding demand that is cut off, which EPANET reports as met, at an absurd pressure."""

from functools import lru_cache

import numpy as np

from wdnopt_core import Bools, Floats, Task

# A closed link passes water at about 1e9 m a m³/s, so a trickle shows as far less than this.
_SUSPECT_PRESSURE = -100.0


class Supply:
    """Each method gives one share of the demand for each candidate."""

    def __init__(self, task: Task) -> None:
        network = task.network
        self._pipes = task.levers.pipes
        self._suspect_head = network.nodes.elevation + _SUSPECT_PRESSURE
        self._cut_off = lru_cache(maxsize=64)(
            lambda key: network.cut_off(np.frombuffer(key, np.bool_))
        )

        # Where even the worst closures strand nobody, no candidate needs the graph.
        surely_open = network.links.is_open.copy()
        surely_open[self._pipes] = task.levers.is_open.all(axis=1)
        for case in task.loading.cases:
            surely_open &= case.is_open
        self._can_strand = not surely_open.all() and bool(network.cut_off(surely_open).any())

    def unserved(self, head: Floats, flow: Floats, demand: Floats, weight: Floats) -> Floats:
        """What is cut off in the solved states, of shape (candidates, steps, ...)."""
        shares = np.zeros(len(head))
        suspect = ((head < self._suspect_head) & (demand != 0)).any(axis=2) & (weight > 0)
        for candidate in np.flatnonzero(suspect.any(axis=1)):
            drawn, lost = np.abs(demand[candidate]), 0.0
            for step in np.flatnonzero(suspect[candidate]):
                cut_off = self._cut_off((flow[candidate, step] != 0).tobytes())
                lost += drawn[step, cut_off].sum() * weight[candidate, step]
            # A running sum does not change with the padding.
            shares[candidate] = lost / np.cumsum(drawn.sum(axis=1) * weight[candidate])[-1]
        return shares

    def stranded(self, is_open: Bools, pipe_is_open: Bools, demand: Floats) -> Floats:
        """What is cut off by design. An island may balance, and show no absurd pressure."""
        shares = np.zeros(len(pipe_is_open))
        if self._can_strand and demand.any():
            is_open, drawn = is_open.copy(), np.abs(demand)
            for candidate, chosen in enumerate(pipe_is_open):
                is_open[self._pipes] = chosen
                shares[candidate] = drawn[self._cut_off(is_open.tobytes())].sum() / drawn.sum()
        return shares
