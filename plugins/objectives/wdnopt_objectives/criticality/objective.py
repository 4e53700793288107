"""The objective `unserved_demand`."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from wdnopt_core import (
    Batch,
    Bools,
    Context,
    Description,
    Floats,
    InputError,
    LinkSelection,
    Loading,
    Objective,
    Pressure,
    PressureDemand,
    Score,
    Table,
    under,
)
from wdnopt_objectives.criticality.failures import segments, single_pipes
from wdnopt_objectives.criticality.outages import Outages
from wdnopt_objectives.criticality.ranking import Ranking
from wdnopt_objectives.criticality.rates import RateOptions, Rates, laid_pipes
from wdnopt_objectives.criticality.screened import ScreenedOutages

_USUAL_PRESSURE = 20.0
_CITY_VALUES = 20_000_000
"""Failures × elements. With more, they are screened."""


class BurstOptions(RateOptions):
    pipes: LinkSelection | None = None
    """The pipes that may burst. The default is all."""
    valves: Table | None = None
    """Isolation valves, in the columns `link` and `node`. A burst then shuts a whole segment."""
    required_pressure: Pressure | None = None
    """Below it, a junction gets less than its demand. The default is 20 m, or the file's own."""
    minimum_pressure: Pressure | None = None
    """At it, a junction gets nothing. The default is 0, or the file's own."""
    exponent: Annotated[float, Field(gt=0)] | None = None
    """Of the demand between those two pressures. The default is 0.5, or the file's own."""


class UnservedDemand(BurstOptions, Objective):
    """The demand that goes unserved while a pipe is out of service, over each pipe in turn.

    Demand then depends on pressure. The result ranks the pipes, in the table `criticality`.
    """

    name = "unserved_demand"
    since_api = 3
    dimension = "flow"

    statistic: Literal["mean", "worst"] = "mean"
    """Over the failures."""
    weight: Literal["equal", "length"] = "equal"
    """How much each failure counts, unless `burst_rates` weighs each by how often it happens."""

    @model_validator(mode="after")
    def _has_one_weight(self) -> Self:
        if self.burst_rates is not None and self.weight == "length":
            raise ValueError("`burst_rates` already counts each pipe's length. Remove `weight`.")
        return self

    def prepare(self, context: Context) -> Score:
        return _Statistic(self, context)


class Unserved:
    """The failures of a network, and what each leaves unserved."""

    def __init__(self, options: BurstOptions, context: Context) -> None:
        network, links = context.network, context.network.links
        usual = (context.loading.cases or Loading.peak(network).cases)[0]
        if not (usual.demand > 0).any():
            raise InputError(f"no junction draws water in {usual.name!r}. Add a demand.")
        may_burst = links.is_pipe & (
            context.plan.levers.could_open(usual.is_open) | network.operated
        )
        if options.pipes is not None:
            with under("pipes"):
                may_burst &= options.pipes.mask(network)
        is_added = np.array([name not in context.site.network.links for name in links.ids])
        if not (may_burst & ~is_added).any():
            raise InputError("no open pipe is left to burst. Select some.", place=("pipes",))
        with under("valves"):
            failures = (
                single_pipes(network, may_burst)
                if options.valves is None
                else segments(network, may_burst, options.valves, is_added)
            )
        self.usual, self.failures, self.is_added = usual, failures, is_added
        self.pipes = np.concatenate([failure.pipes for failure in failures])
        is_city = len(failures) * (len(network.nodes) + len(links)) > _CITY_VALUES
        kind = ScreenedOutages if is_city else Outages
        self.outages = kind(context, usual, failures, _pressure_demand(options, context))

    def by_failure(self, batch: Batch) -> Floats:
        """As `Outages.unserved`. A failure that does not solve loses all the demand."""
        return np.nan_to_num(self.outages.unserved(batch), nan=self.outages.asked)

    def by_pipe(self, design: Batch) -> Floats:
        """By link: what its burst adds to the demand that is unserved."""
        usually, *lost = self.by_failure(design)[0]
        unserved = np.zeros(len(design.network.links))
        unserved[self.pipes] = (
            np.repeat(lost, [len(each.pipes) for each in self.failures]) - usually
        )
        return unserved.clip(min=0)


