"""Changes to trigger levels, and levels to start from."""

from collections.abc import Sequence

import numpy as np

from wdnopt_core import Choices
from wdnopt_pumping.network.triggers import Trigger

_SECOND_TRIGGER, _BOTH_LEVELS, _ALL_PERIODS, _SPEED = 0.25, 0.3, 0.15, 0.2


def nudged(triggers: Sequence[Trigger], values: Choices, rng: np.random.Generator) -> Choices:
    """One or two triggers of each row moved, mostly by a little and at times by a lot."""
    moved, first = values.copy(), 0
    one, other = rng.integers(len(triggers), size=(2, len(values)))
    other = np.where(rng.random(len(values)) < _SECOND_TRIGGER, other, one)
    for number, trigger in enumerate(triggers):
        own = slice(first, first := first + len(trigger.sizes))
        if len(rows := np.flatnonzero((one == number) | (other == number))):
            moved[rows, own] = _nudged(trigger, values[rows, own], rng)
    return moved


def even_levels(trigger: Trigger, levels: Choices) -> Choices:
    """Shape (rows, periods, 2), lower first, with the file's own levels moved to even ones."""
    even = np.sort(levels.reshape(len(levels), -1, 2), axis=2)
    if trigger.existing:
        even[even[..., 1] > len(trigger.levels) - 2] = trigger.nearest(*trigger.existing[1:])
    return even


def _nudged(trigger: Trigger, values: Choices, rng: np.random.Generator) -> Choices:
    count, top, speeds = len(values), len(trigger.levels) - 2, trigger.sizes[-1]
    pairs = values[:, :-1].reshape(count, -1, 2)

    def some(size: int, share_of_all: float) -> Choices:
        chosen = np.arange(size) == rng.integers(size, size=(count, 1))
        return np.asarray(chosen | (rng.random((count, 1)) < share_of_all), np.int16)

    even = even_levels(trigger, values[:, :-1])
    periods, sides = some(pairs.shape[1], _ALL_PERIODS)[..., None], some(2, _BOTH_LEVELS)[:, None]
    size = ((top + 1) ** rng.random(count) ** 1.5).astype(np.intp)
    step = (size * rng.choice((-1, 1), count))[:, None, None] * sides
    new = np.clip(even + step, 0, top)
    new = np.where((new == even).all(axis=2, keepdims=True), np.clip(even - step, 0, top), new)
    values[:, :-1] = np.where(periods, new, pairs).reshape(count, -1)
    if speeds > 1:
        rows = np.flatnonzero(rng.random(count) < _SPEED)
        values[rows, -1] = (values[rows, -1] + rng.integers(1, speeds, len(rows))) % speeds
    return values


def by_price(trigger: Trigger, today: Choices, count: int, rng: np.random.Generator) -> Choices:
    """Variations on today's levels: a full tank before the price rises, a low one otherwise."""
    values, top = np.tile(today, (count, 1)), len(trigger.levels) - 2
    start, stop = trigger.nearest(*(band[0] for band in trigger.bands(today)))
    for number, period in enumerate(trigger.periods):
        strength = rng.random(count)
        if period.precedes_dearer:
            high = stop + (top - 1 - stop) * strength * (1 - period.dearness)
            low = start + (high - top / 8 - start) * strength * (1 - period.dearness)
        else:
            low = start * (1 - 0.8 * strength * period.dearness)
            high = stop + (low + top / 8 - stop) * rng.random(count) ** 0.5
        values[:, 2 * number : 2 * number + 2] = np.column_stack([low, high]).round().clip(0, top)
    return values
