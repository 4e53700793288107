"""The design beside today's network, over the file's own period or a day of its patterns."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from wdnopt_core.arrays import Floats
from wdnopt_core.errors import listing
from wdnopt_core.interfaces.batch import Batch
from wdnopt_core.interfaces.limit import LimitCheck
from wdnopt_core.interfaces.replay import Replay
from wdnopt_core.model.description import Caution, Margin, case_phrase, describe_margin
from wdnopt_core.model.loading import Loading, period
from wdnopt_core.model.matching import Matching
from wdnopt_core.model.network import Network, Source
from wdnopt_core.model.settings import Levers
from wdnopt_core.model.units import DAY, FACTORS, clock
from wdnopt_core.runtime.confirming.confirmer import Confirmed
from wdnopt_core.runtime.confirming.cut_off import presentable
from wdnopt_core.runtime.confirming.export import NOTABLE_VIOLATION
from wdnopt_core.runtime.confirming.replays import matching, replay
from wdnopt_core.runtime.fixed_plan import NO_CHOICE, FixedPlan
from wdnopt_core.runtime.real_water import is_dry, water_checks
from wdnopt_core.runtime.site import StudySite

_MUCH_MORE_ENERGY = 1.25
_LOWER_SHARE = 0.1
"""Of a tank's range: by how much less it must fill than today to be worth a caution."""
_NO_WORSE = 10 * NOTABLE_VIOLATION
_BALANCE_SHARE = 0.01


def period_cautions(
    site: StudySite, design: Confirmed, source: Source, today: Batch | None
) -> Iterator[Caution]:
    checked, duration = design.verdict.run, period(design.batch.network)
    warnings = list(checked.warnings) if checked else []
    if duration and checked:
        is_steady = not design.batch.task.loading.extended
        run = replay(site, source, duration=duration) if is_steady else checked
        after = _as_batch(site, site.read(source), run, duration)
        if is_steady and today is not None:
            # The baseline's own network may hold levers, so the user's file stands in for it.
            today_run = replay(site, site.network.source, duration=duration)
            today = _as_batch(site, site.network, today_run, duration)
        if today is not None and not today.hydraulics.converged[0]:
            today = None
        warnings += run.warnings if is_steady else ()
        yield from _over_the_period(site, design, after, today, is_steady=is_steady)
    # A warning ends with the time at which it first came.
    for warning in {text.partition(" (first")[0]: text for text in reversed(warnings)}.values():
        yield Caution(kind="epanet_warning", text=warning)


def _as_batch(site: StudySite, network: Network, run: Replay, duration: int) -> Batch:
    network = replace(network, times=replace(network.times, duration=duration))
    task = site.task(network, Levers(), Loading())
    designs = FixedPlan(network, 0.0).decode(NO_CHOICE)
    return Batch(task, NO_CHOICE, designs, matching(run, network).hydraulics(run.hydraulics))


def _over_the_period(
    site: StudySite, design: Confirmed, after: Batch, today: Batch | None, *, is_steady: bool
) -> Iterator[Caution]:
    span = f"Over the file's {after.network.units.show(after.network.times.duration, 'time')}"
    if not after.hydraulics.converged[0]:
        when = case_phrase(after.step_name(-1))
        yield Caution(kind="unchecked_hour", text=f"{span}, the design does not solve{when}.")
        return
    after, failures = presentable(after)
    today = today and presentable(today)[0]
    if after.hydraulics.unserved[0] > 0:
        text = " ".join([f"{span}, the design cuts off demand.", *failures.causes[:1]])
        yield Caution(
            kind="unchecked_hour", text=text + _also(today and today.hydraulics.failed[0])
        )
    if is_steady:
        for margin, is_no_worse in _breaches(site, design, after, today):
            yield Caution(
                kind="unchecked_hour",
                text=f"{span}, {margin.constraint} fails at an hour that this study did not check: "
                f"{describe_margin(margin, after.network.units)}.{_also(is_no_worse)} To check "
                "every hour, use `loading: extended`"
                + " with a `duration` under `conditions`"
                * (not design.batch.network.times.duration)
                + ".",
            )
    yield from _empty_tanks(span, after, today)
    yield from _unbalanced_tanks(after)
    if today is not None:
        yield from _tanks_not_refilling(span, after, today)
        yield from _more_energy(span, after, today)


def _also(is_so: object) -> str:
    return " Today's network does no better." if is_so else ""


