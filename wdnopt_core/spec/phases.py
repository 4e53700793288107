"""How a spec states phases and futures."""

from itertools import pairwise
from typing import Annotated, Self

from pydantic import Field, model_validator

from wdnopt_core.inputs.options import Options
from wdnopt_core.inputs.quantity import Fraction
from wdnopt_core.inputs.table import Table
from wdnopt_core.spec.cases import AnyLoading
from wdnopt_core.spec.growth import MOST_GROWTH, Growth

_Factor = Annotated[float, Field(gt=0, le=MOST_GROWTH)]
_SAME_SUM = 0.011
"""Three times 33% is taken for a whole."""


class Phase(Options):
    """A year in which works can be built. It keeps what it does not set from the last phase."""

    year: Annotated[int, Field(ge=0, le=200)]
    """Counted from now, which is year 0."""
    demand_factor: _Factor | None = None
    """Multiplies the file's demands. Give the growth that the phase must serve until the next."""
    demands: Table | None = None
    """Columns `id` and, say, `demand_l_per_s`: the base demands of these junctions."""
    growth: tuple[Growth, ...] | None = None
    """On top of both, for some junctions: `[{nodes: {tag: east}, factor: 1.3}]`."""
    budget: Annotated[float, Field(ge=0)] | None = None
    """The most that its works may cost, before discounting. What is left does not carry over."""
    roughness_factor: _Factor | None = None
    """Multiplies the file's roughness, as pipes age. A work ages from the phase that builds it."""
    loading: AnyLoading | None = None
    """In place of the study's `loading`, on top of the phase's demand."""
    until: Annotated[int, Field(ge=1, le=300)] | None = None
    """For a last phase: the year at which the plan ends. By default it lasts as long as the phase
    before it, and a plan of one phase lasts 10 years."""


class Future(Options):
    """One way in which things may go on, after the phases that all futures share."""

    name: Annotated[str, Field(pattern=r"^[A-Za-z][A-Za-z0-9_-]{0,39}$")]
    """One word, such as `high`. It goes into the names of files."""
    probability: Annotated[Fraction, Field(gt=0)] | None = None
    """Its weight in the cost. By default, futures share what is left equally."""
    phases: Annotated[tuple[Phase, ...], Field(min_length=1)]
    """Its own, later phases."""


class PhaseOptions(Options):
    """The keys that plan works in phases. They may stand in the spec, or in one of its problems."""

    phases: Annotated[tuple[Phase, ...], Field(min_length=1)] | None = None
    """Each work then gets a year too, and every limit holds in every phase."""
    futures: Annotated[tuple[Future, ...], Field(min_length=1)] | None = None
    """What may follow `phases`. Each future gets later works of its own."""
    discount_rate: Fraction | None = None
    """For a year, such as `5%`. With `phases`, `cost` is the present value. The default is 0."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.phases is None:
            if self.futures or self.discount_rate is not None:
                key = "futures" if self.futures else "discount_rate"
                raise ValueError(f"`{key}` needs `phases`. Add at least `phases: [{{year: 0}}]`.")
            return self
        futures = self.futures or ()
        for path in [self.phases, *(self.phases + future.phases for future in futures)]:
            for one, other in pairwise(path):
                if other.year <= one.year:
                    raise ValueError(
                        f"year {other.year} follows year {one.year}. Give the phases in order, "
                        "each with a year of its own."
                    )
                if one.until is not None:
                    raise ValueError(f"year {one.year} is not a last phase. Remove its `until`.")
            if (until := path[-1].until) is not None and until <= path[-1].year:
                raise ValueError(f"`until` must come after year {path[-1].year}. Raise it.")
        if len({future.name.lower() for future in futures}) < len(futures):
            raise ValueError("two futures have the same name. Give each its own.")
        given = [future.probability for future in futures if future.probability is not None]
        is_all = len(given) == len(futures)
        if futures and (abs(sum(given) - 1) > _SAME_SUM if is_all else sum(given) >= 1):
            raise ValueError(
                f"the probabilities add up to {sum(given):.0%}. Those of all the futures must add "
                "up to 100%."
            )
        return self
