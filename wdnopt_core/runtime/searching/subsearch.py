"""A search inside another: on some of its variables, or with a share of its budget."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from wdnopt_core.arrays import Choices, Floats, Ints
from wdnopt_core.inputs.budget import Budget
from wdnopt_core.interfaces.batch import Batch
from wdnopt_core.interfaces.solver import Scores
from wdnopt_core.interfaces.view import View
from wdnopt_core.runtime.searching.archive import Archive
from wdnopt_core.runtime.searching.governing import Sieve
from wdnopt_core.runtime.searching.review import Review
from wdnopt_core.runtime.searching.search import Search


class SubSearch(Search):
    """It counts its own evaluations and seconds from 0, and the outer search does all its scoring.

    So it still scores once its share is spent, for as long as the outer budget lasts.
    """

    def __init__(self, outer: Search, view: View, share: float) -> None:
        self._outer, self._view = outer, view
        super().__init__(outer._assembly, _share_of(outer, share), seed=0)
        self.context = replace(view.context(outer.context), budget=self.budget)
        self.plan, self.space = self.context.plan, self.context.plan.space
        self.rng, self.workers, self.governing = outer.rng, outer.workers, outer.governing
        self.review = Review(self.context)
        self.other_edits = outer.other_edits.followed_by(view.other_edits)
        self.starts = view.own(outer.starts)
        self._has_own_variables = type(view) is not View
        if self._has_own_variables:
            self.archive = Archive(len(self.space), self.objective_count)
            self.evaluate(self.starts)
        else:
            self.archive = outer.archive

    def evaluate(self, choices: Choices, *, is_wanted: Sieve | None = None) -> Scores:
        choices = self.space.checked(choices)
        with self._counting():
            scores = self._outer.evaluate(self._view.whole(choices), is_wanted=is_wanted)
        if self._has_own_variables and (is_scored := scores.violation < np.inf).any():
            self.archive.add(choices[is_scored], scores[is_scored])
        return scores

    def screen(self, choices: Choices) -> Scores:
        with self._counting():
            return self._outer.screen(self._view.whole(choices))

    def floor(self, choices: Choices) -> Scores:
        return self._outer.floor(self._view.whole(choices))

    def preview(self, choices: Choices) -> Scores:
        return self._outer.preview(self._view.whole(choices))

    def simulate(
        self,
        choices: Choices,
        cases: Ints | None = None,
        *,
        stage: str = "",
        scenario: int | None = None,
    ) -> Batch:
        with self._counting():
            whole = self._view.whole(choices)
            batch = self._outer.simulate(whole, cases, stage=stage, scenario=scenario)
        return self._view.batch(batch)

    def excess(self, choices: Choices, cases: Ints) -> Floats:
        with self._counting():
            return self._outer.excess(self._view.whole(choices), cases)

    def perturbed(self, choices: Choices, runs: int) -> Floats:
        with self._counting():
            return self._outer.perturbed(self._view.whole(choices), runs)

    def governing_samples(self, choices: Choices) -> Ints:
        return self._outer.governing_samples(self._view.whole(choices))

    def spend(self, evaluations: int) -> None:
        with self._counting():
            self._outer.spend(evaluations)

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._began

    @seconds.setter
    def seconds(self, spent: float) -> None:
        refunded = self.seconds - spent
        self._began += refunded
        self._outer.seconds -= refunded

    @property
    def stopping(self) -> bool:
        return self._outer.stopping or super().stopping

    @property
    def interrupted(self) -> bool:
        return self._outer.interrupted

    @interrupted.setter
    def interrupted(self, is_so: bool) -> None:
        self._outer.interrupted |= is_so

    @contextmanager
    def _counting(self) -> Iterator[None]:
        before = self._outer.evaluations
        try:
            yield
        finally:
            self.evaluations += self._outer.evaluations - before


def _share_of(search: Search, share: float) -> Budget:
    """A share of no budget is one of the evaluations until the search's next review."""
    budget = search.budget
    if budget.is_unlimited and share == 1:
        return budget
    seconds = None if budget.seconds is None else max(share * search.seconds_left, 1e-6)
    if budget.is_by_the_clock:
        return Budget(seconds=seconds)
    return Budget(seconds=seconds, evaluations=max(math.ceil(share * search.evaluations_left), 1))
