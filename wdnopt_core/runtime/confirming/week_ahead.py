"""The exported file over a week, beside today's. A short study hides a tank that drains slowly."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from wdnopt_core.arrays import Floats
from wdnopt_core.errors import listing
from wdnopt_core.interfaces.batch import Batch
from wdnopt_core.model.description import Caution
from wdnopt_core.model.edits import Edits
from wdnopt_core.model.loading import period
from wdnopt_core.model.network import Source
from wdnopt_core.model.units import DAY, HOUR
from wdnopt_core.runtime.confirming.confirmer import Outcome
from wdnopt_core.runtime.confirming.export import Doubts
from wdnopt_core.runtime.confirming.replays import as_batch, replay, replay_in_older
from wdnopt_core.runtime.judging.real_water import is_dry
from wdnopt_core.runtime.preparing.baseline import Reference
from wdnopt_core.runtime.preparing.site import StudySite

KIND = "week_ahead"
HALTS, LOSES_PRESSURE, EMPTIES = 3, 2, 1
"""The severity of each finding."""
_DAYS = 7
_MOST_VALUES = 3_000_000
"""Steps × links. A larger model is run for fewer days."""
_CUT_OFF = -100.0
"""A node that has less than this today is cut off, and has no true pressure."""
_SLACK = 1.0
"""In metres. Pumps and tanks fall out of step with today's, and pressures move by about this."""


@dataclass(frozen=True)
class _Week:
    """What is kept of a run. Times are seconds into it."""

    until: float
    halts: bool
    lowest: dict[str, float]
    """The pressure of each consumer."""
    empties_at: dict[str, float]

    @staticmethod
    def of(run: Batch) -> "_Week":
        network, time = run.network, run.hydraulics.time[0]
        ids, dry = np.array(network.nodes.ids, object), is_dry(run)[0]
        halts, consumers = not run.hydraulics.converged[0], network.has_demand
        lowest = _solved_pressure(run).min(axis=0, initial=np.inf)
        return _Week(
            float(time[-1]),
            halts,
            dict(zip(ids[consumers], lowest[consumers].tolist(), strict=True)),
            {
                ids[tank.node]: float(time[steps.argmax()])
                for tank, steps in zip(network.tanks, dry.T, strict=True)
                if steps.any()
            },
        )


_WEEKS: WeakKeyDictionary[Reference, _Week] = WeakKeyDictionary()


def week_ahead(outcome: Outcome) -> Doubts:
    """For a design whose file is confirmed."""
    if outcome.week is None:
        duration = _horizon(outcome)
        outcome.week = _Comparison(outcome, duration).doubts() if duration else Doubts()
    return outcome.week


def _horizon(outcome: Outcome) -> int:
    """0 where there is nothing to look ahead to."""
    network = outcome.plan.network
    if outcome.source is None or not network.tanks or not period(network):
        return 0
    # A design that is timed from the start of the run does not claim to repeat.
    is_for_one_run = any(control.when == "time" for control in outcome.edits.new_controls)
    if is_for_one_run or outcome.edits == Edits():
        return 0
    days = _MOST_VALUES * network.times.hydraulic_step // (DAY * len(network.links))
    duration = min(days, _DAYS) * DAY
    return duration if duration > period(network) else 0


def _run(site: StudySite, source: Source, duration: int) -> Batch:
    run = replay_in_older(site, source, duration=duration, heads_only=True)
    if run is None:
        run = replay(site, source, duration=duration)
    return as_batch(site, source, run, duration)


def _solved_pressure(run: Batch) -> Floats:
    """The step at which a run halts has no true pressures."""
    pressure: Floats = run.pressure[0]
    return pressure if run.hydraulics.converged[0] else pressure[:-1]


