"""Small changes to the controllers, and simpler controllers."""

from collections.abc import Iterator, Sequence

import numpy as np

from wdnopt_core import Choices
from wdnopt_pumping.settled.controller import (
    CLOCK,
    LEVELS,
    SPEED,
    STARTS,
    STOPS,
    TANK,
    VARIABLES,
    Controller,
)

_SECOND_MOVE = 0.3


def neighbours(
    controllers: Sequence[Controller], choices: Choices, rng: np.random.Generator
) -> Choices:
    """One move in each row, and at times another."""
    moved = choices.reshape(len(choices), len(controllers), VARIABLES).copy()
    moves, weights = zip(*_MOVES.items(), strict=True)
    for design in moved:
        for kind in rng.choice(len(moves), 1 + (rng.random() < _SECOND_MOVE), p=weights):
            number = int(rng.integers(len(controllers)))
            moves[kind](controllers[number], design[number], rng)
    return moved.reshape(choices.shape)


def _stride(most: float, rng: np.random.Generator) -> int:
    """Mostly short, and at times up to `most`, either way."""
    return int(max(most, 1) ** rng.random() ** 1.5) * (1 if rng.random() < 0.5 else -1)


def _shift_time(controller: Controller, values: Choices, rng: np.random.Generator) -> None:
    times, count = values[CLOCK], len(controller.times)
    if not times.any():
        return _add_times(controller, values, rng)
    place = rng.choice(np.flatnonzero(times))
    times[place] = (times[place] - 1 + _stride(count / 4, rng)) % count + 1
    return None


def _add_times(controller: Controller, values: Choices, rng: np.random.Generator) -> None:
    """A start, a stop, or both for a short run or a short rest."""
    count = len(controller.times)
    time, which = int(rng.integers(count)), rng.integers(3)
    for kind, (place, step) in enumerate(((STARTS, time), (STOPS, time + _stride(count / 4, rng)))):
        if which != kind:
            own = values[place]
            own[rng.integers(len(own)) if own.all() else own.argmin()] = step % count + 1


def _drop_time(controller: Controller, values: Choices, rng: np.random.Generator) -> None:
    if not (times := values[CLOCK]).any():
        return _shift_level(controller, values, rng)
    times[rng.choice(np.flatnonzero(times))] = 0
    return None


def _shift_level(controller: Controller, values: Choices, rng: np.random.Generator) -> None:
    levels, sides = (
        np.sort(values[LEVELS]),
        np.array([(1, 0), (1, 0), (0, 1), (1, 1)][rng.integers(4)]),
    )
    step = _stride(controller.top / 2, rng) * sides
    new = np.clip(levels + step, 0, controller.top)
    values[LEVELS] = np.clip(levels - step, 0, controller.top) if (new == levels).all() else new
    values[TANK] = max(values[TANK], 1)


def _change_tank_or_speed(
    controller: Controller, values: Choices, rng: np.random.Generator
) -> None:
    sizes = controller.sizes
    place = SPEED if sizes[SPEED] > 1 and rng.random() < 0.7 else TANK
    values[place] = (values[place] + rng.integers(1, sizes[place])) % sizes[place]


_MOVES = {
    _shift_time: 0.35,
    _shift_level: 0.35,
    _add_times: 0.14,
    _drop_time: 0.08,
    _change_tank_or_speed: 0.08,
}


def simpler(choice: Choices, today: Choices) -> Iterator[Choices]:
    """With a pump left as it is today, a clock time fewer, or a tank that is filled less high."""
    values = choice.reshape(today.shape)
    for number, own in enumerate(values):
        if own[TANK] or own[CLOCK].any():
            (variant := values.copy())[number] = today[number]
            yield variant.ravel()
    for number, place in np.argwhere(values[:, CLOCK]):
        (variant := values.copy())[number, CLOCK.start + place] = 0
        yield variant.ravel()
    for number, own in enumerate(values):
        low, high = sorted(own[LEVELS].tolist())
        if own[TANK] and high > (usual := max(low, int(today[number, LEVELS].max()))) + 2:
            (variant := values.copy())[number, LEVELS] = low, (high + usual) // 2
            yield variant.ravel()
