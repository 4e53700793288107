"""Random changes to the spells for which pumps run and rest. A spell may wrap round the end.

They are compiled, since in NumPy they take nearly as long as the hydraulics of a small network.
"""

from numpy.random import Generator

from wdnopt_core import Choices, Ints
from wdnopt_numerics.compiling import cached, compiled

# How often a move takes a stretch from inside a spell, takes all of it, or is followed by another.
_INSIDE, _WHOLE, _AGAIN = 0.2, 0.1, 0.3
_SWAP, _SAME_PUMP = 0.25, 0.4
_SHORTEN, _LENGTHEN, _SHIFT, _TRADE, _CHANGE_SPEED = range(5)
_KINDS = (_SHORTEN, _LENGTHEN, *[_SHIFT] * 2, *[_TRADE] * 5, *[_CHANGE_SPEED] * 3)
_AT_ONE_SPEED = _KINDS.index(_CHANGE_SPEED)


@cached
def change(tables: Choices, top: Choices, twins: Ints, rng: Generator) -> None:
    """Each table, in place. `top` is each pump's fastest option, and `twins` has pairs of pumps."""
    kinds = _AT_ONE_SPEED
    for option in top:
        if option > 1:
            kinds = len(_KINDS)
    for table in tables:
        if len(twins) and rng.random() < _SWAP:
            pair = _below(len(twins), rng)
            _swap(table[twins[pair, 0]], table[twins[pair, 1]], rng)
        for _ in range(1 + (rng.random() < _AGAIN)):
            _move(table, top, _KINDS[_below(kinds, rng)], rng)


@compiled
def _swap(one: Choices, other: Choices, rng: Generator) -> None:
    """Twin pumps swap duties for a while: the water is the same, but other moves open up."""
    begin, end = _below(len(one) + 1, rng), _below(len(one) + 1, rng)
    for step in range(len(one)):
        if (step < begin) != (step < end):
            one[step], other[step] = other[step], one[step]


@compiled
def _move(table: Choices, top: Choices, kind: int, rng: Generator) -> None:
    """Take some steps from a run, and then give some to a pump. Either may be none.

    So it trims, splits or drops a run; extends, joins or adds one; shifts one; moves some hours to
    another time or pump; or changes a speed.
    """
    steps, sign = table.shape[1], 1 if rng.random() < 0.5 else -1
    # Mostly one, and at times up to a quarter of the period.
    few = int((steps / 4 if steps > 12 else 3.0) ** rng.random() ** 2.5)
    pump = _any_pump(table, True, -1, rng)
    first, length = _any_spell(table[pump], True, rng)
    speed = table[pump, first]
    is_whole = kind == _SHIFT or (kind == _CHANGE_SPEED and rng.random() < 0.5)
    first, length = _part(first, length, steps if is_whole else few, rng)
    length *= kind != _LENGTHEN
    _paint(table[pump], first, length, 0)

    if kind == _SHIFT:
        _paint(table[pump], first + sign * few, length, speed)
    elif kind == _CHANGE_SPEED:
        _paint(table[pump], first, length, speed + sign * (1 <= speed + sign <= top[pump]))
    elif kind != _SHORTEN:
        pump = _any_pump(table, False, pump if rng.random() < _SAME_PUMP else -1, rng)
        first, rest = _any_spell(table[pump], False, rng)
        first, length = _part(first, rest, length if length else few, rng)
        before, after = table[pump, (first - 1) % steps], table[pump, (first + length) % steps]
        touching = before if before > after else after
        _paint(table[pump], first, length, touching if touching else 1 + _below(top[pump], rng))


@compiled
def _any_pump(table: Choices, running: bool, rather: int, rng: Generator) -> int:
    """One that runs at some time, or that rests, if there is any."""
    chosen, highest = 0, 0.0
    for pump in range(len(table)):
        for option in table[pump]:
            if (option > 0) == running:
                draw = rng.random() + (pump == rather)
                if draw > highest:
                    chosen, highest = pump, draw
                break
    return chosen


@compiled
def _any_spell(options: Choices, running: bool, rng: Generator) -> tuple[int, int]:
    """The first step and the length of a run, or of a rest; with no length if there is none."""
    steps, found = len(options), 0
    # A pump that never switches has one long spell, which may begin anywhere.
    first = _below(steps, rng)
    for step in range(steps):
        if options[step] != options[step - 1] and (options[step] > 0) == running:
            found += 1
            first = step if rng.random() * found < 1 else first
    if (options[first] > 0) != running:
        return first, 0
    length = 1
    while length < steps and options[(first + length) % steps] == options[first]:
        length += 1
    return first, length


@compiled
def _part(first: int, length: int, steps: int, rng: Generator) -> tuple[int, int]:
    """So many steps at a spell's head or tail; at times inside it, or else the whole."""
    chance, room = rng.random(), length - steps
    if chance < _WHOLE or room <= 0:
        return first, length
    if chance < _WHOLE + _INSIDE:
        return first + _below(room + 1, rng), steps
    return first + room * (rng.random() < 0.5), steps


@compiled
def _paint(options: Choices, first: int, length: int, option: int) -> None:
    for step in range(first, first + length):
        options[step % len(options)] = option


@compiled
def _below(limit: int, rng: Generator) -> int:
    return int(rng.random() * limit)
