"""The design beside its baseline, over the file's own period or a day of its patterns."""

import math
from collections.abc import Iterator

from wdnopt_core.errors import listing
from wdnopt_core.interfaces.batch import Batch
from wdnopt_core.interfaces.replay import HasOlderRelease, Replay
from wdnopt_core.model.description import Caution, case_phrase, describe_margin
from wdnopt_core.model.loading import period
from wdnopt_core.model.units import DAY, FACTORS, HOUR
from wdnopt_core.runtime.cautions.before import Before
from wdnopt_core.runtime.cautions.limits import unchecked_breaches
from wdnopt_core.runtime.cautions.tanks import (
    empty_tanks,
    imbalances,
    tanks_not_refilling,
    unbalanced_tanks,
)
from wdnopt_core.runtime.confirming.confirmer import Outcome
from wdnopt_core.runtime.confirming.cut_off import presentable
from wdnopt_core.runtime.confirming.export import difference
from wdnopt_core.runtime.confirming.older_release import OLDER_RELEASE, in_older_release
from wdnopt_core.runtime.confirming.replays import as_batch, overlaid, replay, replay_in_older
from wdnopt_core.runtime.preparing.baseline import StudyBaseline
from wdnopt_core.runtime.preparing.site import StudySite

_MUCH_MORE_ENERGY = 1.25


def period_cautions(outcome: Outcome, baseline: StudyBaseline | None) -> Iterator[Caution]:
    """For a design whose exported file has been checked."""
    site, checked, duration = outcome.group.site, outcome.verdict.run, period(outcome.batch.network)
    warnings = list(checked.warnings) if checked else []
    before = Before(baseline and baseline.over_period())
    if duration and checked and outcome.source:
        if is_steady := not outcome.batch.task.loading.extended:
            run, source = replay(site, outcome.source, duration=duration), outcome.source
            warnings += run.warnings
        else:
            run, source = checked, site.exported(outcome.definition.edits, outcome.source)
        after = as_batch(site, source, run, duration)
        found = list(_over_the_period(outcome, after, before, is_steady=is_steady))
        yield from found
        yield from _only_in_older_release(outcome, after, before, found)
    yield from _warnings(site, warnings, before)


def _warnings(site: StudySite, warnings: list[str], before: Before) -> Iterator[Caution]:
    # A warning ends with the time at which it first came.
    first = {text.partition(" (first")[0]: text for text in reversed(warnings)}
    todays: tuple[str, ...] = ()

    def is_old(words: str) -> bool:
        return any(each.startswith(words) for each in todays)

    if first and before.baseline:
        today = before.baseline.of_today.network
        # Most warnings that today's network gives at all, it gives on its first day.
        if today.times.duration > 2 * DAY:
            todays = replay(site, today.source, duration=DAY).warnings
        if not all(map(is_old, first)):
            todays = replay(site, today.source).warnings
    for words, text in first.items():
        yield Caution(kind="epanet_warning", text=text, about_model=is_old(words))


def _only_in_older_release(
    outcome: Outcome, after: Batch, before: Before, found: list[Caution]
) -> Iterator[Caution]:
    """What the older release shows over the period, and the reference does not."""
    site, source, duration = outcome.group.site, after.network.source, after.network.times.duration
    is_steady = not outcome.batch.task.loading.extended
    in_older_release(outcome)
    run = replay_in_older(site, source, duration=duration) if is_steady else outcome.older_run
    if run is None or not isinstance(site.reference, HasOlderRelease):
        return
    older, name = as_batch(site, source, run, duration), site.reference.older_release
    if tanks := [tank for tank, _ in imbalances(older) if tank not in dict(imbalances(after))]:
        yield Caution(
            kind=OLDER_RELEASE,
            text=f"{name} lets water flow on at tank {listing(tanks)} when it is full or empty, "
            "so its flows there are not true. The figures here are with the tank shut.",
            elements=tuple(tanks),
            about_model=all(tank in site.network.nodes for tank in tanks),
        )
    # A run over time has been held to the study's own limits there.
    known = {each.kind for each in found if not each.about_model}
    if is_steady and "unchecked_hour" not in known and _differ(after, run):
        for each in _over_the_period(outcome, older, before, is_steady=True):
            if each.kind in {"unchecked_hour", "tank_empties"} - known and not each.about_model:
                text = f"In {name}, o{each.text[1:]}"
                yield each.model_copy(update={"kind": OLDER_RELEASE, "text": text})


def _differ(after: Batch, run: Replay) -> bool:
    if not (after.hydraulics.converged[0] and run.hydraulics.converged[0]):
        return True
    return difference(after, overlaid(after, run), run) is not None


def _over_the_period(
    outcome: Outcome, after: Batch, before: Before, *, is_steady: bool
) -> Iterator[Caution]:
    span = f"Over the file's {after.network.units.show(after.network.times.duration, 'time')}"
    if not after.hydraulics.converged[0]:
        when = case_phrase(after.step_name(-1))
        today = before.baseline.today if before.baseline else None
        # Today's run may fail a moment later, from the same cause.
        is_old = today is not None and _solved_until(today) <= _solved_until(after) + HOUR
        text = f"{span}, the design does not solve{when}." + " Nor does today's network." * is_old
        yield Caution(kind="unchecked_hour", text=text, about_model=is_old)
        return
    after, failures = presentable(after)
    if after.hydraulics.unserved[0] > 0:
        text = " ".join([f"{span}, the design cuts off demand.", *failures.causes[:1]])
        blame = before.blame(lambda run: bool(run.hydraulics.failed[0]))
        is_old = before.today is not None and bool(before.today.hydraulics.failed[0])
        yield Caution(
            kind="unchecked_hour", text=text + blame, about_model=is_old, loses_supply=True
        )
    if is_steady:
        fix = " with a `duration` under `conditions`" * (not outcome.batch.network.times.duration)
        for margin, blame in unchecked_breaches(outcome, after, before):
            yield Caution(
                kind="unchecked_hour",
                text=f"{span}, {margin.constraint} fails at an hour that this study did not check: "
                f"{describe_margin(margin, after.network.units)}.{blame} To check every hour, use "
                f"`loading: extended`{fix}.",
                severity=-margin.spare,
                loses_supply=margin.lacks_water,
            )
    yield from empty_tanks(span, after, before)
    yield from unbalanced_tanks(after, before)
    yield from tanks_not_refilling(span, after, before)
    if before.no_works is not None:
        yield from _more_energy(span, after, before.no_works, before.name)


def _solved_until(run: Batch) -> float:
    return math.inf if run.hydraulics.converged[0] else float(run.hydraulics.time[0].max())


def _more_energy(span: str, after: Batch, before: Batch, name: str) -> Iterator[Caution]:
    new, old = (
        float(each.hydraulics.integrate(each.hydraulics.pump_power.sum(axis=2))[0])
        for each in (after, before)
    )
    if old > 0 and new > _MUCH_MORE_ENERGY * old:
        new_text, old_text = (f"{x / FACTORS['energy']['kWh']:,.0f} kWh" for x in (new, old))
        text = f"{span}, the pumps use {new_text}, against {old_text} {name}."
        yield Caution(kind="more_energy", text=text)
