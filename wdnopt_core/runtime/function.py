"""A study as a function, for an optimiser that runs its own loop."""

from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from wdnopt_core.arrays import Floats
from wdnopt_core.errors import InputError
from wdnopt_core.inputs.budget import Budget
from wdnopt_core.interfaces.solver import Scores, Solver
from wdnopt_core.results.folder import OutputFolder
from wdnopt_core.results.result import Result
from wdnopt_core.results.storage import write
from wdnopt_core.runtime.assembly import Assembly
from wdnopt_core.runtime.jobs import started_workers
from wdnopt_core.runtime.reporting.outcome import search_result
from wdnopt_core.runtime.searching.driver import Driver
from wdnopt_core.runtime.searching.findings import Findings
from wdnopt_core.runtime.searching.search import Search

_INFEASIBLE = 1e30
"""Above any objective, so that a feasible design always ranks first."""


class _Outside(Solver):
    """The user's own optimiser."""

    name = "outside"

    def solve(self, search: Search) -> Iterator[None]:
        return iter(())


class StudyFunction:
    """Scores batches of designs, and remembers the best. `Study.function` makes one.

    A design is a row of whole numbers, each from `lower` to `upper`, both included. The
    optimiser decides when to stop: the spec's `solver` and `budget` are not used.
    """

    def __init__(self, assembly: Assembly) -> None:
        self._assembly = assembly
        with ExitStack() as stack:
            stack.enter_context(assembly)
            workers = stack.enter_context(started_workers(assembly, only_scores=True))
            self._stack = stack.pop_all()
        self._driver = Driver(assembly.judge.goals, None, None)
        seed, observe = assembly.study.seed, self._driver.observe
        self._search = Search(assembly, Budget(), seed, workers.score, observe)
        # An outside optimiser is promised the same score for the same design.
        self._search.governing.cases = np.arange(assembly.case_count)
        assembly.doubt = None
        self.upper = assembly.context.plan.space.sizes - 1
        self.lower = np.zeros_like(self.upper)
        self.goals = assembly.judge.goals
        """What each column of `Scores.objectives` is."""

    def __call__(self, designs: ArrayLike) -> Scores:
        """For shape (designs, variables), or one row. Anything out of bounds is a ValueError."""
        return self._search.evaluate(self._search.space.checked(np.atleast_2d(designs)))

    def penalised(self, designs: ArrayLike) -> Floats:
        """One number a design, for an optimiser that takes no constraints.

        It is the first objective, turned to be minimised. An infeasible design is worse than any
        feasible one, and the more so the further it is from holding.
        """
        scores = self(designs)
        penalty = _INFEASIBLE * (1 + scores.violation)
        return np.where(scores.feasible, scores.objectives[:, 0], penalty)

    def result(self, out: str | Path | None = None, *, overwrite: bool = False) -> Result:
        """The best of what was scored, confirmed as in any run. Given a folder, it is written."""
        search = self._search
        if not search.evaluations:
            raise InputError("no design has been scored yet. Call the function first.")
        findings = Findings(search.archive, search.evaluations, search.seconds, _Outside())
        findings.history = list(self._driver.history)
        result = search_result(self._assembly, findings)
        if out is not None:
            with OutputFolder(Path(out), overwrite=overwrite) as folder:
                write(result, folder, self._assembly.study.reporters)
        return result

    def close(self) -> None:
        self._stack.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
