"""One component in the small study on which it is checked."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from wdnopt_core.arrays import Choices
from wdnopt_core.interfaces.component import Component
from wdnopt_core.interfaces.criteria import Criterion
from wdnopt_core.interfaces.problem import Space
from wdnopt_core.runtime.assembly import Assembly
from wdnopt_core.study import Study
from wdnopt_core.testing.doubles import Impossible, ImpossiblePressure, Sampling, Unreliable

SAMPLE = Path(__file__).with_name("sample")

_Tested = TypeVar("_Tested", bound=Component)
_Kept = TypeVar("_Kept")
Spec = str | Path | Mapping[str, Any] | Study


def sample_spec(*, extended: bool = False, us_units: bool = False) -> dict[str, Any]:
    """Seven gravity pipes to size; or, if `extended`, five with a pump and a tank over a day.

    With `us_units`, much the same network is in gallons a minute, feet and psi.
    It needs the plugins `epanet`, `sizing`, `objectives` and `constraints`.
    """
    return {
        "network": SAMPLE / f"{'pumped' if extended else 'gravity'}{'_us' * us_units}.inp",
        "problem": {"type": "pipe_sizing", "catalogue": SAMPLE / "pipes.csv"},
        "constraints": [{"type": "min_pressure", "value": "30 m"}],
        "evaluator": "epanet",
    }


@dataclass(frozen=True, eq=False)
class Trial(Generic[_Tested]):
    component: _Tested
    spec: Spec | None
    changes: Mapping[str, Any]
    us_units: bool = False
    _kept: dict[object, Any] = field(default_factory=dict, init=False)

    @cached_property
    def _base(self) -> Study:
        component = self.component
        extended = getattr(component, "extended_only", False) or (
            isinstance(component, Criterion) and "extended_period" in component.needs()
        )
        spec = self.spec or sample_spec(extended=extended, us_units=self.us_units)
        if self.spec is None and not getattr(component, "needs_network", True):
            spec = {}
        budget = {"evaluations": 600 if component.kind == "solver" else 40}
        own: dict[str, Any] = {"solver": Sampling(), "budget": budget, "workers": 1, "bound": None}
        own |= self.changes
        if component.kind in ("problem", "solver", "evaluator", "executor"):
            own[component.kind] = component
        study = Study.load(spec, **own)
        if component.kind == "objective":
            return Study.load(study, objectives=[component])
        if component.kind == "constraint":
            return Study.load(study, constraints=[*study.constraints, component])
        return study

    def study(self, **changes: Any) -> Study:
        """With the component in its place."""
        return Study.load(self._base, **changes)

    def with_nothing_feasible(self) -> Study:
        base = self._base
        # Exact models refuse a constraint with no algebraic form, so a limit is the fairer test.
        impossible = ImpossiblePressure() if base.problem.needs_network else Impossible()
        return self.study(constraints=[*base.constraints, impossible])

    def with_failures(self, one_in: int) -> Study:
        """The hydraulics of about one candidate in `one_in` fail to converge."""
        with self._base.assemble() as assembly:
            if assembly.evaluator is None:
                return self._base
            return self.study(evaluator=Unreliable(evaluator=assembly.evaluator, one_in=one_in))

    def once(self, work: "Callable[[Trial[_Tested]], _Kept]") -> _Kept:
        """Work that several checks read is done by the first."""
        if work not in self._kept:
            self._kept[work] = work(self)
        kept: _Kept = self._kept[work]
        return kept


def candidates(space: Space, count: int = 12) -> Choices:
    """The two far corners of the space, then random designs."""
    corners = np.array([space.sizes - 1, np.zeros(len(space))], np.int16)
    return np.concatenate([corners, space.sample(np.random.default_rng(0), count - 2)])


def candidates_of(assembly: Assembly, count: int = 12) -> Choices:
    return candidates(assembly.context.plan.space, count)


def require(holds: object, complaint: str) -> None:
    """An `assert` that also works under `python -O`."""
    if not holds:
        raise AssertionError(complaint)


def alike(one: ArrayLike, other: ArrayLike, tolerance: float = 1e-9) -> bool:
    """Equal in shape and, but for rounding, in value."""
    return np.shape(one) == np.shape(other) and np.allclose(
        one, other, rtol=1e-9, atol=tolerance, equal_nan=True
    )