class _Comparison:
    """Today's week is run only if the design's shows something."""

    def __init__(self, outcome: Outcome, duration: int) -> None:
        assert outcome.source is not None
        self._outcome, self._site, self._duration = outcome, outcome.group.site, duration
        self._run = _run(self._site, outcome.source, duration)
        self._week = _Week.of(self._run)
        self._baseline = self._site.period_baseline(outcome.definition)
        self._studied = period(outcome.plan.network)
        self._opening = f"Over {duration // DAY} days,"

    def doubts(self) -> Doubts:
        found = [*self._halt(), *self._low_pressures(), *self._empty_tanks()]
        # What happens within the study's own period has its cautions already.
        later = tuple(caution for time, caution in found if time > self._studied)
        return Doubts(later, holds=not found)

    @cached_property
    def _reference(self) -> Reference:
        is_no_works = self._outcome.plan.limits_eased_to == "no_works"
        return self._baseline.of_no_works if is_no_works else self._baseline.of_today

    def _week_of(self, reference: Reference) -> _Week:
        if reference not in _WEEKS:
            _WEEKS[reference] = _Week.of(_run(self._site, reference.network.source, self._duration))
        return _WEEKS[reference]

    @property
    def _before(self) -> _Week:
        return self._week_of(self._reference)

    def _halt(self) -> Iterator[tuple[float, Caution]]:
        if self._week.halts and self._week.until < self._before.until:
            text = (
                f"{self._opening} EPANET halts after {_hours(self._week.until)}. The file "
                f"runs for {_hours(self._before.until)} {self._reference.name}."
            )
            yield self._week.until, Caution(kind=KIND, text=text, severity=HALTS)

    def _low_pressures(self) -> Iterator[tuple[float, Caution]]:
        lowest, network = self._week.lowest, self._run.network
        limits = _least_pressures(self._outcome)
        short = {}
        for name, pressure in lowest.items():
            limit, tolerance = limits.get(name, (0.0, 0.0))
            if pressure < limit - _SLACK:
                floor = min(limit, self._before.lowest.get(name, np.inf) - tolerance) - _SLACK
                if pressure < floor and floor > _CUT_OFF:
                    short[name] = floor
        if not short:
            return
        names = sorted(short, key=lambda name: lowest[name] - short[name])
        worst, show = names[0], network.units.show
        is_low = _solved_pressure(self._run)[:, network.nodes.index(worst)] < short[worst]
        time = float(self._run.hydraulics.time[0, is_low.argmax()])
        has = f"falls to {show(lowest[worst], 'pressure')}"
        text = f"{self._opening} node {worst} {'loses its supply' if lowest[worst] < 0 else has}"
        text += f", from {_hours(time)} on."
        if (had := self._before.lowest.get(worst, -1)) >= 0:
            text += f" It keeps {show(had, 'pressure')} {self._reference.name}."
        if names[1:]:
            text += f" These fall short too: {listing(names[1:])}."
        yield time, self._caution(text, names, LOSES_PRESSURE, loses_supply=lowest[worst] < 0)

    def _empty_tanks(self) -> Iterator[tuple[float, Caution]]:
        empties = self._week.empties_at
        names = [
            name
            for name in sorted(empties, key=empties.__getitem__)
            if name not in self._before.empties_at and empties[name] <= self._before.until
        ]
        later = [name for name in names if empties[name] > self._studied]
        if names := later or names:
            tanks = listing(f"{name} after {_hours(empties[name])}" for name in names)
            text = f"{self._opening} these tanks run empty, and do not {self._reference.name}: "
            text += f"{tanks}."
            if self._baseline.has_growth and self._reference is self._baseline.of_today:
                grown = self._week_of(self._baseline.of_no_works).empties_at
                if all(name in grown for name in names):
                    text += f" The {self._baseline.cause} does it."
            yield empties[names[0]], self._caution(text, names, EMPTIES)

    def _caution(
        self, text: str, names: list[str], severity: int, *, loses_supply: bool = False
    ) -> Caution:
        return Caution(
            kind=KIND,
            text=f"{text} To design for that, set `duration: {self._duration // HOUR} h` under "
            "`conditions`, with `loading: extended`.",
            elements=tuple(names),
            severity=severity,
            loses_supply=loses_supply,
        )


def _least_pressures(outcome: Outcome) -> dict[str, tuple[float, float]]:
    """By node: the study's own limit, and its tolerance against today."""
    network = outcome.plan.network
    limits: dict[str, tuple[float, float]] = {}
    for stated in outcome.judge.stated_limits:
        limit = stated.limit
        if stated.is_of_study and (limit.measure, limit.side) == ("pressure", "min"):
            values = np.fmin.reduce(np.atleast_2d(limit.values))
            for node in np.flatnonzero(~np.isnan(values)):
                name, own = network.nodes.ids[node], (float(values[node]), limit.tolerance)
                limits[name] = max(limits.get(name, own), own)
    return limits


def _hours(seconds: float) -> str:
    return f"{seconds / HOUR:.0f} h"
