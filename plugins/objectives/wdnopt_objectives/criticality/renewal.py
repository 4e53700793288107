"""The objective `burst_cost`."""

from dataclasses import replace
from functools import cached_property
from typing import Annotated

import numpy as np
from pydantic import Field

from wdnopt_core import (
    Batch,
    Bools,
    Context,
    Description,
    Figure,
    FixedPlan,
    Floats,
    Layer,
    Loading,
    Objective,
    Quantity,
    Score,
    Sheet,
    Stage,
    Table,
    Time,
    Timing,
)
from wdnopt_objectives.criticality.objective import BurstOptions, Unserved
from wdnopt_objectives.criticality.rates import Rates, laid_pipes

_Price = Annotated[float, Field(ge=0)]


class BurstCost(BurstOptions, Objective):
    """What bursts are expected to cost over the `phases`, in repairs and in water not served.

    It is a present value, without the cost of the works. A pipe that is laid anew has a new rate.
    """

    name = "burst_cost"
    since_api = 4
    dimension = "money"

    burst_rates: Table
    """As in `unserved_demand`."""
    repair_cost: _Price
    """Of one burst."""
    unserved_price: _Price = 0.0
    """What each cubic metre costs that consumers do not get during a repair."""
    repair_time: Time = Quantity(8, "h", "time")
    """How long a burst pipe is shut."""

    def needs(self) -> frozenset[str]:
        return frozenset({"phases"})

    def prepare(self, context: Context) -> Score:
        return _Risk(self, context)


class _Risk:
    """A burst's harm is found once, on today's network, so a design needs no simulation."""

    extra_cases = 0

    def __init__(self, options: BurstCost, context: Context) -> None:
        self._options, self._context = options, context
        self._stages = Timing(context.plan).stages
        self._laid = [laid_pipes(context, stage) for stage in range(len(self._stages))]
        links, given = context.network.links, context.site.network
        self._own = links.indices(given.links.ids)
        rates, is_there = Rates.of(options, context), np.zeros(len(links), np.bool_)
        is_there[self._own] = given.links.is_pipe & (given.links.is_open | given.operated)
        is_there[links.indices(context.plan.new_pipes)] = False
        self._rates = Rates(rates.today * is_there, rates.new)
        self._today = replace(context, plan=FixedPlan(given, 0.0), loading=Loading.peak(given))
        self._bursts = Unserved(options, self._today)
        self._may_burst = ~is_there
        self._may_burst[self._own[self._bursts.pipes]] = True

    def __call__(self, batch: Batch) -> Floats:
        with_no_works, changes = self._present_values
        return np.asarray(with_no_works + (self._built(batch) * changes).sum(axis=(1, 2)))

    def layers(self, design: Batch) -> Description:
        risk = np.where(self._rates.today > 0, self._rates.today * self._cost, np.nan)
        layer = Layer(dimension="money", values=risk.round(2).tolist())
        return Description(link_layers={"yearly_risk_today": layer})

    def describe(self, design: Batch) -> Description:
        links, rates, built = self._context.network.links, self._rates, self._built(design)[0]
        risk = rates.today * self._cost
        ranked = np.argsort(-risk, kind="stable")[: np.count_nonzero(risk)]
        renewed = [
            [s.year for s, is_so in zip(self._stages, built[:, pipe], strict=True) if is_so]
            for pipe in ranked
        ]
        table = Sheet.of(
            "Risk of bursts today",
            {
                "rank": range(1, len(ranked) + 1),
                "id": [links.ids[pipe] for pipe in ranked],
                "length": links.length[ranked],
                "bursts_a_year": rates.today[ranked],
                "unserved_demand": self._unserved[ranked],
                "yearly_risk": risk[ranked],
                "renewed_in_year": [min(years, default=None) for years in renewed],
            },
            ("length", "bursts_a_year", "yearly_risk"),
            length="length", unserved_demand="flow", yearly_risk="money",
        )  # fmt: skip
        figures = [
            Figure(label="Bursts a year today", value=f"{rates.today @ self._may_burst:.3g}")
        ]
        for stage in self._stages:
            rate = old = rates.today * self._grown(stage.year)
            for earlier, is_built in zip(self._stages, built, strict=True):
                new = rates.new * self._grown(stage.year - earlier.year)
                rate = np.where(is_built & stage.follows(earlier), new, rate)
            text = (
                f"{rate @ self._may_burst:.3g}, against {old @ self._may_burst:.3g} with no works"
            )
            figures.append(Figure(label=f"Bursts a year in {stage.name}", value=text))
        return Description(figures=figures, tables={"risk": table})

    def _built(self, batch: Batch) -> Bools:
        """By design, stage and link: whether that stage lays it."""
        laid = np.stack([each(batch.choices) for each in self._laid], axis=1)
        built = laid.copy()
        for number, stage in enumerate(self._stages):
            for earlier in (n for n in range(number) if stage.follows(self._stages[n])):
                built[:, number] &= ~laid[:, earlier]
        return built

    @cached_property
    def _unserved(self) -> Floats:
        unserved = np.zeros(len(self._context.network.links))
        today = self._today
        batch = today.site.simulate(today.network, today.loading)
        unserved[self._own] = self._bursts.by_pipe(replace(batch, solved_by=None))
        return unserved

    @cached_property
    def _cost(self) -> Floats:
        """By link, of one burst."""
        options = self._options
        price = options.unserved_price * options.repair_time.si(self._context.units)
        return np.asarray((options.repair_cost + price * self._unserved) * self._may_burst)

    @cached_property
    def _present_values(self) -> tuple[float, Floats]:
        """With no works; and by stage and link, what laying it in that stage adds."""
        stages, rates = self._stages, self._rates
        changes = []
        for built in stages:
            later = [stage for stage in stages if stage.follows(built)]
            new, old = (
                sum(self._years(stage, laid) for stage in later) for laid in (built.year, 0)
            )
            changes.append((rates.new * new - rates.today * old) * self._cost)
        years = sum(self._years(stage, 0) for stage in stages)
        return float(rates.today @ self._cost * years), np.array(changes)

    def _years(self, stage: Stage, since: int) -> float:
        """The stage's discounted years, each times the growth of a rate since the year `since`."""
        years = stage.year + np.arange(len(stage.chances))
        discount = (1 + stage.discount_rate) ** -(years + 1.0)
        return float(np.sum(stage.chances * discount * self._grown(years - since)))

    def _grown(self, years: "int | np.ndarray") -> Floats:
        return np.asarray((1.0 + self._options.rate_growth) ** years)
