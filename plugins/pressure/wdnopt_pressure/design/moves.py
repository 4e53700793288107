"""Small changes of a design, for the general solvers."""

import numpy as np

from wdnopt_core import Choices
from wdnopt_pressure.design.variables import Variables

_NEW_PLACE, _NEXT_PIPE = 0.1, 0.6
_NEW_TIME = 0.15
_WHOLE_DAY, _EVERY_VALVE = 0.4, 0.25
_LONGEST_STEP = 0.2
"""Of the range of the settings."""


def neighbours(variables: Variables, choices: Choices, rng: np.random.Generator) -> Choices:
    count, sizes = len(choices), variables.space.sizes
    moved, draw = choices.astype(np.intp), rng.random(count)
    replaces = (draw < _NEW_PLACE) & (len(variables.slots) > 0)
    retimes = (draw > 1 - _NEW_TIME) & (len(variables.night) > 0)

    def some(size: int, all_of_them: float) -> np.ndarray:
        one = rng.integers(size, size=(count, 1)) == np.arange(size)
        return np.asarray(one | (rng.random((count, 1)) < all_of_them))

    valves, periods = variables.valve_count, variables.timetable.count
    changing = some(valves, _EVERY_VALVE)[:, :, None] & some(periods, _WHOLE_DAY)[:, None]
    length = max(_LONGEST_STEP * len(variables.grid), 2) ** rng.random(count)
    step = rng.choice((-1, 1), count) * length.astype(np.intp) * ~(replaces | retimes)
    moved[:, variables.settings] += changing.reshape(count, -1) * step[:, None]
    for row in np.flatnonzero(retimes):
        variable = rng.choice(variables.night)
        moved[row, variable] = (moved[row, variable] + rng.choice((-1, 1))) % sizes[variable]
    for row in np.flatnonzero(replaces):
        slot = rng.choice(variables.slots)
        near = _beside(variables, moved[row, slot]) if slot in variables.valve_slots else []
        is_near = near and rng.random() < _NEXT_PIPE
        moved[row, slot] = rng.choice(near) if is_near else rng.integers(sizes[slot])
    return moved.clip(0, sizes - 1).astype(np.int16)


def _beside(variables: Variables, place: int) -> list[int]:
    """The places one pipe upstream or downstream."""
    if not place:
        return []
    own = variables.possible[place - 1]
    return [
        other
        for other, valve in enumerate(variables.possible, 1)
        if valve.link != own.link and (valve.outlet == own.upstream or valve.upstream == own.outlet)
    ]
