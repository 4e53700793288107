"""A study: a spec, or the same composed from objects, with what can be done with it."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from wdnopt_core.results.result import Result
from wdnopt_core.runtime import jobs
from wdnopt_core.runtime.assembly import Assembly
from wdnopt_core.runtime.function import StudyFunction
from wdnopt_core.runtime.searching.progress import Progress
from wdnopt_core.spec.keys import Spec


class Study(Spec):
    """What to optimise, and how. Every field is a key of the spec."""

    def assemble(self, announce: Callable[[str], None] = lambda message: None) -> Assembly:
        """Check that the parts fit, and make them ready. Close it, or use it in a `with`."""
        return Assembly(self, self._origin, announce)

    def run(
        self,
        out: str | Path | None = None,
        *,
        overwrite: bool = False,
        resume: bool = False,
        progress: Callable[[Progress], None] | None = None,
    ) -> Result:
        """Optimise. Given a folder, it keeps checkpoints there and writes the result."""
        return jobs.optimise(
            self.assemble, out, overwrite=overwrite, resume=resume, progress=progress
        )

    def function(self) -> StudyFunction:
        """The study as a function of a batch of designs, for your own optimiser. Use `with`."""
        return StudyFunction(self.assemble())

    def evaluate(
        self,
        out: str | Path | None = None,
        *,
        overwrite: bool = False,
        progress: Callable[[Progress], None] | None = None,
    ) -> Result:
        """Score `design`, or else the network as it stands."""
        return jobs.evaluate(self.assemble(jobs.news_to(progress)), out, overwrite=overwrite)


def run(
    spec: str | Path | Mapping[str, Any] | Study, out: str | Path | None = None, **changes: Any
) -> Result:
    """Optimise a spec, with any of its keys replaced.

    Args:
        spec: The path of a YAML or JSON spec, its keys as a dict, or a `Study`.
        out: A folder for the result and its report. Without one, nothing is written.
        **changes: Keys that replace those of the spec, such as `seed=2`.

    Raises:
        InputError: The spec or one of its files is wrong. The message says where.

    Examples:
        >>> from wdnopt_core import run
        >>> result = run("specs/two_loop.yaml", budget={"evaluations": 2000}, seed=2)
        >>> result.feasible, result.confirmed_by
        (True, 'epanet')
    """
    return Study.load(spec, **changes).run(out)


def evaluate(
    spec: str | Path | Mapping[str, Any] | Study, out: str | Path | None = None, **changes: Any
) -> Result:
    """Score a spec's `design`, or else its network as it stands. The arguments are as for `run`.

    Examples:
        >>> from wdnopt_core import evaluate
        >>> inches = (18, 10, 16, 4, 16, 10, 10, 1)
        >>> design = {str(pipe): f"{size} in" for pipe, size in enumerate(inches, 1)}
        >>> round(evaluate("specs/two_loop.yaml", design=design).best.objectives["cost"])
        419000
    """
    return Study.load(spec, **changes).evaluate(out)
