"""Limits on how often pumps are switched, and the number of starts as an objective."""

from abc import abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from itertools import product
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from wdnopt_core import (
    HOUR,
    Batch,
    Bools,
    Check,
    Constraint,
    Context,
    Floats,
    Ids,
    InputError,
    Margin,
    Objective,
    Score,
    Time,
    Units,
    listing,
    suggest,
    tightest,
)
from wdnopt_pumping.runs import Runs
from wdnopt_pumping.timetable import TimetablePlan


class Pumps:
    """A study's pumps: those on a timetable, and the rest, whose runs only a simulation shows."""

    def __init__(self, context: Context, user: str) -> None:
        links, self._timetable, self._variables = context.network.links, None, slice(None)
        for plan, variables in context.plan.parts():
            if isinstance(plan, TimetablePlan):
                self._timetable, self._variables = plan.timetable, variables
        planned = self._timetable.pumps if self._timetable else ()
        others = [p.link for p in context.network.pumps if links.ids[p.link] not in planned]
        self._others = np.array(others, np.intp)
        self.ids = (*planned, *(links.ids[link] for link in others))
        if not self.ids:
            raise InputError(f"the network has no pumps. Remove {user}.")
        if not context.loading.extended:
            raise InputError(
                f"{user} needs an extended period: give the file a duration, and set "
                "`loading: extended`."
            )

    def require(self, names: Iterable[str], key: str) -> None:
        for name in names:
            if name not in self.ids:
                message = f"there is no pump {name!r}. {suggest(name, self.ids)}"
                raise InputError(message, place=(key,))

    def together(self, batch: Batch, names: Sequence[str]) -> Runs | None:
        """Runs that take in all of these; None if only a simulation can tell, and there is none."""
        if self._timetable and set(names) <= set(self._timetable.pumps):
            return next(self.runs(batch))
        links = batch.network.links.indices(names)
        return None if batch.solved is None else Runs.simulated(batch, links)

    def runs(self, batch: Batch) -> Iterator[Runs]:
        """Before a simulation, only the timetable's: what follows from them is a lower bound."""
        if self._timetable and self._timetable.pumps:
            yield self._timetable.runs(self._timetable.tables(batch.choices[:, self._variables]))
        if len(self._others) and batch.solved is not None:
            yield Runs.simulated(batch, self._others)


class SwitchingLimit(Constraint):
    pumps: Ids | None = None
    """The pumps that it holds for. The default is all."""
    around_the_clock: bool = True
    """Whether the period repeats, so that a run at its end carries on into one at its start."""

    def needs(self) -> frozenset[str]:
        return frozenset()

    def prepare(self, context: Context) -> Check:
        pumps = Pumps(context, self.name)
        pumps.require(self.pumps or (), "pumps")
        return _SwitchingCheck(self.by_pump(context, pumps), pumps)

    def by_pump(self, context: Context, pumps: Pumps) -> "Sequence[SwitchingLimit]":
        """Limits that together stand for this one, where it differs from pump to pump."""
        return [self]

    def covers(self, pumps: tuple[str, ...]) -> Bools:
        return np.array([self.pumps is None or pump in self.pumps for pump in pumps], np.bool_)

    @abstractmethod
    def excess(self, runs: Runs) -> Floats:
        """For each candidate, by how much the pumps break it: in starts, or in hours."""

    @abstractmethod
    def margins(self, runs: Runs) -> list[Margin]:
        """For one design, of each pump that it covers."""


