"""Starts and moves for several problems, from those that each offers."""

from collections.abc import Sequence
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from wdnopt_core.arrays import Bools, Choices, Floats, Ints
from wdnopt_core.combining.edits import merged
from wdnopt_core.combining.part import Part
from wdnopt_core.interfaces.batch import Batch
from wdnopt_core.interfaces.context import Context
from wdnopt_core.interfaces.offers import OffersMoves, OffersStarts
from wdnopt_core.interfaces.problem import Space
from wdnopt_core.interfaces.solver import Scores
from wdnopt_core.model.edits import Edits

if TYPE_CHECKING:
    from wdnopt_core.runtime.search import Search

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


def starts(parts: Sequence[Part], search: "Search", today: Choices) -> Choices:
    """Each problem in turn suggests starts, with the others held at the best so far."""
    found, scores = today[None], search.evaluate(today[None])
    offering = [part for part in parts if isinstance(part.plan, OffersStarts)]
    if any(part.problem.role == "equips" for part in parts):
        # Pipes or valves that are chosen first would do what a tank or a pump may do for less.
        offering = [part for part in offering if part.problem.role is not None]
    for number, part in enumerate(offering):
        own = _PartSearch(search, part, found[scores.order()[0]], 1 / (len(offering) - number))
        own.other_edits = merged(p.plan.edits(p.own(own.rest)) for p in parts if p is not part)
        offered = cast("OffersStarts", part.plan).starts(cast("Search", own))
        whole = own.whole(offered[:_STARTS_A_PART])
        found, scores = (
            np.concatenate([found, whole]),
            Scores.join([scores, search.evaluate(whole)]),
        )
    return found[scores.order()]


class _PartSearch:
    """A search over one problem's variables, with a share of what is left of the budget."""

    def __init__(self, search: "Search", part: Part, rest: Choices, share: float) -> None:
        self._search, self._part, self.rest, self._share = search, part, rest, share
        self.plan, self.space = part.plan, part.plan.space
        self.context = part.context(search.context)
        self.starts = part.own(search.starts)
        self.other_edits = Edits()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._search, name)

    @property
    def archive(self) -> SimpleNamespace:
        archive = self._search.archive
        choices = self._part.own(archive.choices)
        return SimpleNamespace(choices=choices, scores=archive.scores, feasible=archive.feasible)

    @property
    def evaluations_left(self) -> float:
        return self._search.evaluations_left * self._share

    @property
    def seconds_left(self) -> float:
        return self._search.seconds_left * self._share

    def whole(self, choices: Choices) -> Choices:
        whole = np.tile(self.rest, (len(choices), 1))
        whole[:, self._part.variables] = choices
        return whole

    def evaluate(self, choices: Choices) -> Scores:
        return self._search.evaluate(self.whole(choices))

    def floor(self, choices: Choices) -> Scores:
        return self._search.floor(self.whole(choices))

    def simulate(self, choices: Choices, cases: Ints | None = None) -> Batch:
        return self._part.batch(self._search.simulate(self.whole(choices), cases))

    def excess(self, choices: Choices, cases: Ints) -> Floats:
        return self._search.excess(self.whole(choices), cases)
