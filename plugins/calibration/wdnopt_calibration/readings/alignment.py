"""Series with their own steps, gaps and spikes, brought to the same times."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from wdnopt_calibration.readings.series import Series
from wdnopt_calibration.readings.times import Times, seconds_of
from wdnopt_core import DAY, Floats, InputError, read_date

_LONGEST_GAP = 1.5
"""In a series' usual steps. Nothing is interpolated across a longer one."""
_LEAST_SPIKE = {"pressure": 1.0, "head": 1.0, "level": 0.3, "flow": 1e-4}


@dataclass(frozen=True, eq=False)
class Aligned:
    times: Floats
    """Seconds into the run."""
    values: Floats
    """Shape (times, series), with NaN for no reading."""
    spikes: int


def aligned(series: Sequence[Series], start: str | None, clock_start: int, most: int) -> Aligned:
    """At up to `most` of the times of pressure and flow readings, and at every hydrant test."""
    series = _in_run_time(series, start, clock_start)
    tests = [s.times.seconds[s.values > 0] for s in series if s.measure == "hydrant_flow"]
    tested = np.unique(np.concatenate([np.empty(0), *tests]))
    compared = [s.times.seconds for s in series if s.measure in ("pressure", "head", "flow")]
    times, counts = np.unique(np.concatenate([np.empty(0), *compared]), return_counts=True)
    if len(times) > most:
        # Times that many loggers share need the least interpolation.
        spans = np.array_split(np.arange(len(times)), most)
        times = times[[span[counts[span].argmax()] for span in spans]]
    times = np.union1d(times, tested[:: max(len(tested) // most, 1)])
    cleaned = [_without_spikes(each, tested) for each in series]
    spikes = sum(len(a.values) - len(b.values) for a, b in zip(series, cleaned, strict=True))
    values = np.array([_at(each, times) for each in cleaned]).reshape(len(series), len(times))
    return Aligned(times, values.T, spikes)


def _in_run_time(series: Sequence[Series], start: str | None, clock_start: int) -> list[Series]:
    """In order of time, with one reading a time, and none before the run."""
    dated = [s.times.seconds.min(initial=np.inf) for s in series if s.times.has_dates]
    origin = 0.0
    if start is not None:
        if not dated:
            raise InputError("no reading has a date. Remove this key.", place=("start",))
        try:
            origin = seconds_of(read_date(start))
        except ValueError:
            message = "this is not a date and a time. Write `2026-03-01 00:00`."
            raise InputError(message, place=("start",)) from None
    elif dated:
        origin = (min(dated) - clock_start) // DAY * DAY + clock_start
    shifted = []
    for each in series:
        seconds = np.rint(each.times.seconds - origin * each.times.has_dates)
        seconds, first = np.unique(seconds, return_index=True)
        kept = seconds >= 0
        shifted.append(
            replace(each, times=Times(seconds[kept], False), values=each.values[first][kept])
        )
    return shifted


def _without_spikes(series: Series, tested: Floats) -> Series:
    """A spike is one reading that leaves both of its neighbours by more than the usual range."""
    values, seconds = series.values, series.times.seconds
    if series.measure not in _LEAST_SPIKE or len(values) < 12:
        return series
    before, after = np.r_[values[1], values[:-1]], np.r_[values[1:], values[-2]]
    departure = np.abs(values - np.median([before, values, after], axis=0))
    usual = np.ptp(np.quantile(values, [0.05, 0.95])) + _LEAST_SPIKE[series.measure]
    kept = (departure <= usual) | np.isin(seconds, tested)
    return replace(series, times=Times(seconds[kept], False), values=values[kept])


def _at(series: Series, times: Floats) -> Floats:
    seconds, values = series.times.seconds, series.values
    if not len(seconds):
        return np.full(len(times), np.nan)
    last = (np.searchsorted(seconds, times, side="right") - 1).clip(min=0)
    if series.measure == "status":
        return np.where(times >= seconds[0], values[last], np.nan)
    is_exact = seconds[last] == times
    if series.measure == "hydrant_flow" or len(seconds) < 2:
        return np.where(is_exact, values[last], np.nan)
    gap = np.append(np.diff(seconds), np.inf)[last]
    is_near = (times > seconds[0]) & (gap <= _LONGEST_GAP * np.median(np.diff(seconds)))
    return np.where(is_exact | is_near, np.interp(times, seconds, values), np.nan)
