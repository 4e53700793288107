"""One cooling of a population of annealing chains.

Temperatures follow the typical size of a move, and the price of a violation is adjusted to keep
some chains feasible. Each chain takes the first of its moves that passes, or the best of them where
a cooling has under 32 evaluations a variable.
"""

import math
from dataclasses import dataclass, fields

import numpy as np

from wdnopt_core import FAILED, Choices, Floats, Ints, Scores, Search, State
from wdnopt_numerics.annealing import Chains, cooled, progress
from wdnopt_search.memory import Memory
from wdnopt_search.moves import Neighbourhood, Proposals

_HOT, _COLD = 0.8, 0.02
"""The first and last temperatures at full heat, in typical moves."""
_STAGES = 100
_JOIN_STAGE = 85
"""When the best designs known join the population, too late to crowd out its own."""
_JOIN_SHARE = 1 / 16
_FAMILY = 16
_FEASIBLE_SHARE = 0.3
_PENALTIES = (1e-3, 1e4)
_STEPS_A_VARIABLE, _LEAST_STEP, _STEP_SECONDS = 10, 16, 6e-3
_HURRIED_SWEEPS = 2 * _LEAST_STEP
"""A shorter schedule gives a chain under two steps a variable, so each takes its best move."""
_CHUNKS_A_STEP = ((250_000, 2), (2000, 4), (0, 16))
"""By least rate. The slower the evaluator, the more a step gains from being shared among cores."""


@dataclass(frozen=True)
class Schedule:
    number: int
    heat: float
    """From 0 to 1, which melts a design."""
    began: float
    length: float
    """Both in evaluations."""


@dataclass
class _Estimates:
    stage: int = 0
    steps: int = 0
    typical_move: float = 0.0
    """The median change in the objective, once that is known. It is the unit of the merit."""
    simulated_share: float = 0.5
    own_best: float = math.inf


