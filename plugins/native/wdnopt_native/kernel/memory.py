"""What the kernel writes: its working memory and its results. `data` explains the terms."""

import math
from copy import copy
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from wdnopt_core import Bools, Floats, Ints
from wdnopt_native.kernel.data import Model

WIDTH, NARROW = 16, 4
"""How many candidates are solved at once, one to a vector lane: usually, and when few are left."""

Lanes: TypeAlias = Any
"""One number a candidate, which compiled code uses as it would a float."""
Singles: TypeAlias = Any
"""The same in single precision."""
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

    def __init__(self, count: int, width: int, precision: type = np.float64) -> None:
        self.width, self.dtype = width, np.dtype(precision)
        self._memory = aligned(count, width * self.dtype.itemsize // 8, zeroed=True)
        self.address = self._memory.ctypes.data

    def from_row(self, row: int) -> "Rows":
        """The same memory, numbered from a later row."""
        rest = copy(self)
        rest.address += row * self.width * self.dtype.itemsize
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


class Rough(NamedTuple):
    """By place, in single precision. They have rows only if `Law.is_rough`."""

    resistance: Rows
    minor: Rows
    least_slope: Rows
    flow: Rows
    """That at which it was last linearised."""
    slope: Rows
    """dh/dQ there."""


class State(NamedTuple):
    rough: Rough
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

    can_switch: Bools
    """False where its status is certain in every lane, which spares reviewing it."""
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
    change: Rows
    """By chain: how its flow would change if no head did."""


class Work(NamedTuple):
    """One thread's memory."""

    chosen: Chosen
    state: State
    duty: Duty
    system: System
    fed_lanes: Ints
    """By zone, one bit a candidate."""

    @staticmethod
    def sized_for(model: Model, width: int) -> "Work":
        graph, slots, rows = model.graph, model.pattern.first[-1] + 1, partial(Rows, width=width)
        places, chains, hubs = len(graph.link), len(graph.start), len(graph.node) + 1
        devices, outlets = graph.devices, len(model.outlets.size)
        rounded = places * model.law.is_rough
        return Work(
            Chosen(*(rows(places) for _ in Chosen._fields)),
            State(
                Rough(*(Rows(rounded, width, np.float32) for _ in Rough._fields)),
                *map(rows, (chains, chains, chains, hubs, places, devices, outlets)),
            ),
            Duty(np.ones(devices, np.bool_), *(rows(devices) for _ in Duty._fields[1:])),
            System(*map(rows, (slots, hubs, hubs, chains))),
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
