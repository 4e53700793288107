"""The solver `system_search`.

A run over time is slow and there are many variables, so it follows one design and wastes little.
The hydraulics choose the pipes to try. Changes in different places seldom interfere, so all that
gain in one step are tried together in the next.
"""

from collections.abc import Iterator

import numpy as np

from wdnopt_core import FAILED, Choices, Context, Floats, Scores, Search, Solver, State
from wdnopt_numerics.annealing import Chains, cooled
from wdnopt_search.system.penalty import FIRST_PENALTY, Penalty
from wdnopt_search.system.proposals import Proposer
from wdnopt_search.system.racing import Race

_STEP, _STARTS = 32, 8
_HOT, _COLD = 1.5e-3, 5e-5
"""The first and last temperatures, as shares of the objective."""
_IDLE_STEPS = 15
"""For how long a variable is left alone once a change to it has made no difference."""
_LEAST_TEMPERATURE = 0.1
"""As a share of what the design's own violation costs."""
_ONLY = np.zeros(1, np.intp)
_PROPOSED, _PREVIEWED = 2, 1.5
"""Moves for each that is tried."""
_HOPELESS = 3e-3
"""A loss that few moves win back, as a share of the objective."""
_MOST_CARRIED = 12
_SCALE_QUANTILE = 0.75
_LAST_SHARE_OF_THE_FIRST = 0.2
_RETURNS = (0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95)
"""How far through the budget the best design, or the closest, competes with the moves."""
_MANY_VARIABLES, _MANY_CASES = 60, 30
_CHECKED_SHARE, _CLOSING = 0.15, 0.97
_UNCHECKED_GAIN = 0.015
"""As a share of the objective: how much the design may gain before it is tried in every case."""


class SystemSearch(Solver):
    """Anneals one design of a whole system, with guided moves that it joins where they gain."""

    name = "system_search"
    since_api = 3
    several_objectives = True
    resumes = True
    follows_cases = True

    def preference(self, context: Context) -> int:
        plan = context.plan
        is_equipped = len(plan.levers.tanks) or len(plan.levers.pumps)
        is_mixed = len(plan.parts()) > 1 and context.loading.extended and is_equipped
        return 20 if is_mixed and len(plan.space) >= _MANY_VARIABLES else 0

    def solve(self, search: Search) -> Iterator[State]:
        walk = _Walk(search, search.saved or _start(search))
        while True:
            walk.step()
            yield walk.state()


def _start(search: Search) -> State:
    starts = search.starts if len(search.starts) else search.first_designs(_STARTS)
    design = starts[search.evaluate(starts).order()[0]]
    if not search.archive.feasible:
        # Or else it would first undo whatever only the other cases need, such as a reserve.
        search.governing.add_failing(design[None], search.archive)
    return {
        "design": design,
        "guide": design,
        "needs": np.empty(0),
        "carried": starts[:0],
        "estimates": np.array([FIRST_PENALTY, 0.0, 0.0]),
    }


