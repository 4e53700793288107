"""The course of a fit: fit, weigh the readings again, try single faults, and fit again."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from wdnopt_calibration.fitting.faults import WIDEST, Fault
from wdnopt_calibration.fitting.model import Model, Solution
from wdnopt_calibration.fitting.noise import noise_of, weights_of
from wdnopt_calibration.fitting.screening import Screening, least_gain
from wdnopt_calibration.survey import Survey
from wdnopt_core import Choices, Floats, Ints, LeastSquaresProblem, LinkKind, Reals, Search
from wdnopt_numerics.least_squares import levenberg_marquardt

MOST_FAULTS = 3
_MOST_TIMES, _LEAST_TIMES, _MOST_VALUES = 48, 6, 6_000_000
"""Times that are fitted; and times × sensors × links, which lowers that for a large network."""
_MOST_STAGES, _VALVE_ROUNDS, _SETTLED = 16, 3, 0.8
"""The weights have settled once no sensor's noise falls below this share of what it was."""
_SCREENED, _REFITTED = 6, 2
_NEARLY_ALIKE, _MOST_MOVES, _CLEARLY_BETTER = 0.9, 12, 4.0
_LOSSES = (1e2, 3e3, 1e5, 1e7)
_LEAST_SHARE = 0.2
"""Of the misfit, for one fault to be a better story than many small changes."""


