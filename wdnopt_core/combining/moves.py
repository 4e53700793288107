"""Starts and moves for several problems, from those that each offers."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, cast

import numpy as np

from wdnopt_core.arrays import Bools, Choices, Ints
from wdnopt_core.combining.part import Part
from wdnopt_core.interfaces.blame import blaming
from wdnopt_core.interfaces.context import Context
from wdnopt_core.interfaces.offers import OffersMoves, OffersStarts
from wdnopt_core.interfaces.problem import Space
from wdnopt_core.interfaces.solver import Scores

if TYPE_CHECKING:
    from wdnopt_core.runtime.searching.search import Search

_TOGETHER = 0.25
"""How often a second problem moves too: a smaller pipe may need another hour of pumping."""
_DRAWS = 6
_SECOND_STEP, _LONG_STEP = 0.4, 0.15
_STARTS_A_PART = 50


def neighbours(
    parts: Sequence[Part],
    zone: Ints,
    is_idle: Bools,
    choices: Choices,
    rng: np.random.Generator,
    context: Context,
) -> Choices:
    """A second problem moves in the zone of the first: a larger tank, and its pump's triggers.

    `zone` is by variable, and `is_idle` by candidate and variable, as in `Places`.
    """
    moved = choices.copy()
    weight = np.sqrt([(part.plan.space.sizes > 1).sum() for part in parts])
    if not weight.any():
        return moved
    first, second = rng.choice(len(parts), (2, len(choices)), p=weight / weight.sum())
    second[(rng.random(len(choices)) >= _TOGETHER) | (second == first)] = -1
    for chosen, draws in ((first, 1 + 2 * bool(is_idle.any())), (second, _DRAWS)):
        near = zone[(moved != choices).argmax(axis=1)]
        for number, part in enumerate(parts):
            if not len(rows := np.flatnonzero(chosen == number)):
                continue
            own = part.own(choices[rows])
            drawn = _drawn(part, np.tile(own, (draws, 1)), rng, context).reshape(draws, *own.shape)
            acts = (drawn != own) & ~is_idle[rows, part.variables]
            merit = acts.any(axis=2) * 1
            if chosen is second:
                merit += (acts & (zone[part.variables] == near[rows, None])).any(axis=2)
            moved[rows, part.variables] = drawn[merit.argmax(axis=0), np.arange(len(rows))]
    return moved


def _drawn(part: Part, own: Choices, rng: np.random.Generator, context: Context) -> Choices:
    if isinstance(part.plan, OffersMoves):
        with blaming(part.problem):
            return part.plan.neighbours(own, rng, part.context(context))
    return _stepped(part.plan.space, own, rng)


def _stepped(space: Space, choices: Choices, rng: np.random.Generator) -> Choices:
    """One or two variables of each row, moved to the next option or at times to any."""
    rows = np.arange(len(choices))
    rows = np.append(rows, rows[rng.random(len(rows)) < _SECOND_STEP])
    variable = rng.choice(np.flatnonzero(space.sizes > 1), len(rows))
    size, old = space.sizes[variable], choices[rows, variable]
    step = rng.choice((-1, 1), len(rows))
    near = np.where((old + step < 0) | (old + step >= size), old - step, old + step)
    is_near = space.ordered[variable] & (rng.random(len(rows)) > _LONG_STEP)
    choices[rows, variable] = np.where(is_near, near, (old + rng.integers(1, size)) % size)
    return choices


def in_turn(parts: Sequence[Part]) -> list[Part]:
    """Those with no design today go first, since the others cannot be judged until they have."""
    return sorted(parts, key=lambda part: part.plan.nearest_existing() is not None)


def like_today(parts: Sequence[Part]) -> Choices:
    each = (
        part.plan.space.sizes - 1 if (own := part.plan.nearest_existing()) is None else own
        for part in parts
    )
    return np.concatenate(list(each)).astype(np.int16)


def starts(parts: Sequence[Part], search: "Search") -> Choices:
    """Each problem in turn suggests starts, with the others held at the best so far."""
    found = like_today(parts)[None]
    scores = search.evaluate(found)
    offering = [part for part in in_turn(parts) if isinstance(part.plan, OffersStarts)]
    if any(part.problem.role == "equips" for part in parts):
        # Pipes or valves that are chosen first would do what a tank or a pump may do for less.
        offering = [p for p in offering if p.problem.role or p.plan.nearest_existing() is None]
    for number, part in enumerate(offering):
        held = found[scores.order()[0]]
        own = search.part(part.variables, held, 1 / (len(offering) - number))
        with blaming(part.problem):
            offered = cast("OffersStarts", own.plan).starts(own)[:_STARTS_A_PART]
        whole = np.tile(held, (len(offered), 1))
        whole[:, part.variables] = offered
        found, scores = (
            np.concatenate([found, whole]),
            Scores.join([scores, search.evaluate(whole)]),
        )
    return found[scores.order()]