class _Walk:
    """One chain, whose merit is in shares of its own objectives."""

    def __init__(self, search: Search, state: State) -> None:
        self._search = search
        self._carried: Choices = state["carried"]
        penalty, self._progress, violation = state["estimates"].tolist()
        scores = Scores(np.ones((1, search.objective_count)), np.array([violation]))
        self._chain = Chains.at(state["design"][None], scores, scores.objectives[0], penalty)
        self._proposer = Proposer(search, state["guide"], state["needs"])
        self._checked: Choices = state.get("checked", state["design"])
        """The last design that was no worse in the other cases than in those that govern."""
        self._unchecked_gain = float(state.get("unchecked_gain", 0.0))
        self._idle_steps = np.array(state.get("idle_steps", np.zeros(len(search.space), np.intp)))
        violations = state.get("violations", np.empty(0))
        self._penalty = Penalty(search, violations, was_relaxed=bool(state.get("was_relaxed")))
        self._race = Race(search, is_on=bool(state.get("is_racing")))

    def state(self) -> State:
        return {
            "design": self._design,
            "guide": self._proposer.guide,
            "needs": self._proposer.needs,
            "carried": self._carried,
            "idle_steps": self._idle_steps,
            "checked": self._checked,
            "unchecked_gain": np.array(self._unchecked_gain),
            "violations": self._penalty.violations,
            "was_relaxed": np.array(self._penalty.was_relaxed),
            "is_racing": np.array(self._race.is_on),
            "estimates": np.array([self._chain.penalty, self._progress, self._chain.violation[0]]),
        }

    @property
    def _design(self) -> Choices:
        return np.array(self._chain.choices[0])

    @property
    def _step_size(self) -> int:
        return _STEP * (self._search.workers if self._search.budget.is_by_the_clock else 1)

    def step(self) -> None:
        """The design is scored again each time, since more scenarios may have come to govern."""
        search, chain = self._search, self._chain
        advance = self._advance()
        fresh = self._hopeful(self._step_size - 1 - len(self._carried))
        tried = np.concatenate([chain.choices, self._carried, fresh])
        # In a race, the archive gets only what has held in perturbed runs too.
        is_archived = not (self._race.is_on and search.archive.feasible) and self._is_checking()
        scores = search.evaluate(tried) if is_archived else search.screen(tried)
        self._note_idle(tried, scores)
        merit = self._merit(scores)
        temperature = float(cooled(_HOT, _COLD, self._progress))
        # At a high penalty, a design that just fails would otherwise never move again.
        least = _LEAST_TEMPERATURE * chain.penalty * min(float(chain.violation[0]), 1.0)
        # With Gumbel's noise, the least is a draw from Boltzmann's distribution.
        noise = np.maximum(temperature, least) * search.rng.gumbel(size=len(merit))
        chosen, raced = self._chosen(tried, scores, merit - noise)
        gains = np.flatnonzero(merit < merit[0] - temperature)
        gains = gains[np.argsort(merit[gains], kind="stable")]
        self._carried = _joined(self._design, tried[chosen], tried[gains])
        chain.place(_ONLY, tried, raced, _ONLY + chosen)
        self._race.probe(self._design, float(chain.violation[0]))
        steps = (search.evaluations + search.evaluations_left) / self._step_size
        self._penalty.adapt(
            chain, self._progress, advance, steps, saw_feasible=bool(scores.feasible.any())
        )
        if max(scores.violation[0], scores.violation[chosen]) < FAILED:
            gain = chain.weights @ (scores.objectives[0] - scores.objectives[chosen])
            self._unchecked_gain = max(self._unchecked_gain + gain, 0.0)
        if self._unchecked_gain > _UNCHECKED_GAIN:
            self._check()

    def _chosen(self, tried: Choices, scores: Scores, merit: Floats) -> tuple[int, Scores]:
        """The row that the chain goes to, and the scores with what a race has shown."""
        if not len(rows := self._race.finalists(scores, merit)):
            return int(merit.argmin()), scores
        violation = scores.violation.copy()
        violation[rows] = self._race.run(tried[rows], violation[rows])
        if self._is_checking():
            self._search.evaluate(tried[rows[violation[rows] == 0]])
        added = self._chain.penalty * (violation[rows] - scores.violation[rows])
        return int(rows[np.argmin(merit[rows] + added)]), Scores(scores.objectives, violation)

    def _note_idle(self, tried: Choices, scores: Scores) -> None:
        """Such as the levels of a standby pump. The first row is the design itself."""
        is_same = (scores.objectives == scores.objectives[0]).all(axis=1)
        is_same &= (scores.violation == scores.violation[0]) & (scores.violation < FAILED)
        is_idle = (tried[is_same] != tried[0]).any(axis=0)
        self._idle_steps = np.where(is_idle, _IDLE_STEPS, (self._idle_steps - 1).clip(min=0))

    def _check(self) -> None:
        """A gain may have come from dropping what only other cases need, such as a reserve.

        The design seldom holds exactly, so the search's own check of each new best comes too late.
        """
        search, self._unchecked_gain = self._search, 0.0
        above = float(self._chain.violation[0])
        if search.governing.add_failing(self._design[None], search.archive, above):
            self._carried = np.concatenate([self._checked[None], self._carried[1:]])
        else:
            self._checked = self._design

    def _hopeful(self, count: int) -> Choices:
        """Moves to try. Those that do much worse on the first day are not worth the whole run."""
        design, breaks_limits = self._design, bool(self._chain.violation[0])
        drawn = self._proposer.propose(
            design, _PROPOSED * count, self._idle_steps > 0, breaks_limits=breaks_limits
        )
        drawn = _distinct(drawn, np.vstack([design, self._carried]))[: int(_PREVIEWED * count)]
        violation = self._search.preview(np.concatenate([design[None], drawn])).violation
        with np.errstate(invalid="ignore"):
            loss = self._chain.penalty * (violation[1:] - violation[0])
        return np.asarray(drawn[np.argsort(np.fmax(loss, _HOPELESS), kind="stable")[:count]])

    def _is_checking(self) -> bool:
        """Checking a new best design in every case is dear, and the next step may beat it."""
        search = self._search
        if search.case_count < _MANY_CASES or self._progress > _CLOSING:
            return True
        return not search.archive.feasible or search.rng.random() < _CHECKED_SHARE

    def _advance(self) -> float:
        """Returns the share of the budget that the last step took."""
        search, before = self._search, self._progress
        spent = search.evaluations / max(search.evaluations + search.evaluations_left, 1)
        seconds = search.budget.seconds if search.budget.evaluations is None else None
        self._progress = min(search.seconds / seconds, 1.0) if seconds else spent
        is_due = any(before < share <= self._progress for share in _RETURNS)
        if is_due and search.objective_count == 1:
            self._carried = np.concatenate([search.archive.choices[:1], self._carried])
        return float(self._progress - before)

    def _merit(self, scores: Scores) -> Floats:
        """As shares of the step's objectives. A front is swept away from its first one."""
        values, others = scores.objectives, scores.objectives.shape[1] - 1
        rest = (1 - _LAST_SHARE_OF_THE_FIRST) * self._progress if others else 0.0
        weights = np.array([1 - rest, *[rest / max(others, 1)] * others])
        # Not the design's own: one with no works costs nothing, and could then afford no move.
        solved = np.abs(values[scores.violation < FAILED])
        scale = np.quantile(solved, _SCALE_QUANTILE, axis=0) if len(solved) else 1.0
        self._chain.weights = weights / np.where(scale > 0, scale, 1)
        return self._chain.merit(values, scores.violation)


def _distinct(designs: Choices, known: Choices) -> Choices:
    """Those that are not known, each once, and in their order."""
    # `np.unique` by rows takes up to a hundred times as long, with so many columns.
    seen, rows = {design.tobytes() for design in known}, []
    for row, design in enumerate(designs):
        if (key := design.tobytes()) not in seen:
            seen.add(key)
            rows.append(row)
    return designs[rows]


def _joined(old: Choices, new: Choices, gains: Choices) -> Choices:
    """The other changes that gained on `old`, made to `new`: each alone, and one after another."""
    found, whole = [], new
    for gain in gains:
        changed = gain != old
        if (new[changed] == old[changed]).all():
            found.append(np.where(changed, gain, new))
            if (whole[changed] == old[changed]).all():
                if whole is not new:
                    found.append(np.where(changed, gain, whole))
                whole = found[-1]
    return np.array(found[:_MOST_CARRIED], np.int16).reshape(-1, len(old))
