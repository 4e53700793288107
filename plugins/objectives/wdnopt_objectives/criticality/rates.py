"""How often each pipe bursts, now and later, and which pipes a design lays anew.

A rate grows exponentially with a pipe's age (Shamir and Howard, 1979).
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from wdnopt_core import (
    Bools,
    Choices,
    Context,
    Floats,
    Fraction,
    InputError,
    Network,
    OffersLaidPipes,
    Options,
    PhasedPlan,
    Table,
    listing,
    under,
)


class RateOptions(Options):
    burst_rates: Table | None = None
    """Bursts a year for each km, in the column `rate`. With the column `id`, it is each pipe's rate
    today. With `material`, it is that of a new pipe, which grows with the age in `pipe_records`."""
    rate_growth: Annotated[Fraction, Field(le=0.25)] = 0.0
    """By how much a rate grows in a year, such as `3%`."""
    this_year: Annotated[int, Field(ge=1900, le=2500)] | None = None
    """Such as 2030. Rates by material need it, to tell each pipe's age."""
    new_rate: Annotated[float, Field(ge=0)] | None = None
    """That of a pipe which the design lays. The default is the least in `burst_rates`."""

    @model_validator(mode="after")
    def _has_rates(self) -> Self:
        given = [key for key in ("rate_growth", "this_year", "new_rate") if getattr(self, key)]
        if given and self.burst_rates is None:
            raise ValueError(f"`{given[0]}` needs `burst_rates`. Add that table.")
        return self


@dataclass(frozen=True, eq=False)
class Rates:
    """In bursts a year, by link of the plan's network."""

    today: Floats
    """Of the pipe that is there now."""
    new: Floats
    """Of one that is laid in its place, in its first year."""

    @staticmethod
    def of(options: RateOptions, context: Context) -> "Rates":
        table, own, links = options.burst_rates, context.site.network, context.network.links
        assert table is not None
        with under("burst_rates"):
            given = table.numbers("rate", sign="not negative")
            known = np.full(len(own.links), np.nan)
            if table.has("material") and not table.has("id"):
                known = _by_material(options, table, given, own)
            else:
                known[table.elements(own.links)] = given
        mean = float(np.nanmean(known))
        if missing := np.count_nonzero(np.isnan(known) & own.links.is_pipe):
            context.note(f"{missing:,} pipes get the mean of `burst_rates`, {mean:.3g}.")
        rate = np.full(len(links), mean)
        rate[links.indices(own.links.ids)] = np.where(np.isnan(known), mean, known)
        new = given.min() if options.new_rate is None else options.new_rate
        return Rates(rate * links.length / 1000, new * links.length / 1000)


def _by_material(options: RateOptions, table: Table, given: Floats, network: Network) -> Floats:
    """NaN for a pipe whose material is not on record."""
    rate_of = dict(zip(table.text("material"), given.tolist(), strict=True))
    records = [network.record(link) for link in range(len(network.links))]
    if not (materials := {record.material for record in records} - {""}):
        raise InputError("rates by material need each pipe's `material`. Add `pipe_records`.")
    if lacking := sorted(materials - rate_of.keys()):
        raise table.error(f"it has no rate for {listing(lacking)}. Add a row for each.")
    rates = np.array([rate_of.get(record.material, np.nan) for record in records])
    years = np.array([record.year for record in records])
    if not options.rate_growth or np.isnan(years).all():
        return rates
    if options.this_year is None:
        raise InputError("the pipes' ages need today's year. Add `this_year` beside this key.")
    age = (options.this_year - np.where(np.isnan(years), np.nanmedian(years), years)).clip(min=0)
    return np.asarray(rates * (1 + options.rate_growth) ** age)


def laid_pipes(context: Context, stage: int | None = None) -> Callable[[Choices], Bools]:
    """A function of designs, whose answer is by design and link: whether it is a new pipe.

    With phases, that is by `stage`, or else by the context's own.
    """
    links, found = context.network.links, []
    for plan, variables in context.plan.parts():
        own = plan.unphased if isinstance(plan, PhasedPlan) else plan
        if isinstance(own, OffersLaidPipes):
            pipes = links.indices(plan.network.links.ids[pipe] for pipe in own.levers.pipes)
            found.append((plan, own, variables, pipes))

    def laid(choices: Choices) -> Bools:
        is_laid = np.zeros((len(choices), len(links)), np.bool_)
        for plan, own, variables, pipes in found:
            sizes = choices[:, variables]
            if isinstance(plan, PhasedPlan):
                sizes = plan.sizes(sizes) if stage is None else plan.standing(sizes)[stage]
            is_laid[:, pipes] = own.laid(sizes)
        return is_laid

    return laid