class MaxStarts(SwitchingLimit):
    """The most times that each pump may start in the period; if that is settled, in any one day."""

    name = "max_starts"

    value: Annotated[int, Field(ge=0)]
    """Such as `3`."""
    no_worse_than_today: bool = False
    """Whether a pump that starts more often today may still start as often."""

    def by_pump(self, context: Context, pumps: Pumps) -> Sequence[SwitchingLimit]:
        if not self.no_worse_than_today:
            return [self]
        today = context.baseline.today
        runs = Runs.simulated(today, np.array([pump.link for pump in today.network.pumps], np.intp))
        counts = dict(zip(runs.pumps, runs.starts(self.around_the_clock)[0].tolist(), strict=True))
        most = {pump: max(counts.get(pump, 0), self.value) for pump in self.pumps or pumps.ids}
        if eased := [f"{pump} ({count})" for pump, count in most.items() if count > self.value]:
            context.note(f"{self.name} allows today's starts for these pumps: {listing(eased)}.")
        return [
            self.model_copy(update={"value": n, "pumps": tuple(p for p in most if most[p] == n)})
            for n in dict.fromkeys(most.values())
        ]

    def excess(self, runs: Runs) -> Floats:
        over = np.maximum(runs.starts(self.around_the_clock) - self.value, 0.0)
        return np.asarray(over @ self.covers(runs.pumps))

    def margins(self, runs: Runs) -> list[Margin]:
        starts, most = runs.starts(self.around_the_clock)[0], self.value
        return [
            Margin(element=f"pump {pump}", value=count, limit=most, spare=most - count)
            for pump, count, covered in zip(
                runs.pumps, starts.tolist(), self.covers(runs.pumps), strict=True
            )
            if covered
        ]


class LeastTime(SwitchingLimit):
    running: ClassVar[bool]

    value: Time
    """Such as `2 h`."""

    def seconds(self, pumps: tuple[str, ...]) -> Floats:
        """By pump; 0 for one that it does not cover."""
        return np.where(self.covers(pumps), round(self.value.si(Units())), 0.0)

    def excess(self, runs: Runs) -> Floats:
        cells, lengths = runs.ended(self.running, self.around_the_clock)
        candidate, pump, _ = np.unravel_index(cells, runs.running.shape)
        short = np.maximum(self.seconds(runs.pumps)[pump] - lengths, 0)
        return np.asarray(np.bincount(candidate, short, len(runs.running)) / HOUR)

    def margins(self, runs: Runs) -> list[Margin]:
        spells = runs.spells(self.running, self.around_the_clock)
        return spell_margins(runs.pumps, spells, self.seconds(runs.pumps))


class MinOnTime(LeastTime):
    """The least time that a pump runs once it has started."""

    name = "min_on_time"
    running = True


class MinOffTime(LeastTime):
    """The least time that a pump rests once it has stopped."""

    name = "min_off_time"
    running = False


class Starts(Objective):
    """How many times the pumps start in the period, all told."""

    name = "starts"

    around_the_clock: bool = True
    """Whether the period repeats, so that a run at its end carries on into one at its start."""

    def needs(self) -> frozenset[str]:
        return frozenset()

    def prepare(self, context: Context) -> Score:
        pumps = Pumps(context, self.name)

        def score(batch: Batch) -> Floats:
            counts = (runs.starts(self.around_the_clock).sum(axis=1) for runs in pumps.runs(batch))
            return sum(counts, np.zeros(len(batch)))

        return score


class _SwitchingCheck(Check):
    def __init__(self, limits: Sequence[SwitchingLimit], pumps: Pumps) -> None:
        self._limits, self._pumps = limits, pumps

    def violation(self, batch: Batch) -> Floats:
        pairs = product(self._pumps.runs(batch), self._limits)
        return sum((limit.excess(runs) for runs, limit in pairs), np.zeros(len(batch)))

    def margins(self, design: Batch) -> list[Margin]:
        pairs = product(self._pumps.runs(design), self._limits)
        return tightest(margin for runs, limit in pairs for margin in limit.margins(runs))


def hours_short(spells: Floats, least: Floats) -> Floats:
    """For each candidate, what its spells lack of each pump's least seconds."""
    return np.asarray(np.maximum(least[:, None] - spells, 0).sum(axis=(1, 2)) / HOUR)


def spell_margins(pumps: tuple[str, ...], spells: Floats, least: Floats) -> list[Margin]:
    return [
        Margin(element=f"pump {pump}", value=had, limit=needs, spare=had - needs, dimension="time")
        for pump, had, needs in zip(pumps, spells[0].min(axis=1), least, strict=True)
        if needs and np.isfinite(had)
    ]
