"""Larger changes to triggers, for a study in which the pumps and tanks change too.

Today's levels may then be far from right, and a small change to a standby pump does nothing.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from wdnopt_core import Choices, Floats
from wdnopt_pumping.network.trigger_moves import even_levels, nudged
from wdnopt_pumping.network.triggers import Trigger

_RECAST, _BY_PRICE, _ALL_PERIODS, _WHOLE_STATION = 0.45, 0.4, 0.3, 0.35


def recast(triggers: Sequence[Trigger], values: Choices, rng: np.random.Generator) -> Choices:
    """Some rows get new levels for a trigger, and the rest a nudge. A station may follow it."""
    moved = nudged(triggers, values, rng)
    edges = np.cumsum([0, *(len(trigger.sizes) for trigger in triggers)])
    levels = [slice(first, after - 1) for first, after in pairwise(edges)]
    leader = edges.searchsorted((moved != values).argmax(axis=1), side="right") - 1
    is_recast, is_followed = rng.random((2, len(values))) < ((_RECAST,), (_WHOLE_STATION,))
    leader[is_recast] = rng.integers(len(triggers), size=is_recast.sum())
    moved[is_recast] = values[is_recast]
    for number in np.unique(leader):
        trigger, own = triggers[number], levels[number]
        if len(rows := np.flatnonzero((leader == number) & is_recast)):
            moved[rows, own] = _new_levels(trigger, values[rows, own], rng)
        if not len(rows := np.flatnonzero((leader == number) & is_followed)):
            continue
        # Or else the tank's next pump would take over, and nothing would change.
        shift = even_levels(trigger, moved[rows, own]) - even_levels(trigger, values[rows, own])
        for other, its in zip(triggers, levels, strict=True):
            if other is not trigger and (other.tank, other.periods) == (
                trigger.tank,
                trigger.periods,
            ):
                pairs = even_levels(other, values[rows, its]) + shift
                moved[rows, its] = pairs.clip(0, len(other.levels) - 2).reshape(len(rows), -1)
    return moved


def _new_levels(trigger: Trigger, levels: Choices, rng: np.random.Generator) -> Choices:
    """A narrow band at any height, in one period or in all; or heights that follow the price."""
    pairs, top = even_levels(trigger, levels), max(len(trigger.levels) - 3, 0)
    count, periods = pairs.shape[:2]
    height = np.repeat(np.minimum(1.3 * rng.random((count, 1)), 1), periods, axis=1)
    is_changed = np.arange(periods) == rng.integers(periods, size=(count, 1))
    is_changed |= rng.random((count, 1)) < _ALL_PERIODS
    if trigger.periods:
        by_price = np.flatnonzero(rng.random(count) < _BY_PRICE)
        height[by_price], is_changed[by_price] = _by_price(trigger, len(by_price), rng), True
    gap = top * rng.uniform(0.03, 0.25, (count, 1))
    start = height * (top - gap)
    new = np.stack([start, start + gap], axis=2).round().astype(np.int16)
    return np.where(is_changed[..., None], new, pairs).reshape(count, -1)


def _by_price(trigger: Trigger, count: int, rng: np.random.Generator) -> Floats:
    """Full where energy is cheapest, lowest where it is dearest, and anywhere between."""
    dearness = np.array([period.dearness for period in trigger.periods])
    lowness = np.where(dearness % 1, rng.random((count, len(dearness))), dearness)
    lowness[:, [period.precedes_dearer for period in trigger.periods]] **= 3
    return np.asarray(1 - lowness * rng.uniform(0.3, 0.95, (count, 1)))
