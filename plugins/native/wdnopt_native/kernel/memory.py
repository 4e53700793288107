"""What the kernel writes: its working memory and its results. `data` explains the terms."""

import math
from copy import copy
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from wdnopt_core import Floats, Ints
from wdnopt_native.kernel.data import Model

WIDTH = 16
"""How many candidates are solved at once, one to a vector lane."""

Lanes: TypeAlias = Any
"""One number a candidate, which compiled code uses as it would a float."""
Mask: TypeAlias = Any
"""One truth a candidate."""
Loads: TypeAlias = "Floats | Rows"
"""Flows that demands cause: the same for all the candidates, or each one's own."""


def aligned(*shape: int, zeroed: bool = False) -> Floats:
    """An array whose `Lanes` start where the processor can move them whole."""
    size = math.prod(shape)
    memory = np.zeros(size + WIDTH) if zeroed else np.empty(size + WIDTH)
    skip = -(memory.ctypes.data // memory.itemsize) % WIDTH
    return memory[skip : skip + size].reshape(shape)


class Rows:
    """Working memory that compiled code indexes as an array of `Lanes`."""

    def __init__(self, count: int) -> None:
        self._memory = aligned(count, WIDTH, zeroed=True)
        self.address = self._memory.ctypes.data

    def from_row(self, row: int) -> "Rows":
        """The same memory, numbered from a later row."""
        rest = copy(self)
        rest.address += row * WIDTH * self._memory.itemsize
        return rest

    def __getitem__(self, row: int) -> Lanes:
        raise TypeError("only compiled code reads rows")

    def __setitem__(self, row: int, value: Lanes) -> None:
        raise TypeError("only compiled code writes rows")


class Chosen(NamedTuple):
    """By place: the options that the candidates chose from `Pipes`."""

    resistance: Rows
    minor: Rows
    reynolds: Rows
    roughness: Rows
    usual_slope: Rows
    share: Rows
    """For a pipe of a parallel pair: its part of their flow."""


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
    status: Rows
    """By device: open, closed or active."""
    size: Rows
    """By outlet."""


class Duty(NamedTuple):
    """By device: what is asked of it."""

    setting: Rows
    passes_forward: Rows
    """1 or 0, as is the next. Both are 0 in a device that must stay closed."""
    passes_backward: Rows
    curve: Rows
    """A pump's, among `Curves`."""
    most_lift: Rows
    """That curve's."""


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
    duty: Duty
    system: System
    fed_lanes: Ints
    """By zone, one bit a candidate."""

    @staticmethod
    def sized_for(model: Model) -> "Work":
        graph, slots = model.graph, model.pattern.first[-1] + 1
        places, chains, hubs = len(graph.link), len(graph.start), len(graph.node) + 1
        devices, outlets = graph.devices, len(model.outlets.size)
        return Work(
            Chosen(*(Rows(places) for _ in Chosen._fields)),
            State(*map(Rows, (chains, chains, chains, hubs, places, devices, outlets))),
            Duty(*(Rows(devices) for _ in Duty._fields)),
            System(Rows(slots), Rows(hubs), Rows(hubs)),
            np.zeros(len(model.zones.has_source), np.intp),
        )


class Results(NamedTuple):
    """The last axis is the candidate."""

    head: Floats
    """Shape (cases, nodes, candidates)."""
    flow: Floats
    """Shape (cases, links, candidates); or empty, if flows are not wanted."""
    leakage: Floats
    """Shape (cases, nodes, candidates), written only at leaks."""
    steps: Floats
    """Newton steps, summed over the cases; infinite if any case did not converge."""
    unserved: Floats
