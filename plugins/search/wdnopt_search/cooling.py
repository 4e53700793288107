"""One cooling of a population of annealing chains."""

import math
from dataclasses import dataclass

import numpy as np

from wdnopt_core import FAILED, Choices, Floats, Ints, Scores, Search, State
from wdnopt_search.memory import Memory
from wdnopt_search.moves import Neighbourhood, Proposals

_HOT, _COLD = 0.8, 0.02
"""The first and last temperatures at full heat, in typical moves."""
_STAGES = 100
_JOIN_STAGE = 85
"""When the best designs known join the population, too late to crowd out its own."""
_JOIN_SHARE = 1 / 16
_TRIBE = 16
_FEASIBLE_SHARE = 0.3
_WEIGHTS = (1e-3, 1e4)
_STEPS_A_VARIABLE, _LEAST_STEP, _STEP_SECONDS = 10, 16, 6e-3
_HURRIED_SWEEPS = 2 * _LEAST_STEP
"""A shorter course gives a chain under two steps a variable, so each takes its best move."""
_CHUNKS_A_STEP = ((250_000, 2), (2000, 4), (0, 16))
"""By least rate. The slower the evaluator, the more a step gains from being shared among cores."""


@dataclass(frozen=True)
class Course:
    number: int
    heat: float
    """From 0 to 1, which melts a design."""
    began: float
    length: float
    """Both in evaluations."""


@dataclass
class _Gauges:
    stage: int = 0
    steps: int = 0
    typical_move: float = 0.0
    """The median change in the objective, once that is known."""
    weight: float = 1.0
    """The price of one unit of violation, in typical moves."""
    simulated_share: float = 0.5
    own_best: float = math.inf


