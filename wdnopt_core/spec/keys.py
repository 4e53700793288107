"""The keys of a spec, validated and with their files read."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, PrivateAttr, ValidationError, field_validator

from wdnopt_core.inputs.budget import Budget
from wdnopt_core.inputs.document import Origin, read_document
from wdnopt_core.inputs.options import Count, Options
from wdnopt_core.inputs.quantity import Fraction
from wdnopt_core.inputs.table import Table
from wdnopt_core.inputs.validation import reworded
from wdnopt_core.interfaces.evaluator import Evaluator
from wdnopt_core.interfaces.services import Executor, Reporter
from wdnopt_core.interfaces.solver import Solver
from wdnopt_core.spec.cases import AnyLoading
from wdnopt_core.spec.conditions import Conditions
from wdnopt_core.spec.given import GivenDesigns
from wdnopt_core.spec.named import AnyConstraint, AnyObjective, Named
from wdnopt_core.spec.networks import AnyNetwork
from wdnopt_core.spec.phases import PhaseOptions
from wdnopt_core.spec.problems import AnyProblem
from wdnopt_core.spec.uncertainty import Uncertainty

SPEC_VERSION = 1

AnySolver = Annotated[Solver | None, Named(Solver, auto=True)]
AnyEvaluator = Annotated[Evaluator | None, Named(Evaluator, auto=True)]


class BoundRequest(Options):
    """After the search, prove how much could still be saved."""

    solver: AnySolver = None
    """`auto` is the best installed solver that gives bounds."""
    seconds: Annotated[float, Field(gt=0)] = 30
    """Time for the proof, on top of the search's budget."""


def _switch(value: Any) -> Any:
    return {"true": {}, "yes": {}, "false": None, "no": None}.get(str(value).lower(), value)


class _Keys(Options):
    version: int = SPEC_VERSION
    """The version of the spec's format."""
    network: AnyNetwork = None
    """An EPANET .inp file, relative to the spec, or `wntr:NAME`."""
    conditions: Conditions | None = None
    """How this study differs from the file: demand, new mains, period, start and tank levels."""
    pipe_records: Table | None = None
    """Columns `id`, `material`, `year` and `bursts`, for use in selections and prices."""
    problem: AnyProblem
    """What can be chosen. A list is one study that decides all of them together."""
    objectives: tuple[AnyObjective, ...] = ()
    """One gives a design, and several a front. The default is the problem's own cost."""
    constraints: tuple[AnyConstraint, ...] = ()
    """What every design must meet."""
    loading: AnyLoading | None = None
    """The file's whole run, its time of peak demand, or a list of steady cases and runs."""
    allowed_shortfall: Fraction = 0.0
    """With pressure-driven demand: the share that may go undelivered in any case or step."""
    uncertainty: Uncertainty | None = None
    """How uncertain the demands and the roughness are, and how often the limits must hold."""
    currency: Annotated[str, Field(max_length=12)] = ""
    """What the prices are in, such as `EUR`. It labels money in the results."""
    solver: AnySolver = None
    """`auto` is the best installed solver for this study."""
    evaluator: AnyEvaluator = None
    """`auto` is the fastest that can solve this network."""
    reference: AnyEvaluator = None
    """The evaluator that confirms each reported design. `auto` is EPANET."""
    budget: Budget = Budget()
    """Seconds, evaluations or both. With neither, the search runs until progress stalls."""
    bound: Annotated[
        BoundRequest | None,
        BeforeValidator(_switch, json_schema_input_type=bool | BoundRequest | None),
    ] = None
    """`true`, or a mapping: prove a lower bound beside the search, and report the gap."""
    start: GivenDesigns | None = None
    """Where the search starts: `existing`, the path of an earlier result, or decisions."""
    design: GivenDesigns | None = None
    """What `wdnopt evaluate` scores: decisions, or the path of an earlier result."""
    alternatives: Annotated[int, Field(ge=1, le=10)] | None = None
    """How many other good designs to report, which really differ. It may double the time."""
    front_size: Annotated[Count, Field(ge=2)] | None = None
    """The most designs reported of a front. The default is 1,000, or fewer on a large problem."""
    seed: Annotated[int, Field(ge=0)] = 1
    """With an evaluation budget, the same seed gives the same result."""
    workers: Annotated[int, Field(ge=1, le=1024)] | None = None
    """How many cores to use. The default is those that help."""
    executor: Annotated[Executor | None, Named(Executor, auto=True)] = None
    """Where the work runs. `auto` is this machine's cores."""
    reporters: tuple[Annotated[Reporter, Named(Reporter)], ...] | None = None
    """What to write beside result.json, network.inp and the tables. The default is the report."""


class Spec(PhaseOptions, _Keys):
    """What to optimise, and how. Every field is a key of the spec."""

    _origin: Origin = PrivateAttr(default_factory=Origin)

    @field_validator("version")
    @classmethod
    def _known_version(cls, version: int) -> int:
        if version != SPEC_VERSION:
            raise ValueError(f"this release reads version {SPEC_VERSION}. Write that, or upgrade.")
        return version

    @classmethod
    def load(cls, spec: "str | Path | Mapping[str, Any] | Spec", **changes: Any) -> Self:
        """From a YAML or JSON file, a dict or a study, with any of its keys replaced."""
        data: Any
        if isinstance(spec, str | Path):
            (data, origin), folder = read_document(Path(spec)), Path(spec).parent
        else:
            data, folder = dict(spec), Path()
            origin = spec._origin if isinstance(spec, Spec) else Origin()
        data = {key: value for key, value in (data | changes).items() if value is not None}
        data.pop("$schema", None)
        try:
            study = cls.model_validate(data, context={"folder": folder})
        except ValidationError as error:
            raise reworded(error, data, origin) from None
        study._origin = origin
        return study
