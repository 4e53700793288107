"""The search through boxes, lowest bound first."""

import heapq
import math
from collections.abc import Iterator
from contextlib import closing, suppress
from itertools import count

import numpy as np

from wdnopt_core import Search
from wdnopt_exact.backends.stepping import News
from wdnopt_exact.branch_and_bound.branches import Branches, suits
from wdnopt_exact.branch_and_bound.branching import Cut, Experience, possible_cuts, worth
from wdnopt_exact.branch_and_bound.split import Splitter
from wdnopt_exact.linear.mixed_integer import MixedInteger
from wdnopt_exact.linear.relaxation import Relaxation, Relaxed
from wdnopt_exact.model.box import EmptyBoxError
from wdnopt_exact.model.incumbent import best_cost, roundings, wander
from wdnopt_exact.model.pipework import Pipework
from wdnopt_exact.model.propagation import propagate, whole_box

_CUTS_TRIED = 4
_TRIALS_TO_TRUST = 2
# The first cuts shape the whole tree, so none is taken on trust.
_BOXES_WITHOUT_TRUST = 30
_FIRST_DESIGNS = 8
_WANDERS_AT = frozenset({1, *(4**power for power in range(2, 16))})
_THRESHOLD = 0.3
_TIE = 1e-8
# Some 500 MB. Beyond it the search goes depth first, which needs no more.
_MOST_PIECES_KEPT = 15_000_000


class Tree:
    def __init__(self, search: Search, works: Pipework, gap: float) -> None:
        self._search, self._works, self._gap = search, works, gap
        self._relaxation = Relaxation(works, lambda: search.stopping)
        self._experience = Experience()
        self._splitter = Splitter(works, lambda: search.stopping)
        self._open: list[tuple[float, int, Relaxed]] = []
        self._numbers = count()
        self._pieces_kept = 0
        self._unresolved = math.inf
        """The least bound of boxes of divided pipes that could be cut no finer."""
        self._boxes = 0

    @property
    def _best(self) -> float:
        return min(best_cost(self._search), self._splitter.cost)

    @property
    def _cutoff(self) -> float:
        return min(self._best, self._works.beyond_any_cost) * (1 - _TIE)

    @property
    def _closed(self) -> bool:
        return self._search.proof.bound >= self._best * (1 - self._gap)

    def grow(self) -> Iterator[None]:
        try:
            for _ in self._steps():
                yield
                if self._search.stopping or self._closed:
                    break
        finally:
            if self._splitter.cost < best_cost(self._search):
                self._search.conclude_with(self._splitter.plan())

    def _steps(self) -> Iterator[None]:
        search, works = self._search, self._works
        search.prove(works.cheapest)
        if not search.archive.feasible and (works.forest.chords or not suits(works)):
            search.evaluate(search.first_designs(_FIRST_DESIGNS))
        yield
        with suppress(EmptyBoxError):
            cutoff = self._best * (1 - _TIE)
            root = self._relaxation.solve(whole_box(works), self._cutoff)
            search.prove(root.bound)
            yield from self._seek_designs(root)
            if not works.forest.chords and not works.divisible.any():
                # Where simulation rejects one method's design, the next takes over.
                if suits(works):
                    yield from self._follow(Branches(root).solve(), cutoff)
                program = MixedInteger(root.box, search, self._gap)
                with closing(program.solve()) as reports:
                    yield from self._follow(reports, cutoff)
                if not program.finished:
                    return
            self._keep(root)
        while self._open:
            yield from self._explore()
            self._prove()
            yield
        self._prove()
        yield

    def _follow(self, reports: Iterator[News], cutoff: float) -> Iterator[None]:
        """Take in the reports on a box that lacks only designs dearer than `cutoff`."""
        for news in reports:
            if news.design is not None:
                self._search.evaluate(news.design[None])
            self._search.prove(min(news.bound, cutoff))
            yield

    def _explore(self) -> Iterator[None]:
        """Divide the box with the lowest bound; or, short of memory, see it to its end."""
        stack = [heapq.heappop(self._open)[2]]
        self._pieces_kept -= len(stack[0].box.pieces)
        while stack:
            if (relaxed := stack.pop()).bound >= self._cutoff:
                continue
            self._boxes += 1
            yield from self._seek_designs(relaxed)
            halves: list[Relaxed] = []
            yield from self._divide(relaxed, halves)
            if self._pieces_kept > _MOST_PIECES_KEPT:
                stack += sorted(halves, key=lambda half: -half.bound)
            else:
                for half in halves:
                    self._keep(half)

    def _seek_designs(self, relaxed: Relaxed) -> Iterator[None]:
        search, works = self._search, self._works
        designs = roundings(search, relaxed.shares)
        search.evaluate(designs)
        yield
        if works.divisible.any():
            self._splitter.try_flows(relaxed)
        elif self._boxes in _WANDERS_AT:
            step_cost = (works.dearest - works.cheapest) / max((works.sizes - 1).sum(), 1)
            seeds = np.concatenate([search.archive.choices, designs])
            yield from wander(search, seeds, step_cost * _THRESHOLD)

    def _divide(self, relaxed: Relaxed, halves: list[Relaxed]) -> Iterator[None]:
        """Try the most promising cuts, and leave the best one's surviving halves in `halves`."""
        experience, most = self._experience, -math.inf
        cuts = sorted(possible_cuts(relaxed), key=experience.expected, reverse=True)
        if not cuts:
            self._settle(relaxed)
        for place, cut in enumerate(cuts[:_CUTS_TRIED]):
            trusted = experience.trials(cut) >= _TRIALS_TO_TRUST
            if place and trusted and self._boxes > _BOXES_WITHOUT_TRUST:
                continue
            sides = self._sides(relaxed, cut)
            bounds = [side.bound for side in sides] + [self._cutoff] * (2 - len(sides))
            gained = worth([max(bound - relaxed.bound, 0) for bound in bounds])
            experience.learn(cut, gained)
            if gained > most or not sides:
                most, halves[:] = gained, sides
            yield
            if not sides:
                break

    def _sides(self, relaxed: Relaxed, cut: Cut) -> list[Relaxed]:
        sides = []
        for upper in (False, True):
            with suppress(EmptyBoxError):
                box = propagate(cut.side(relaxed.box, upper), rounds=1)
                sides.append(self._relaxation.solve(box, self._cutoff, relaxed))
        return sides

    def _settle(self, relaxed: Relaxed) -> None:
        """A box of one design is closed by simulating it."""
        works = self._works
        design = np.where(relaxed.box.options(), works.cost, np.inf).argmin(axis=1)
        scores = self._search.evaluate(design[None, :-1].astype(np.int16))
        if works.divisible.any() or np.isinf(scores.violation[0]):
            self._unresolved = min(self._unresolved, relaxed.bound)

    def _keep(self, relaxed: Relaxed) -> None:
        heapq.heappush(self._open, (relaxed.bound, next(self._numbers), relaxed))
        self._pieces_kept += len(relaxed.box.pieces)

    def _prove(self) -> None:
        lowest = self._open[0][0] if self._open else math.inf
        self._search.prove(min(lowest, self._unresolved, self._best * (1 - _TIE)))