def _breaches(
    site: StudySite, design: Confirmed, after: Batch, today: Batch | None
) -> Iterator[tuple[Margin, bool]]:
    """For each of the study's own limits, its worst breach, and whether today's is as bad."""
    study, allowed = design.judge.context, site.study.allowed_shortfall
    over_time = replace(study, plan=FixedPlan(after.network, 0.0), loading=Loading())
    for name, check in water_checks(over_time, frozenset(_tank_ids(after)), allowed):
        for margin in check.margins(after)[:1]:
            if margin.spare < 0:
                is_no_worse = today and check.violation(today)[0] >= check.violation(after)[0]
                yield margin.model_copy(update={"constraint": name}), bool(is_no_worse)

    exists = Matching.of(after.network, study.network)
    after, today = _on(design, after), today and _on(design, today)
    for name, limit, is_eased in design.judge.stated_limits:
        is_there = (exists.nodes if limit.on_nodes else exists.links) >= 0
        loosest = (np.fmin if limit.side == "min" else np.fmax).reduce(np.atleast_2d(limit.values))
        check = LimitCheck(
            replace(limit, values=np.where(is_there, loosest, np.nan)), study.network
        )
        before = {m.element: m.spare for m in check.margins(today)} if today else {}
        broken = [m for m in check.margins(after) if m.spare < -NOTABLE_VIOLATION * check.scale]
        worse = [m for m in broken if m.spare < before.get(m.element, 0) - _NO_WORSE * check.scale]
        # A limit that is eased to today's values asks for no more than "no worse".
        for margin in (worse or ([] if is_eased else broken))[:1]:
            yield margin.model_copy(update={"constraint": name}), not worse


def _on(design: Confirmed, run: Batch) -> Batch:
    """A run over the period, laid out as the network for which the limits were made."""
    network = design.batch.network
    solved = Matching.of(run.network, network).hydraulics(run.hydraulics)
    task = replace(design.batch.task, loading=Loading())
    return replace(design.batch, task=task, solved=solved)


def _tank_ids(batch: Batch) -> list[str]:
    return [batch.network.nodes.ids[tank.node] for tank in batch.network.tanks]


def _dry_at(batch: Batch) -> dict[str, float]:
    dry, time = is_dry(batch)[0], batch.hydraulics.time[0]
    steps = zip(_tank_ids(batch), dry.T, strict=True)
    return {name: float(time[each.argmax()]) for name, each in steps if each.any()}


def _empty_tanks(span: str, after: Batch, today: Batch | None) -> Iterator[Caution]:
    if dry := _dry_at(after):
        before = _dry_at(today) if today else {}
        tanks = listing(
            f"{name} at time {clock(time)}" + " (as it does today)" * (name in before)
            for name, time in dry.items()
        )
        yield Caution(kind="tank_empties", text=f"{span}, these tanks run empty: {tanks}.")


def _late_peaks(batch: Batch) -> dict[str, float]:
    """How full each tank gets in the last day, or in the second half of a short run."""
    end, time = batch.network.times.duration, batch.hydraulics.time[0]
    low, high = (batch.tank_values(name)[0] for name in ("min_level", "max_level"))
    peak = batch.tank_level[0, time >= min(max(end - DAY, end / 2), time[-1])].max(axis=0)
    shares = (np.minimum(peak, batch.tank_level[0, 0]) - low) / np.maximum(high - low, 1e-9)
    return dict(zip(_tank_ids(batch), shares.tolist(), strict=True))


def _tanks_not_refilling(span: str, after: Batch, today: Batch) -> Iterator[Caution]:
    before = _late_peaks(today)
    tanks = [
        f"{name} refills to {share:.0%} of its range, against {before[name]:.0%} or more today"
        for name, share in _late_peaks(after).items()
        if share < min(before.get(name, 0.0), _first_share(after, name)) - _LOWER_SHARE
    ]
    if tanks:
        text = f"{span}, these tanks stop refilling: {'; '.join(tanks)}."
        yield Caution(kind="tank_not_refilling", text=text)


def _first_share(batch: Batch, name: str) -> float:
    tank = batch.network.tanks[_tank_ids(batch).index(name)]
    return (tank.initial_level - tank.min_level) / max(tank.max_level - tank.min_level, 1e-9)


def _more_energy(span: str, after: Batch, today: Batch) -> Iterator[Caution]:
    new, old = (
        float(each.hydraulics.integrate(each.hydraulics.pump_power.sum(axis=2))[0])
        for each in (after, today)
    )
    if old > 0 and new > _MUCH_MORE_ENERGY * old:
        new_text, old_text = (f"{x / FACTORS['energy']['kWh']:,.0f} kWh" for x in (new, old))
        text = f"{span}, the pumps use {new_text}, against {old_text} today."
        yield Caution(kind="more_energy", text=text)


def _unbalanced_tanks(run: Batch) -> Iterator[Caution]:
    """What flows in and out of each tank must be the change in what it holds."""
    network, solved, links = run.network, run.hydraulics, run.network.links
    for tank, level in zip(network.tanks, run.tank_level[0].T, strict=True):
        inflow: Floats = solved.flow[0] @ (
            (links.end == tank.node) * 1.0 - (links.start == tank.node)
        )
        moved = inflow * solved.duration[0]
        gained = np.diff(tank.volume(level)) - moved[:-1]
        # Each step ends on a whole second.
        gained[np.abs(gained) <= 2 * np.abs(inflow[:-1])] = 0
        volume = gained.clip(min=0).sum() if tank.can_overflow else np.abs(gained).sum()
        if (tank.diameter or tank.volume_curve) and volume > _BALANCE_SHARE * np.abs(
            moved
        ).sum() + 1e-3:
            yield Caution(
                kind="water_balance",
                text=f"In EPANET's run, the level of tank {network.nodes.ids[tank.node]} and its "
                f"flows disagree by {network.units.show(volume, 'volume')}. This happens at a full "
                "or an empty tank. Set a shorter `time_step` under `conditions`.",
            )