class _Statistic:
    def __init__(self, options: UnservedDemand, context: Context) -> None:
        network, links = context.network, context.network.links
        self._is_worst = options.statistic == "worst"
        self._unserved = unserved = Unserved(options, context)
        failures, usual = unserved.failures, unserved.usual
        self._starts = np.cumsum([0, *(len(failure.pipes) for failure in failures[:-1])])
        self._is_switched = (usual.is_open & ~links.is_open) | network.operated
        self._rates = None if options.burst_rates is None else Rates.of(options, context)
        self._by_length = links.length / 1000 if options.weight == "length" else None
        self._laid = laid_pipes(context)
        # Against the file's own pipes, so that a duplicate which never matters lowers no mean.
        today = self._rates.today if self._rates else self._by_length
        own = self._weights(~unserved.is_added[None], today)[0]
        if not own.any():
            raise InputError("no pipe has a rate above 0. Give some.", place=("burst_rates",))
        self._total = own.sum() / (np.count_nonzero(own) if self._is_worst else 1)
        self._ranking = Ranking(
            network, usual, failures, unserved.outages, by_risk=bool(self._rates)
        )
        self.extra_cases = len(failures) + 1

    def __call__(self, batch: Batch) -> Floats:
        weights = self._weights(self._stands(batch), self._by_pipe(batch))
        weighted = self._unserved.by_failure(batch)[:, 1:] * weights / self._total
        return np.asarray(weighted.max(axis=1) if self._is_worst else weighted.sum(axis=1))

    def layers(self, design: Batch) -> Description:
        return self._ranking.layers(design, self._stands(design)[0])

    def describe(self, design: Batch) -> Description:
        weight = self._by_pipe(design)
        return self._ranking.describe(
            design, self._stands(design)[0], None if weight is None else weight.ravel()
        )

    def _stands(self, batch: Batch) -> Bools:
        """By candidate and link. A pipe that is closed or not built does not burst."""
        return np.asarray(batch.is_open | self._is_switched)

    def _by_pipe(self, batch: Batch) -> Floats | None:
        """By link, or by candidate and link: how much a pipe counts."""
        if self._rates is None:
            return self._by_length
        return np.where(self._laid(batch.choices), self._rates.new, self._rates.today)

    def _weights(self, stands: Bools, by_pipe: Floats | None) -> Floats:
        """By candidate and failure."""
        pipes = self._unserved.pipes
        if by_pipe is None:
            return np.logical_or.reduceat(stands[:, pipes], self._starts, axis=1).astype(np.float64)
        return np.add.reduceat((stands * by_pipe)[:, pipes], self._starts, axis=1)


def _pressure_demand(options: BurstOptions, context: Context) -> PressureDemand:
    network = context.network
    units, own = network.units, network.pressure_demand
    if not network.pressure_driven:
        own = PressureDemand(0.0, _USUAL_PRESSURE)
    minimum, required = (
        default if given is None else given.si(units)
        for given, default in (
            (options.minimum_pressure, own.minimum),
            (options.required_pressure, own.required),
        )
    )
    least, full = (units.show(each, "pressure") for each in (minimum, required))
    if not 0 <= minimum < required:
        raise InputError(
            f"the minimum pressure is {least} and the required one {full}. The first must be 0 or "
            "more, and below the second.",
            place=("minimum_pressure" if options.minimum_pressure else "required_pressure",),
        )
    if options.required_pressure is None:
        context.note(
            f"During a burst, a junction gets its whole demand at {full}, and none at {least}. "
            "`required_pressure` changes that."
        )
    return PressureDemand(minimum, required, options.exponent or own.exponent)
