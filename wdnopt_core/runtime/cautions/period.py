"""The design beside its baseline, over the file's own period or a day of its patterns."""

from collections.abc import Iterator
from dataclasses import replace

from wdnopt_core.interfaces.batch import Batch
from wdnopt_core.interfaces.fixed_plan import NO_CHOICE, FixedPlan
from wdnopt_core.interfaces.replay import Replay
from wdnopt_core.model.description import Caution, case_phrase, describe_margin
from wdnopt_core.model.loading import Loading, period
from wdnopt_core.model.network import Network
from wdnopt_core.model.settings import Levers
from wdnopt_core.model.units import FACTORS
from wdnopt_core.runtime.cautions.before import Before
from wdnopt_core.runtime.cautions.limits import unchecked_breaches
from wdnopt_core.runtime.cautions.tanks import empty_tanks, tanks_not_refilling, unbalanced_tanks
from wdnopt_core.runtime.confirming.confirmer import Outcome
from wdnopt_core.runtime.confirming.cut_off import presentable
from wdnopt_core.runtime.confirming.replays import matching, replay
from wdnopt_core.runtime.preparing.baseline import StudyBaseline
from wdnopt_core.runtime.preparing.site import StudySite

_MUCH_MORE_ENERGY = 1.25


def period_cautions(outcome: Outcome, baseline: StudyBaseline | None) -> Iterator[Caution]:
    """For a design whose exported file has been checked."""
    site, checked, duration = outcome.group.site, outcome.verdict.run, period(outcome.batch.network)
    warnings = list(checked.warnings) if checked else []
    if duration and checked and outcome.source:
        if is_steady := not outcome.batch.task.loading.extended:
            run, source = replay(site, outcome.source, duration=duration), outcome.source
            warnings += run.warnings
        else:
            run, source = checked, site.exported(outcome.definition.edits, outcome.source)
        after = _as_batch(site, site.read(source), run, duration)
        before = Before(baseline and baseline.over_period())
        yield from _over_the_period(outcome, after, before, is_steady=is_steady)
    # A warning ends with the time at which it first came.
    for warning in {text.partition(" (first")[0]: text for text in reversed(warnings)}.values():
        yield Caution(kind="epanet_warning", text=warning)


def _as_batch(site: StudySite, network: Network, run: Replay, duration: int) -> Batch:
    network = replace(network, times=replace(network.times, duration=duration))
    task = site.task(network, Levers(), Loading())
    designs = FixedPlan(network, 0.0).decode(NO_CHOICE)
    return Batch(task, NO_CHOICE, designs, matching(run, network).hydraulics(run.hydraulics))


def _over_the_period(
    outcome: Outcome, after: Batch, before: Before, *, is_steady: bool
) -> Iterator[Caution]:
    span = f"Over the file's {after.network.units.show(after.network.times.duration, 'time')}"
    if not after.hydraulics.converged[0]:
        when = case_phrase(after.step_name(-1))
        yield Caution(kind="unchecked_hour", text=f"{span}, the design does not solve{when}.")
        return
    after, failures = presentable(after)
    if after.hydraulics.unserved[0] > 0:
        text = " ".join([f"{span}, the design cuts off demand.", *failures.causes[:1]])
        blame = before.blame(lambda run: bool(run.hydraulics.failed[0]))
        yield Caution(kind="unchecked_hour", text=text + blame)
    if is_steady:
        fix = " with a `duration` under `conditions`" * (not outcome.batch.network.times.duration)
        for margin, blame in unchecked_breaches(outcome, after, before):
            yield Caution(
                kind="unchecked_hour",
                text=f"{span}, {margin.constraint} fails at an hour that this study did not check: "
                f"{describe_margin(margin, after.network.units)}.{blame} To check every hour, use "
                f"`loading: extended`{fix}.",
            )
    yield from empty_tanks(span, after, before)
    yield from unbalanced_tanks(after)
    yield from tanks_not_refilling(span, after, before)
    if before.no_works is not None:
        yield from _more_energy(span, after, before.no_works, before.name)


def _more_energy(span: str, after: Batch, before: Batch, name: str) -> Iterator[Caution]:
    new, old = (
        float(each.hydraulics.integrate(each.hydraulics.pump_power.sum(axis=2))[0])
        for each in (after, before)
    )
    if old > 0 and new > _MUCH_MORE_ENERGY * old:
        new_text, old_text = (f"{x / FACTORS['energy']['kWh']:,.0f} kWh" for x in (new, old))
        text = f"{span}, the pumps use {new_text}, against {old_text} {name}."
        yield Caution(kind="more_energy", text=text)