class Cooling:
    """The chains share one temperature, and one penalty that keeps some of them feasible."""

    def __init__(
        self,
        neighbourhood: Neighbourhood,
        schedule: Schedule,
        estimates: _Estimates,
        chains: Chains,
    ) -> None:
        self.schedule, self._estimates, self._chains = schedule, estimates, chains
        self._neighbourhood, self._search = neighbourhood, neighbourhood.search
        self._memory = Memory(self._search, {})
        self._step_size = _step_size(self._search, schedule)

    @staticmethod
    def begun(
        neighbourhood: Neighbourhood, schedule: Schedule, starts: Choices, scores: Scores
    ) -> "Cooling":
        return Cooling(neighbourhood, schedule, _Estimates(), Chains.at(starts, scores, [1.0], 1.0))

    @staticmethod
    def restored(neighbourhood: Neighbourhood, state: State) -> "Cooling":
        chains = Chains(*(state[each.name].copy() for each in fields(Chains)))
        schedule, estimates = state["schedule"].tolist(), state["estimates"].tolist()
        cooling = Cooling(neighbourhood, Schedule(*schedule), _Estimates(*estimates), chains)
        cooling._memory = Memory(neighbourhood.search, state)
        return cooling

    def state(self) -> State:
        return {
            "schedule": np.array([*vars(self.schedule).values()]),
            "estimates": np.array([*vars(self._estimates).values()]),
            **{name: np.asarray(values) for name, values in vars(self._chains).items()},
            **self._memory.state(),
        }

    @property
    def own_best(self) -> float:
        """The best feasible objective that the chains reached with no help from the archive."""
        return self._estimates.own_best

    @property
    def finished(self) -> bool:
        return self._estimates.stage >= _STAGES

    def step(self) -> None:
        """Each chain tries some moves, and takes one that passes Metropolis's test."""
        search, chains, estimates = self._search, self._chains, self._estimates
        # Two standard deviations to spare, so that a batch is seldom short.
        wanted = self._step_size + 2 * math.sqrt(self._step_size)
        tries = math.ceil(wanted / estimates.simulated_share / len(chains))
        proposals = self._neighbourhood.propose(chains.choices, chains.objectives[:, 0], tries)
        ceiling = chains.ceilings(self._temperature(estimates.stage), tries, search.rng)

        moves = self._hopeful(proposals, ceiling)
        moved, spent = proposals.designs(moves), search.evaluations
        most = max(self._step_size, len(chains))
        scores = self._memory.score(moved, most, chains.merit, ceiling.take(moves))
        share = (search.evaluations - spent) / len(scores) * len(moves) / len(ceiling)
        estimates.simulated_share += 0.2 * (max(share, 0.1) - estimates.simulated_share)
        moves = moves[: len(scores)]
        merit = chains.merit(scores.objectives, scores.violation)
        passed = np.flatnonzero(merit <= ceiling.take(moves))

        stage = min(int(self._progress() * _STAGES), _STAGES)
        if stage > estimates.stage or not estimates.typical_move:
            after = proposals.objective.copy()
            after[moves] = np.where(scores.violation < FAILED, scores.objectives[:, 0], np.nan)
            self._measure_moves(after.reshape(tries, len(chains)))
        if self.schedule.length < _HURRIED_SWEEPS * len(search.space):
            passed = passed[np.argsort(merit.take(passed), kind="stable")]
        chains.accept(moves, moved, scores, passed)

        estimates.steps += 1
        # At a rate that can cross the whole range several times in one cooling.
        rate = min(max(300 * len(moves) / self.schedule.length, 0.005), 0.5)
        chains.adapt_penalty(_FEASIBLE_SHARE, rate, _PENALTIES)
        if stage > estimates.stage:
            self._enter(stage)

    def _hopeful(self, proposals: Proposals, ceiling: Floats) -> Ints:
        """The moves that are not already too dear; one at least, so that the budget is spent."""
        objective, violation, _ = proposals
        if violation is None:
            hopeful = objective * self._chains.weights <= ceiling
        else:
            hopeful = self._chains.merit(objective[:, None], violation) <= ceiling
        hopeful[0] = True
        return np.flatnonzero(hopeful)

    def _progress(self) -> float:
        schedule = self.schedule
        # Remembered scores spend nothing, so a frozen population must still come to an end.
        by_steps = self._estimates.steps * self._step_size / (10 * schedule.length)
        return max(progress(self._search, schedule.began, schedule.length), by_steps)

    def _temperature(self, stage: int) -> float:
        """It is 0 until the typical move is known."""
        hot = self.schedule.heat * _HOT
        is_known = self._estimates.typical_move > 0
        return is_known * float(cooled(hot, min(_COLD, hot / 10), stage / _STAGES))

    def _measure_moves(self, after: Floats) -> None:
        with np.errstate(invalid="ignore"):
            change = np.abs(after - self._chains.objectives[:, 0])
        # `np.median` would take about 1% of a search on a small network.
        change = np.sort(change[np.isfinite(change) & (change > 0)])
        if count := len(change):
            before = self._estimates.typical_move
            median = float(change[count // 2] + change[(count - 1) // 2]) / 2
            trust = min(count / 200, 0.5) if before else 1.0
            self._estimates.typical_move = median**trust * (before or 1.0) ** (1 - trust)
            self._chains.weights[0] = 1 / self._estimates.typical_move

    def _enter(self, stage: int) -> None:
        chains, estimates = self._chains, self._estimates
        if estimates.typical_move:
            cooled_by = 1 / self._temperature(stage) - 1 / self._temperature(estimates.stage)
            chains.resample(cooled_by, _FAMILY, self._search.rng)
        if estimates.stage < _JOIN_STAGE:
            feasible = chains.objectives[chains.violation == 0]
            estimates.own_best = float(feasible.min(initial=estimates.own_best))
            if stage >= _JOIN_STAGE:
                self._join_archive()
        estimates.stage = stage

    def _join_archive(self) -> None:
        archive, chains = self._search.archive, self._chains
        merit = chains.merit(chains.objectives, chains.violation)
        worst = np.argsort(-merit, kind="stable")[: math.ceil(_JOIN_SHARE * len(merit))]
        chains.place(worst, archive.choices, archive.scores, np.arange(len(worst)) % len(archive))


def _step_size(search: Search, schedule: Schedule) -> int:
    """How many designs a step simulates."""
    rate = search.context.rate
    # On a short schedule, full batches would leave a chain too few steps to get anywhere.
    size = schedule.length / (_STEPS_A_VARIABLE * len(search.space))
    if search.budget.evaluations is None:
        # Time is what counts, and a small step takes nearly as long as a larger one.
        size = max(size, min(rate * _STEP_SECONDS, schedule.length / _STAGES))
    chunks = next(count for least, count in _CHUNKS_A_STEP if rate >= least)
    is_timed = search.budget.evaluations is None and search.budget.seconds is not None
    size = min(_LEAST_STEP * math.ceil(size / _LEAST_STEP), chunks * search.batch_size)
    if is_timed and search.workers > 1 and rate < _CHUNKS_A_STEP[0][0]:
        # Such a run need not repeat on other workers, so each gets a whole batch in every step.
        return max(size, search.workers * max(search.batch_size, _LEAST_STEP))
    return size