def fitted_rows(survey: Survey, links: int) -> Ints:
    """Evenly spread, with every hydrant test."""
    rows = np.flatnonzero(survey.is_fitted)
    most = np.clip(_MOST_VALUES // max(links * len(survey.sensors), 1), _LEAST_TIMES, _MOST_TIMES)
    even = rows[np.linspace(0, len(rows) - 1, min(len(rows), most)).round().astype(np.intp)]
    return np.union1d(even, rows[survey.driver.is_tested[rows]][:_MOST_TIMES])


@dataclass(frozen=True, eq=False)
class Fit:
    """One stage: a model, and how much each reading counts."""

    search: Search
    choice: Callable[[Model, Floats], Choices]
    most_faults: int
    model: Model
    rows: Ints
    noise: Floats
    weights: Floats
    number: int = 0
    valve_rounds: int = 0
    """How often the valves' losses have been fitted. That comes last, or they would hide faults."""

    @staticmethod
    def first(
        search: Search, choice: Callable[[Model, Floats], Choices], most_faults: int, model: Model
    ) -> LeastSquaresProblem:
        rows = fitted_rows(model.survey, len(model.site.network.links))
        start = np.zeros(len(model.parameters.reals.low))
        model = model.with_states_at(start)
        errors = np.nan_to_num(model.at(start, rows).errors, nan=np.nan, posinf=1.0)
        # A fit soon does several times better than the file, and starts with that in mind.
        noise = noise_of(model.survey, errors / 4)
        weights = weights_of(errors / 4, noise)
        return Fit(search, choice, most_faults, model, rows, noise, weights).problem(start)

    def problem(self, start: Floats) -> LeastSquaresProblem:
        last: list[Solution] = []

        def residuals(x: Floats) -> Floats:
            last[:] = [self._solved(self.model, x)]
            return np.where(self.weights > 0, last[0].errors * self.weights, 0).ravel()

        def jacobian(x: Floats) -> Floats:
            return (last[0].jacobian() * self.weights[..., None]).reshape(self.weights.size, len(x))

        own, sizes = self.model.parameters.reals, np.full(len(self.model.faults), WIDEST)
        reals = Reals(np.append(own.low, -sizes), np.append(own.high, sizes))
        spreads = self.model.parameters.spreads(self.model.split(start)[0])
        pull = 1 / np.append(spreads if self.valve_rounds != 1 else np.ones(len(spreads)), sizes)
        return LeastSquaresProblem(
            reals, start, residuals, jacobian, lambda x: self.choice(self.model, x), pull,
            self._revised,
        )  # fmt: skip

    def _solved(self, model: Model, x: Floats) -> Solution:
        self.search.spend(1)
        return model.at(x, self.rows)

    def _revised(self, x: Floats) -> LeastSquaresProblem | None:
        model = self.model.with_states_at(x)
        solution = self._solved(model, x)
        if self.number == _MOST_STAGES or np.isinf(solution.errors).any():
            return None
        noise = noise_of(self.model.survey, solution.errors)
        weights = weights_of(solution.errors, noise)
        following = replace(self, model=model, noise=noise, weights=weights, number=self.number + 1)
        if not self.valve_rounds:
            if self.number == 0 or (noise < _SETTLED * self.noise).any():
                return following.problem(x)
            screening = Screening(solution, weights) if self.most_faults else None
            if screening and (problem := following._with_a_valve_moved(solution, screening)):
                return problem
            has_room = len(self.model.faults) < self.most_faults
            if screening and has_room and (problem := following._with_a_fault(solution, screening)):
                return problem
        if self.valve_rounds == _VALVE_ROUNDS or not len(self.model.parameters.valves):
            return None
        return replace(following, valve_rounds=self.valve_rounds + 1).problem(x)

    def _with_a_valve_moved(
        self, solution: Solution, screening: Screening
    ) -> LeastSquaresProblem | None:
        """Once the rest fits, the readings may tell a valve from the links beside it."""
        least, best, faults = screening.misfit - _CLEARLY_BETTER, None, list(self.model.faults)
        for number, fault in enumerate(faults):
            near = screening.alike(fault, _NEARLY_ALIKE)[:_MOST_MOVES] * (fault.kind == "valve")
            for other in (each for each in near if each not in faults):
                model = replace(self.model, faults=[*faults[:number], other, *faults[number + 1 :]])
                errors = self._solved(model, solution.x).errors
                if not np.isinf(errors).any() and (found := screening.misfit_of(errors)) < least:
                    least, best = found, model
        return replace(self, model=best).problem(solution.x) if best else None

    def _with_a_fault(self, solution: Solution, screening: Screening) -> LeastSquaresProblem | None:
        best = None
        moved = self.problem(solution.x).pull * solution.x
        total = float(np.nansum((solution.errors * self.weights) ** 2) + moved @ moved)
        least = total - max(least_gain(len(screening.faults)), _LEAST_SHARE * screening.misfit)
        for fault, size in self._promising(solution, screening):
            fit = replace(self, model=replace(self.model, faults=[*self.model.faults, fault]))
            problem = fit.problem(np.append(solution.x, size))
            x, found = levenberg_marquardt(problem, lambda: self.search.stopping, 10, 0.01)
            if found < least:
                least, best = found, replace(problem, start=x)
        return best

    def _promising(self, solution: Solution, screening: Screening) -> list[tuple[Fault, float]]:
        """The likeliest faults, each with a first size. A valve's effect is far from linear."""
        scores, links = screening.scores(np.zeros(1, np.intp)), solution.batch.network.links
        seen, tried = set(self.model.faults), list[tuple[float, Fault, float]]()
        for number in np.argsort(-scores.gain, kind="stable").tolist():
            is_weak = scores.gain[number] < least_gain(len(screening.faults)) / 2
            if is_weak or len(tried) == _SCREENED or self.search.stopping:
                break
            if (fault := screening.faults[number]) in seen:
                continue
            alike, sizes = [fault, *screening.alike(fault)], [float(scores.size[number])]
            seen.update(alike)
            if fault.kind == "valve":
                # Of links in series, a valve is likelier to be throttled than a pipe.
                fault = next((f for f in alike if links.kind[f.place] == LinkKind.TCV), fault)
                sizes = list(_LOSSES)
            model, found = replace(self.model, faults=[*self.model.faults, fault]), []
            for size in map(fault.variable, sizes):
                errors = self._solved(model, np.append(solution.x, size)).errors
                is_sound = not np.isinf(errors).any()
                found.append((screening.misfit_of(errors) if is_sound else np.inf, fault, size))
            tried.append(min(found, key=lambda each: each[0]))
        ranked = sorted(tried, key=lambda each: each[0])[:_REFITTED]
        return [(fault, size) for misfit, fault, size in ranked if misfit < screening.misfit]
