"""Several solvers and seeds on one study, summed up as papers report them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from statistics import median
from typing import Any

import numpy as np

from wdnopt_core.arrays import Floats
from wdnopt_core.model.description import Goal, Sheet
from wdnopt_core.results.result import Result

_SHARE_OF_FRONT = Goal(name="hypervolume", sense="max", dimension="fraction")
# Published optima are rounded, and no front matches the union of all the others exactly.
_WITHIN, _WITHIN_FOR_FRONTS = 1e-4, 1e-2


@dataclass(frozen=True)
class Run:
    """What is kept of one result. Objectives are SI, and turned to be minimised."""

    solver: str
    seed: int
    evaluations: int
    seconds: float
    points: Floats
    """Its feasible designs, as confirmed: shape (designs, objectives)."""
    history: Floats
    """Rows of evaluations, seconds and the first objective, from its first feasible design."""

    @staticmethod
    def of(solver: str, result: Result) -> "Run":
        signs = [1 if goal.sense == "min" else -1 for goal in result.goals]
        points = [
            [each.objectives[goal.name] for goal in result.goals]
            for each in result.solutions
            if each.feasible
        ]
        history = [
            (each.evaluations, each.seconds, each.objectives[0] * signs[0])
            for each in result.history
            if each.objectives
        ]
        return Run(
            solver, result.seed, result.evaluations, result.seconds,
            np.array(points, np.float64).reshape(-1, len(signs)) * signs,
            np.array(history, np.float64).reshape(-1, 3),
        )  # fmt: skip


class Comparison:
    """A run's mark is its objective, or its front's share of the hypervolume of all fronts pooled.

    A run succeeds if its mark is `within` a share of the `target`, by default the best of any run.
    """

    def __init__(
        self,
        runs: Sequence[Run],
        goals: Sequence[Goal],
        target: float | None = None,
        within: float | None = None,
    ) -> None:
        self.runs = runs
        self.of_fronts = len(goals) > 1
        self.goal = _SHARE_OF_FRONT if self.of_fronts else goals[0]
        self.sign = 1 if self.goal.sense == "min" else -1
        self.marks = _shares(runs) if self.of_fronts else _best_values(runs)
        """One a run, turned to be minimised; infinite where it found no feasible design."""
        self.target = float(self.marks.min()) if target is None else target * self.sign
        default = _WITHIN_FOR_FRONTS if self.of_fronts else _WITHIN
        self.within = default if within is None else within
        self._pass_mark = self.target + self.within * abs(self.target)
        self.succeeded = np.isfinite(self.marks) & (self.marks <= self._pass_mark)

    @cached_property
    def by_solver(self) -> dict[str, list[int]]:
        """The positions of each solver's runs."""
        positions: dict[str, list[int]] = {}
        for position, run in enumerate(self.runs):
            positions.setdefault(run.solver, []).append(position)
        return positions

    def summary(self) -> Sheet:
        """A row a solver. A run with no feasible design counts as the worst."""
        rows = []
        for solver, own in self.by_solver.items():
            marks, runs = self.marks[own], [self.runs[position] for position in own]
            arrivals = [arrival for position in own if (arrival := self._arrival(position))]
            spent, taken = np.median(arrivals, axis=0) if arrivals else (None, None)
            rows.append({
                "solver": solver,
                "runs": len(own),
                "feasible": int(np.isfinite(marks).sum()),
                "success": self.succeeded[own].mean(),
                "best": marks.min() * self.sign,
                "median": np.median(marks) * self.sign,
                "worst": marks.max() * self.sign,
                "evaluations": median(run.evaluations for run in runs),
                "seconds": median(run.seconds for run in runs),
                "evaluations_to_target": spent,
                "seconds_to_target": taken,
            })  # fmt: skip
        marked = dict.fromkeys(("best", "median", "worst"), self.goal.dimension)
        return _sheet("Solvers", rows, success="fraction", **marked)

    def each_run(self) -> Sheet:
        rows = [
            {
                "solver": run.solver,
                "seed": run.seed,
                self.goal.name: self.marks[position] * self.sign,
                "succeeded": self.succeeded[position],
                "evaluations": run.evaluations,
                "seconds": run.seconds,
                "evaluations_to_target": arrival[0],
                "seconds_to_target": arrival[1],
            }
            for position, run in enumerate(self.runs)
            for arrival in [self._arrival(position) or (None, None)]
        ]
        return _sheet("Runs", rows, **{self.goal.name: self.goal.dimension})

    def median_progress(self, solver: str, seconds: Floats) -> Floats:
        """The median of its runs' best objectives at each time, as minimised."""
        histories = (self.runs[position].history for position in self.by_solver[solver])
        best = [
            np.r_[np.inf, history[:, 2]][np.searchsorted(history[:, 1], seconds, side="right")]
            for history in histories
        ]
        return np.asarray(np.median(best, axis=0))

    def _arrival(self, position: int) -> tuple[int, float] | None:
        """The evaluations and seconds after which a run first met the target."""
        if self.of_fronts or not self.succeeded[position]:
            return None
        run = self.runs[position]
        met = run.history[run.history[:, 2] <= self._pass_mark]
        return (int(met[0, 0]), float(met[0, 1])) if len(met) else (run.evaluations, run.seconds)


def _best_values(runs: Sequence[Run]) -> Floats:
    return np.array([run.points.min(initial=math.inf) for run in runs])


def _shares(runs: Sequence[Run]) -> Floats:
    """Negated. Objectives are scaled to the pooled front's range, and measured from 1.1."""
    import moocore

    pooled = np.concatenate([run.points for run in runs])
    if not len(pooled):
        return np.full(len(runs), math.inf)
    pooled = moocore.filter_dominated(pooled)
    least, span = pooled.min(axis=0), np.ptp(pooled, axis=0)

    def volume(points: Floats) -> float:
        scaled = (points - least) / np.where(span > 0, span, 1)
        return float(moocore.hypervolume(scaled, ref=np.full(len(span), 1.1)))

    whole = volume(pooled)
    return np.array([-volume(r.points) / whole if len(r.points) else math.inf for r in runs])


def _sheet(title: str, rows: Sequence[Mapping[str, Any]], **dimensions: Any) -> Sheet:
    return Sheet.of(title, {key: [row[key] for row in rows] for key in rows[0]}, **dimensions)
