"""The arrays that the kernel reads and writes. All SI.

The network is reduced to *hubs* joined by *chains* of links in series, with *branches* hanging
off. Links are renumbered as *places*: chain after chain, then the branches from the root outward.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np

from wdnopt_core import FOOT, Bools, Floats, Ints

WIDTH = 16
"""How many candidates are solved at once, one to a vector lane."""

SHUT = -1.0
"""The resistance that marks a closed link."""
SHUT_SLOPE = 1e8 / FOOT**2
"""As in EPANET, a closed link seeps by h = this × Q, which keeps the heads behind it finite."""
LEAST_SLOPE = 1e-7 / FOOT**2
"""EPANET's floor under dh/dQ, which would otherwise vanish with the flow."""

Lanes: TypeAlias = Any
"""One number a candidate, which compiled code uses as it would a float."""
Mask: TypeAlias = Any
"""One truth a candidate."""


class Rows:
    """Working memory that compiled code indexes as an array of `Lanes`."""

    def __init__(self, count: int) -> None:
        self._memory = np.zeros((count + 1, WIDTH))
        start, alignment = self._memory.ctypes.data, self._memory.strides[0]
        self.address = start + -start % alignment

    def __getitem__(self, row: int) -> Lanes:
        raise TypeError("only compiled code reads rows")

    def __setitem__(self, row: int, value: Lanes) -> None:
        raise TypeError("only compiled code writes rows")


class Graph(NamedTuple):
    link: Ints
    """By place, as are the next three."""
    sign: Floats
    """1 where the link points from its near node to its far one, otherwise -1."""
    near: Ints
    far: Ints
    first: Ints
    """The first place of each chain, and then that of the branches."""
    start: Ints
    """By chain: the hub that it leaves."""
    end: Ints
    node: Ints
    """By hub. Those of unknown head come first, in their order of elimination."""


class Pattern(NamedTuple):
    """Where conductances are stored. Slot i joins hub i to the fixed heads; the rest join hubs."""

    first: Ints
    """The first of each hub's slots to later hubs, and then a spare slot that nothing reads."""
    neighbour: Ints
    """By slot: the later hub."""
    fill: Ints
    """For each hub and each pair of its slots in turn, the slot that joins the two neighbours."""
    slot: Ints
    """By chain."""


class Law(NamedTuple):
    is_darcy: bool
    exponent: float
    has_minor_losses: bool


class Pipes(NamedTuple):
    """Each option's physics, with shape (places, options). Pumps and valves have no friction."""

    lever: Ints
    """By place: the column of `Settings.pipe_option` that decides it, or -1."""
    resistance: Floats
    """The r in h = r Q^n; or in Darcy-Weisbach's h = r f Re Q; or `SHUT`."""
    minor: Floats
    """The m in h = m Q²."""
    reynolds: Floats
    """Re / Q."""
    roughness: Floats
    """ε / 3.7 D."""
    usual_slope: Floats
    """h / Q at a usual flow, for the first guess."""


class Cases(NamedTuple):
    """The first axis is the loading case."""

    offset: Floats
    """By place: its flow less that at the start of its chain. In a branch, its whole flow."""
    is_shut: Bools
    """By place."""
    throttle: Floats
    """By place: a valve's m in h = m Q²."""
    draw: Floats
    """By hub: its demand, with that of its branches and of the chains that end at it."""
    head: Floats
    """By hub: a fixed head, or a first guess."""
    share: Floats
    """By node: its part of the case's demand."""


class Model(NamedTuple):
    graph: Graph
    pattern: Pattern
    law: Law
    pipes: Pipes
    cases: Cases
    sources: Ints
    """The nodes that are reservoirs or tanks."""
    can_strand: bool
    """Whether any candidate could leave a node with no path to a source."""


class Chosen(NamedTuple):
    """By place: the options that the candidates chose from `Pipes`."""

    resistance: Rows
    minor: Rows
    reynolds: Rows
    roughness: Rows


class State(NamedTuple):
    flow: Rows
    """By chain, at its start."""
    loss: Rows
    """By chain: the head lost along it."""
    conductance: Rows
    """By chain: dQ/dh."""
    head: Rows
    """By hub."""
    place_loss: Rows


class System(NamedTuple):
    """The linear equations of one Newton step."""

    conductance: Rows
    """By slot."""
    surplus: Rows
    """By hub: the flow that arrives and does not leave."""
    rise: Rows
    """By hub: the solution, a change in head. It stays 0 at fixed heads."""


class Work(NamedTuple):
    """One thread's memory."""

    chosen: Chosen
    state: State
    system: System
    open_lanes: Ints
    """By place, one bit a candidate."""
    fed_lanes: Ints
    """By node, one bit a candidate."""

    @staticmethod
    def sized_for(model: Model) -> "Work":
        graph, slots = model.graph, model.pattern.first[-1] + 1
        places, chains, hubs = len(graph.link), len(graph.start), len(graph.node)
        return Work(
            Chosen(*(Rows(places) for _ in Chosen._fields)),
            State(Rows(chains), Rows(chains), Rows(chains), Rows(hubs), Rows(places)),
            System(Rows(slots), Rows(hubs), Rows(hubs)),
            np.zeros(places, np.intp),
            np.zeros(model.cases.share.shape[1], np.intp),
        )


class Results(NamedTuple):
    """The last axis is the candidate."""

    head: Floats
    """Shape (cases, nodes, candidates)."""
    flow: Floats
    """Shape (cases, links, candidates)."""
    failures: Floats
    """How many cases did not converge."""
    unserved: Floats