class Cooling:
    """A chain minimises objective + weight × violation. The weight keeps some chains feasible."""

    def __init__(
        self, neighbourhood: Neighbourhood, course: Course, gauges: _Gauges, arrays: State
    ) -> None:
        self.course = course
        self._neighbourhood = neighbourhood
        self._search = search = neighbourhood.search
        self._gauges = gauges
        self._choices: Choices = arrays["choices"].copy()
        self._objective: Floats = arrays["objective"].copy()
        self._violation: Floats = arrays["violation"].copy()
        self._memory = Memory(search, arrays)
        self._step_size = _step_size(search, course)

    @staticmethod
    def begun(
        neighbourhood: Neighbourhood, course: Course, starts: Choices, scores: Scores
    ) -> "Cooling":
        arrays: State = {
            "choices": starts,
            "objective": scores.objectives[:, 0],
            "violation": scores.violation,
        }
        return Cooling(neighbourhood, course, _Gauges(), arrays)

    @staticmethod
    def restored(neighbourhood: Neighbourhood, state: State) -> "Cooling":
        course, gauges = Course(*state["course"].tolist()), _Gauges(*state["gauges"].tolist())
        return Cooling(neighbourhood, course, gauges, state)

    def state(self) -> State:
        return {
            "course": np.array([*vars(self.course).values()]),
            "gauges": np.array([*vars(self._gauges).values()]),
            "choices": self._choices,
            "objective": self._objective,
            "violation": self._violation,
            **self._memory.state(),
        }

    @property
    def own_best(self) -> float:
        """The best feasible objective that the chains reached with no help from the archive."""
        return self._gauges.own_best

    @property
    def finished(self) -> bool:
        return self._gauges.stage >= _STAGES

    def step(self) -> None:
        """Each chain tries some moves, and takes one that passes Metropolis's test."""
        search, gauges, count = self._search, self._gauges, len(self._choices)
        # Two standard deviations to spare, so that a batch is seldom short.
        wanted = self._step_size + 2 * math.sqrt(self._step_size)
        tries = math.ceil(wanted / gauges.simulated_share / count)
        proposals = self._neighbourhood.propose(self._choices, self._objective, tries)
        slack = self._temperature(gauges.stage) * search.rng.standard_exponential((tries, count))
        ceiling = (self._merit(self._objective, self._violation) + slack).ravel()

        rows = self._hopeful(proposals, ceiling)
        moved, spent = proposals.designs(rows), search.evaluations
        most = max(self._step_size, count)
        objective, violation = self._memory.score(moved, most, self._merit, ceiling.take(rows))
        share = (search.evaluations - spent) / len(objective) * len(rows) / len(ceiling)
        gauges.simulated_share += 0.2 * (max(share, 0.1) - gauges.simulated_share)
        rows = rows[: len(objective)]
        merit = self._merit(objective, violation)
        passed = np.flatnonzero(merit <= ceiling.take(rows))

        stage = min(int(self._progress() * _STAGES), _STAGES)
        if stage > gauges.stage or not gauges.typical_move:
            after = proposals.objective.copy()
            after[rows] = np.where(violation < FAILED, objective, np.nan)
            self._measure_moves(after.reshape(tries, count))
        if self.course.length < _HURRIED_SWEEPS * len(search.space):
            passed = passed[np.argsort(merit.take(passed), kind="stable")]
        first = np.full(count, len(passed))
        np.minimum.at(first, rows.take(passed) % count, np.arange(len(passed)))
        movers = np.flatnonzero(first < len(passed))
        taken = passed.take(first.take(movers))
        self._place(movers, moved.take(taken, axis=0), objective.take(taken), violation.take(taken))
        gauges.steps += 1
        self._adapt_weight(len(rows))
        if stage > gauges.stage:
            self._enter(stage)

    def _hopeful(self, proposals: Proposals, ceiling: Floats) -> Ints:
        """The moves that are not already too dear; one at least, so that the budget is spent."""
        objective, violation, _ = proposals
        hopeful = (objective if violation is None else self._merit(objective, violation)) <= ceiling
        hopeful[0] = True
        return np.flatnonzero(hopeful)

    def _place(self, chains: Ints, choices: Choices, objective: Floats, violation: Floats) -> None:
        self._choices[chains] = choices
        self._objective[chains], self._violation[chains] = objective, violation

    def _progress(self) -> float:
        course, search = self.course, self._search
        spent = search.evaluations - course.began
        by_evaluations = spent / max(min(course.length, spent + search.evaluations_left), 1)
        # Remembered scores spend nothing, so a frozen population must still come to an end.
        return max(by_evaluations, self._gauges.steps * self._step_size / (10 * course.length))

    def _temperature(self, stage: int) -> float:
        hot = self.course.heat * _HOT
        cold = min(_COLD, hot / 10)
        return float(self._gauges.typical_move * hot * (cold / hot) ** (stage / _STAGES))

    def _merit(self, objective: Floats, violation: Floats) -> Floats:
        weight = self._gauges.weight * (self._gauges.typical_move or 1.0)
        if violation.max(initial=0) >= FAILED:
            objective = np.where(violation >= FAILED, 0.0, objective)
        return objective + weight * violation

    def _measure_moves(self, after: Floats) -> None:
        with np.errstate(invalid="ignore"):
            change = np.abs(after - self._objective)
        # `np.median` would take about 1% of a search on a small network.
        change = np.sort(change[np.isfinite(change) & (change > 0)])
        if count := len(change):
            gauges, median = self._gauges, float(change[count // 2] + change[(count - 1) // 2]) / 2
            trust = min(count / 200, 0.5) if gauges.typical_move else 1.0
            gauges.typical_move = median**trust * (gauges.typical_move or 1.0) ** (1 - trust)

    def _adapt_weight(self, tried: int) -> None:
        """At a pace that can cross the whole range several times in one cooling."""
        lack = _FEASIBLE_SHARE - np.count_nonzero(self._violation == 0) / len(self._violation)
        pace = min(max(300 * tried / self.course.length, 0.005), 0.5)
        weight = self._gauges.weight * math.exp(pace * lack)
        self._gauges.weight = min(max(weight, _WEIGHTS[0]), _WEIGHTS[1])

    def _enter(self, stage: int) -> None:
        gauges = self._gauges
        if gauges.typical_move:
            self._resample(1 / self._temperature(stage) - 1 / self._temperature(gauges.stage))
        if gauges.stage < _JOIN_STAGE:
            feasible = self._objective[self._violation == 0]
            gauges.own_best = float(feasible.min(initial=gauges.own_best))
            if stage >= _JOIN_STAGE:
                self._join_archive()
        gauges.stage = stage

    def _resample(self, cooled_by: float) -> None:
        """Copy good chains over poor ones, by Boltzmann's weights (population annealing).

        Each tribe keeps its size, so that one early winner cannot take the whole population.
        """
        merit, count = self._merit(self._objective, self._violation), len(self._choices)
        tribe = np.arange(count) // _TRIBE
        least = np.minimum.reduceat(merit, np.arange(0, count, _TRIBE))
        weight = np.exp(-cooled_by * (merit - least[tribe]))
        edges = np.cumsum(weight * (np.bincount(tribe) / np.bincount(tribe, weight))[tribe])
        marks = self._search.rng.random() + np.arange(count)
        rows = np.searchsorted(edges, marks).clip(max=count - 1)
        self._place(
            np.arange(count), self._choices[rows], self._objective[rows], self._violation[rows]
        )

    def _join_archive(self) -> None:
        archive, merit = self._search.archive, self._merit(self._objective, self._violation)
        worst = np.argsort(-merit, kind="stable")[: math.ceil(_JOIN_SHARE * len(merit))]
        rows = np.arange(len(worst)) % len(archive)
        scores = archive.scores[rows]
        self._place(worst, archive.choices[rows], scores.objectives[:, 0], scores.violation)


def _step_size(search: Search, course: Course) -> int:
    """How many designs a step simulates."""
    rate = search.context.rate
    # On a short course, full batches would leave a chain too few steps to get anywhere.
    size = course.length / (_STEPS_A_VARIABLE * len(search.space))
    if search.budget.evaluations is None:
        # Time is what counts, and a small step takes nearly as long as a larger one.
        size = max(size, min(rate * _STEP_SECONDS, course.length / _STAGES))
    chunks = next(count for least, count in _CHUNKS_A_STEP if rate >= least)
    is_timed = search.budget.evaluations is None and search.budget.seconds is not None
    size = min(_LEAST_STEP * math.ceil(size / _LEAST_STEP), chunks * search.batch_size)
    if is_timed and search.workers > 1 and rate < _CHUNKS_A_STEP[0][0]:
        # Such a run need not repeat on other workers, so each gets a whole batch in every step.
        return max(size, search.workers * max(search.batch_size, _LEAST_STEP))
    return size
