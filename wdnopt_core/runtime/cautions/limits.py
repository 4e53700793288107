"""What a design that was sized in steady cases breaks at the other hours."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from wdnopt_core.arrays import Floats
from wdnopt_core.interfaces.batch import Batch
from wdnopt_core.interfaces.criteria import Check
from wdnopt_core.interfaces.fixed_plan import FixedPlan
from wdnopt_core.interfaces.limit import DIMENSIONS, Limit
from wdnopt_core.model.description import Margin
from wdnopt_core.model.loading import Loading
from wdnopt_core.model.matching import Matching
from wdnopt_core.model.network import Network
from wdnopt_core.runtime.cautions.before import Before
from wdnopt_core.runtime.confirming.confirmer import Outcome
from wdnopt_core.runtime.confirming.export import NOTABLE_VIOLATION
from wdnopt_core.runtime.judging.criteria import StatedLimit, is_eased_to_today
from wdnopt_core.runtime.judging.real_water import water_checks

_NO_WORSE = 10 * NOTABLE_VIOLATION


def unchecked_breaches(
    outcome: Outcome, after: Batch, before: Before
) -> Iterator[tuple[Margin, str]]:
    """For each of the study's own requirements, its worst breach, and what is to blame for it."""
    context, network = outcome.judge.context, after.network
    over_time = replace(context, plan=FixedPlan(network, 0.0), loading=Loading())
    tanks = frozenset(network.nodes.ids[tank.node] for tank in network.tanks)
    allowed = outcome.group.site.study.allowed_shortfall
    for name, check in water_checks(over_time, tanks, allowed):
        for margin in check.margins(after)[:1]:
            if margin.spare < 0:
                yield margin.model_copy(update={"constraint": name}), _blame(check, after, before)
    for stated in outcome.judge.stated_limits:
        if stated.is_of_study:
            yield from _breach(outcome, stated, after, before)


def _blame(check: Check, after: Batch, before: Before) -> str:
    return before.blame(lambda run: bool(check.violation(run)[0] >= check.violation(after)[0]))


def _breach(
    outcome: Outcome, stated: StatedLimit, after: Batch, before: Before
) -> Iterator[tuple[Margin, str]]:
    limit, network = _over_time(outcome, stated, after.network, before), after.network
    is_eased = (
        is_eased_to_today(stated.constraint, outcome.group.site) or outcome.plan.limits_eased_to
    )
    noise = _NO_WORSE * limit.scale
    short = limit.shortfall(after)[0].max(axis=0)
    is_broken = short > (noise if is_eased else NOTABLE_VIOLATION * limit.scale)
    if not is_broken.any():
        return
    sign = 1 if limit.side == "min" else -1
    value, today, no_works = (
        _worst(limit, run, network) for run in (after, before.today, before.no_works)
    )
    is_worse = is_broken & ~(sign * today <= sign * value + noise)
    element = int(np.where(is_worse if is_worse.any() else is_broken, short, -np.inf).argmax())
    only = np.where(np.arange(len(short)) == element, limit.values, np.nan)
    (margin,) = replace(limit, values=only).check(network).margins(after)

    def show(values: Floats) -> str:
        if limit.measure == "pressure" and values[element] < 0:
            return "no pressure"
        return network.units.show(values[element], DIMENSIONS[limit.measure])

    blame = ""
    if not is_worse.any():
        blame = " Today's network does no better."
    elif not np.isnan(today[element]):
        blame = f" Today it has {show(today)}."
        if before.has_growth and sign * (only[element] - no_works[element]) > 0:
            blame += f" The {before.cause} does it: with no works it has {show(no_works)}."
    yield margin.model_copy(update={"constraint": stated.constraint.label}), blame


def _over_time(outcome: Outcome, stated: StatedLimit, network: Network, before: Before) -> Limit:
    """A limit on the exported network, eased as the study eases it but to the worst hour."""
    limit, matching = stated.limit, Matching.of(outcome.plan.network, network)
    places = matching.nodes if limit.on_nodes else matching.links
    loosest = (np.fmin if limit.side == "min" else np.fmax).reduce(np.atleast_2d(limit.values))
    limit = replace(limit, values=np.where(places >= 0, loosest[places], np.nan))
    eased_to = ["today"] * bool(stated.constraint.no_worse_than_today)
    eased_to += filter(None, [outcome.plan.limits_eased_to])
    if (baseline := before.baseline) is None:
        # The design is the network as it stands, which is no worse than itself.
        return replace(limit, values=limit.values + np.nan) if eased_to else limit
    for name in eased_to:
        reference = baseline.of_today if name == "today" else baseline.of_no_works
        limit = reference.eased(limit, network, Loading()) or limit
    return limit


def _worst(limit: Limit, run: Batch | None, network: Network) -> Floats:
    """By element of `network`, over the steps; NaN where the run lacks it."""
    if run is None:
        return np.full(len(network.nodes if limit.on_nodes else network.links), np.nan)
    matching = Matching.of(run.network, network)
    places = matching.nodes if limit.on_nodes else matching.links
    values = (np.min if limit.side == "min" else np.max)(limit.measured(run), axis=0)
    return np.where(places >= 0, values[places], np.nan)
