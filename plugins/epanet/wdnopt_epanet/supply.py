"""Finding demand that is cut off, which EPANET reports as met at an absurd pressure, or as none."""

from functools import lru_cache

import numpy as np

from wdnopt_core import FOOT, Bools, Floats, Ints, LinkKind, Task

_SEEPAGE = 1e-8 * FOOT**2
"""The m³/s that EPANET lets through a closed link, or past a valve's limit, for each metre."""
_SUSPECT_HEAD = 100.0
"""Even a trickle that must seep in leaves a node's head this far below it."""
_SUSPECT_SHARE = 0.5
"""Under pressure-driven demand, far less than this seeps in."""


class Supply:
    """Each method gives one share of the demand for each candidate."""

    def __init__(self, task: Task, decided: Ints) -> None:
        network, levers = task.network, task.levers
        self._links, self._decided = network.links, decided
        self._suspect_head = network.nodes.elevation - _SUSPECT_HEAD
        self._limiting = np.flatnonzero(np.isin(network.links.kind, (LinkKind.FCV, LinkKind.PSV)))
        self._cut_off = lru_cache(maxsize=64)(
            lambda key: network.cut_off(np.frombuffer(key, np.bool_))
        )

        # Where even the worst closures strand nobody, no candidate needs the graph.
        surely_open = network.links.is_open.copy()
        surely_open[decided] = False
        surely_open[levers.pipes] = levers.is_open.all(axis=1)
        surely_open[levers.optional] = False
        for case in task.loading.cases:
            surely_open &= case.is_open & ~case.out_of_service
        self._can_strand = not surely_open.all() and bool(network.cut_off(surely_open).any())

    def unserved(
        self, head: Floats, flow: Floats, demand: Floats, asked: Floats | None, weight: Floats
    ) -> Floats:
        """What is cut off in the solved states, of shape (candidates, steps, ...).

        `asked` is the demand in full, where it depends on pressure.
        """
        shares = np.zeros(len(head))
        is_suspect = (head < self._suspect_head) & (demand != 0)
        if asked is not None:
            is_suspect |= (asked > 0) & (demand < _SUSPECT_SHARE * asked)
        suspect = is_suspect.any(axis=2) & (weight > 0)
        for candidate in np.flatnonzero(suspect.any(axis=1)):
            drawn, lost = np.abs((demand if asked is None else asked)[candidate]), 0.0
            for step in np.flatnonzero(suspect[candidate]):
                state = candidate, step
                lost += (
                    self._lost(head[state], flow[state], drawn[step], asked is None) * weight[state]
                )
            # A running sum does not change with the padding.
            shares[candidate] = lost / np.cumsum(drawn.sum(axis=1) * weight[candidate])[-1]
        return shares

    def _lost(self, head: Floats, flow: Floats, drawn: Floats, must_flow: bool) -> float:
        is_open = flow != 0
        cut_off = self._cut_off(is_open.tobytes())
        lost = float(drawn[cut_off].sum())
        valves = self._limiting
        if not (must_flow and len(valves)):
            return lost
        start, end = self._links.start[valves], self._links.end[valves]
        drop = head[start] - head[end]
        at_limit = is_open[valves] & (drop > _SUSPECT_HEAD) & (head[end] < self._suspect_head[end])
        is_open[valves[at_limit]] = False
        beyond = self._cut_off(is_open.tobytes()) & ~cut_off
        feeds = at_limit & beyond[end] & ~beyond[start]
        if not feeds.any():
            return lost
        # Whatever reaches the starved nodes by seeping, through any link, is not delivered.
        start, end = self._links.start, self._links.end
        border = (beyond[start] != beyond[end]) & ~cut_off[start] & ~cut_off[end]
        seeped = _SEEPAGE * np.abs(head[start] - head[end])[border].sum()
        return lost + float(min(seeped, drawn[beyond].sum()))

    def stranded(self, is_open: Bools, decided_is_open: Bools, demand: Floats) -> Floats:
        """What is cut off by design. An island may balance, and show no absurd pressure."""
        shares = np.zeros(len(decided_is_open))
        if self._can_strand and demand.any():
            is_open, drawn = is_open.copy(), np.abs(demand)
            for candidate, chosen in enumerate(decided_is_open):
                is_open[self._decided] = chosen
                shares[candidate] = drawn[self._cut_off(is_open.tobytes())].sum() / drawn.sum()
        return shares
