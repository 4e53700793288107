"""What every schedule of a tank system must meet, as the search and the model both read it."""

from dataclasses import dataclass

import numpy as np

from wdnopt_core import Batch, Check, Floats, Margin, tightest
from wdnopt_pumping.runs import Runs
from wdnopt_pumping.switching import hours_short, spell_margins
from wdnopt_pumping.tanks.system import ROUNDING, System


@dataclass(frozen=True, eq=False)
class Range:
    """Volumes of shape (tanks, periods), infinite where there is no limit."""

    lower: Floats
    upper: Floats


def volume_ranges(system: System) -> dict[str, Range]:
    """By the name that results and messages give each requirement."""
    tanks = system.tanks
    free = np.full(tanks.kept.shape, np.inf)
    at_end = Range(-free, free.copy())
    at_end.lower[:, -1], at_end.upper[:, -1] = tanks.least_at_end, tanks.most_at_end
    ranges = {
        "end_volume": at_end,
        "volume_for_pressure": Range(system.for_pressure, free),
        "min_volume": Range(np.broadcast_to(tanks.least[:, None], free.shape), free),
        "max_volume": Range(-free, np.broadcast_to(tanks.most[:, None], free.shape)),
    }
    return {
        name: each for name, each in ranges.items() if np.isfinite([each.lower, each.upper]).any()
    }


class VolumeCheck(Check):
    """The violation is each tank's worst excess over the periods, summed over tanks."""

    def __init__(self, system: System, allowed: Range) -> None:
        self._system, self._allowed = system, allowed
        self.scale = float(system.pumps.volume.max()) / 4 or 1.0

    def violation(self, batch: Batch) -> Floats:
        return np.asarray(np.maximum(self._excess(batch).max(axis=2), 0).sum(axis=1))

    def margins(self, design: Batch) -> list[Margin]:
        timetable, allowed = self._system.timetable, self._allowed
        volumes, excess = design.facts["volume"][0], self._excess(design)[0]
        margins = []
        for tank, period in enumerate(excess.argmax(axis=1)):
            volume = volumes[tank, period]
            limits = allowed.lower[tank, period], allowed.upper[tank, period]
            if np.isfinite(excess[tank, period]):
                margins.append(
                    Margin(
                        element=f"tank {self._system.tanks.ids[tank]}",
                        case=f"the period to {timetable.clock(timetable.times[period + 1])}",
                        value=volume,
                        limit=limits[np.abs(np.subtract(limits, volume)).argmin()],
                        spare=round(-excess[tank, period] - ROUNDING, 5) + 0.0,
                        dimension="volume",
                    )
                )
        return tightest(margins)

    def _excess(self, batch: Batch) -> Floats:
        volumes, allowed = batch.facts["volume"], self._allowed
        return np.asarray(np.maximum(allowed.lower - volumes, volumes - allowed.upper) - ROUNDING)


class RunCheck(Check):
    """A pump that starts stays on for its least running time, or until the horizon ends."""

    def __init__(self, system: System) -> None:
        self._timetable, self._least = system.timetable, system.pumps.min_run

    def excess(self, runs: Runs) -> Floats:
        return hours_short(runs.spells(running=True, around_the_clock=False), self._least)

    def violation(self, batch: Batch) -> Floats:
        return self.excess(self._runs(batch))

    def margins(self, design: Batch) -> list[Margin]:
        spells = self._runs(design).spells(running=True, around_the_clock=False)
        return tightest(spell_margins(self._timetable.pumps, spells, self._least))

    def _runs(self, batch: Batch) -> Runs:
        return self._timetable.runs(self._timetable.tables(batch.choices))
