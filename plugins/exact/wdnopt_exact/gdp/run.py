"""From a study to Cassiolato's model, and through a solver to designs and bounds.

The time to solve depends mostly on the ranges, so they are tightened first: the linear relaxation
gives the least and the most flow of each chain among designs cheaper than the best known. Each of
SCIP's relaxed solutions is then rounded and simulated, and a feasible one lowers its cut-off. A
design that passes the solver's tolerances and fails in simulation is barred, and it runs again.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import closing
from functools import partial
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.contrib.solver.common.base import SolverBase

from wdnopt_core import Choices, InputError, Search
from wdnopt_exact.backends.scip import Scip
from wdnopt_exact.backends.stepping import News, in_steps
from wdnopt_exact.gdp.disjunctive import Formulation
from wdnopt_exact.gdp.options import GdpOptions
from wdnopt_exact.linear.relaxation import Relaxation, Relaxed
from wdnopt_exact.model.box import Box, EmptyBoxError
from wdnopt_exact.model.incumbent import best_cost, roundings
from wdnopt_exact.model.pipework import Pipework
from wdnopt_exact.model.propagation import propagate, whole_box

_GAP = 2e-5
_FIRST_DESIGNS = 8
_SQUEEZES = 3
_TRICKLE = 1e-7
_AS_DRAWN = "flows in the directions in which the pipes are drawn"


def tightened(
    works: Pipework,
    as_drawn: bool,
    cutoff: Callable[[], float] = lambda: math.inf,
    stopping: Callable[[], bool] = lambda: False,
) -> Iterator[Relaxed]:
    """Smaller and smaller boxes that hold every feasible design cheaper than the cut-off."""
    box, relaxation = whole_box(works), Relaxation(works, stopping)
    if as_drawn:
        box = propagate(box.keeping(((works.sign > 0) | works.shut)[box.pieces]))
    yield (relaxed := relaxation.solve(box, min(cutoff(), works.beyond_any_cost)))
    for _ in range(_SQUEEZES):
        for smaller in relaxation.squeeze(relaxed, min(cutoff(), works.beyond_any_cost)):
            yield (relaxed := smaller)


class GdpRun:
    """The model holds only designs cheaper than the best known: if it has none, that is proven."""

    def __init__(self, options: GdpOptions, search: Search) -> None:
        self._options, self._search = options, search
        self._works = Pipework(search.context)
        self._as_drawn = options.flow_directions == "as_drawn"
        self._last: Choices | None = None

    def _cutoff(self) -> float:
        return best_cost(self._search) * (1 - _GAP)

    def steps(self) -> Iterator[None]:
        solve = self._with_scip
        if self._options.solver != "scip":
            solve = partial(self._with_other, _pyomo_solver(self._options.solver))
        if not self._search.archive.feasible:
            # The problem archives its own starts as it finds them, whichever way they flow.
            largest = (self._search.space.sizes - 1)[None].astype(np.int16)
            self._try(largest if self._as_drawn else self._search.first_designs(_FIRST_DESIGNS))
            yield
        try:
            for relaxed in tightened(
                self._works, self._as_drawn, self._cutoff, lambda: self._search.stopping
            ):
                self._try(roundings(self._search, relaxed.shares))
                self._take(News(relaxed.bound))
                yield
        except EmptyBoxError:
            self._take(News(math.inf))
        else:
            yield from self._until_confirmed(solve, self._reformulated(relaxed.box))
        yield

    def _until_confirmed(
        self, solve: Callable[[Any], Iterator[None]], model: Any
    ) -> Iterator[None]:
        """A solver's tolerances may let through a design that simulation rejects. Bar each such."""
        while not self._search.stopping:
            self._last = None
            yield from solve(model)
            if self._last is None or self._search.proof.bound >= self._cutoff() * (1 - _GAP):
                return
            if self._search.evaluate(self._last[None]).feasible[0]:
                return
            chosen = [model.size[at].binary_indicator_var for at in enumerate(self._last.tolist())]
            model.rejected.add(sum(chosen) <= len(chosen) - 1)

    def _reformulated(self, box: Box) -> Any:
        model = Formulation(box).model
        model.rejected = pyo.ConstraintList()
        if math.isfinite(self._cutoff()):
            model.cheaper = pyo.Constraint(expr=model.cost.expr <= self._cutoff())
        method = {"big_m": "gdp.bigm", "hull": "gdp.hull"}[self._options.reformulation]
        pyo.TransformationFactory(method).apply_to(model)
        return model

    def _with_scip(self, model: Any) -> Iterator[None]:
        search = self._search
        settings = {
            "limits/gap": _GAP,
            "limits/time": min(search.seconds_left, 1e20),
            "limits/totalnodes": int(search.evaluations_left) if search.budget.evaluations else -1,
            "randomization/randomseedshift": int(search.rng.integers(2**20)),
        }
        scip = Scip(model, settings | self._options.solver_options)
        read = partial(self._design, model)
        with closing(in_steps(partial(scip.solve, read=read, cutoff=self._cutoff))) as reports:
            for news in reports:
                self._take(news)
                yield
        if not scip.finished:
            self._last = None

    def _with_other(self, solver: Any, model: Any) -> Iterator[None]:
        seconds = self._search.seconds_left
        # Pyomo's older interfaces enforce a time limit by killing the solver, and lose its design.
        timed = isinstance(solver, SolverBase) and math.isfinite(seconds)
        results = solver.solve(
            model,
            load_solutions=False,
            options=dict(self._options.solver_options),
            **({"timelimit": seconds} if timed else {}),
        )
        bound, design = results.problem.lower_bound, None
        if results.solver.termination_condition == pyo.TerminationCondition.infeasible:
            bound = math.inf
        elif len(results.solution):
            model.solutions.load_from(results)
            design = self._design(model)
        self._take(
            News(bound if self._options.is_global and bound is not None else -math.inf, design)
        )
        yield

    def _design(self, model: Any) -> Choices:
        weights = np.full(self._works.cost.shape, -1.0)
        for at in model.options:
            weights[at] = model.size[at].binary_indicator_var.value or 0
        return np.asarray(weights.argmax(axis=1)[:-1], np.int16)

    def _take(self, news: News) -> None:
        if news.design is not None:
            self._last = news.design
            self._try(news.design[None])
        bound = min(news.bound, self._cutoff())
        self._search.prove(bound, holds_for=_AS_DRAWN if self._as_drawn else "")

    def _try(self, designs: Choices) -> None:
        if self._as_drawn:
            flow = self._search.simulate(designs).hydraulics.flow
            designs = designs[(flow > -_TRICKLE).all(axis=(1, 2))]
        self._search.evaluate(designs)


def _pyomo_solver(name: str) -> Any:
    solver = pyo.SolverFactory(name) if name in pyo.SolverFactory else None
    if solver is None or not solver.available(exception_flag=False):
        message = f"Pyomo finds no solver {name!r} here. Install it, or remove this key."
        raise InputError(message, place=("solver",))
    return solver
