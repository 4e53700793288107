"""Where to divide a box: at a chain's flow, or between a variable's options."""

import math
from collections import defaultdict
from dataclasses import dataclass
from typing import Literal

import numpy as np

from wdnopt_exact.linear.relaxation import Relaxed
from wdnopt_exact.model.box import Box

_NARROWEST_FLOW = 1e-8
_CLEAR_OF_THE_ENDS = 0.2
_MEMORY = 0.9
_ONE_SIDED = 0.02


@dataclass(frozen=True)
class Cut:
    kind: Literal["flow", "option"]
    index: int
    """An arc that stands for its chain, or a variable."""
    at: float
    promise: float
    """A first guess at how much the bound will rise."""

    def side(self, box: Box, upper: bool) -> Box:
        if self.kind == "flow":
            low, high = box.flows()
            (low if upper else high)[self.index] = self.at
            return box.with_flows(low, high)
        allowed = box.options()
        allowed[self.index] &= (np.arange(allowed.shape[1]) > self.at) == upper
        return box.with_options(allowed)


def possible_cuts(relaxed: Relaxed) -> list[Cut]:
    """None for a box of one design, or of divided pipes whose flows are settled."""
    cuts = _option_cuts(relaxed)
    return cuts + _flow_cuts(relaxed) if cuts or relaxed.box.works.divisible.any() else []


def _flow_cuts(relaxed: Relaxed) -> list[Cut]:
    chains, (low, high) = relaxed.box.works.chains, relaxed.box.flows()
    strain = np.bincount(chains.of_arc, relaxed.strain)[chains.of_arc]
    margin = _CLEAR_OF_THE_ENDS * (high - low)
    at = np.clip(relaxed.flows, low + margin, high - margin)
    # Where prices tell nothing, the widest goes first.
    promise = strain + 1e-6 * (high - low)
    return [
        Cut("flow", arc, at[arc], promise[arc])
        for arc in chains.leaders
        if high[arc] - low[arc] > _NARROWEST_FLOW
    ]


def _option_cuts(relaxed: Relaxed) -> list[Cut]:
    works, allowed = relaxed.box.works, relaxed.box.options()
    undecided = np.flatnonzero((allowed.sum(axis=1) > 1) & ~works.divisible & (works.arc_count > 0))
    shares, cost, allowed = relaxed.shares[undecided], works.cost[undecided], allowed[undecided]
    below, spent = np.cumsum(shares, axis=1), np.cumsum(shares * cost, axis=1)
    # The shares on the two sides of a cut, times the difference between their mean costs.
    promise = np.abs(below * spent[:, -1:] - spent) + 1e-3 * below * (1 - below) + 1e-6
    count = np.cumsum(allowed, axis=1)
    promise[~allowed | (count == count[:, -1:])] = -1
    return [
        Cut("option", variable, row.argmax(), row.max())
        for variable, row in zip(undecided.tolist(), promise, strict=True)
    ]


def worth(rises: list[float]) -> float:
    """A cut is good if it raises the bound on both sides."""
    return math.sqrt(max(min(rises), _ONE_SIDED * max(rises)) * max(rises))


@dataclass
class _Record:
    trials: int = 0
    promised: float = 1e-30
    gained: float = 1e-30


class Experience:
    """How well cuts of each chain and variable have kept their promise, of late."""

    def __init__(self) -> None:
        self._records: defaultdict[tuple[str, int], _Record] = defaultdict(_Record)

    def learn(self, cut: Cut, gained: float) -> None:
        record = self._records[cut.kind, cut.index]
        record.trials += 1
        record.promised = _MEMORY * record.promised + cut.promise
        record.gained = _MEMORY * record.gained + gained

    def trials(self, cut: Cut) -> int:
        return self._records[cut.kind, cut.index].trials

    def expected(self, cut: Cut) -> float:
        record = self._records[cut.kind, cut.index]
        return cut.promise * max(record.gained / record.promised, 1e-3)
