"""The periods of a tariff, in each of which a pump may have other trigger levels."""

from dataclasses import dataclass
from itertools import groupby, pairwise
from typing import Literal

import numpy as np

from wdnopt_core import DAY, EnergyBill, Floats, Network, Premise, clock

_BANDS = 3


@dataclass(frozen=True)
class Period:
    """All the hours at one band of prices that come before a dearer band, or before a cheaper."""

    spans: tuple[tuple[int, int], ...]
    """In order, and in seconds: after midnight if it is daily, and otherwise into the run."""
    is_daily: bool
    dearness: float
    """From 0 for the cheapest band to 1 for the dearest."""
    precedes_dearer: bool

    @property
    def label(self) -> str:
        spans = list(self.spans)
        if self.is_daily and len(spans) > 1 and (spans[0][0], spans[-1][1]) == (0, DAY):
            spans = [*spans[1:-1], (spans[-1][0], spans[0][1])]
        hours = ", ".join(f"{clock(start)}-{clock(stop)}" for start, stop in spans)
        return hours if self.is_daily else f"time {hours}"

    def premises(self) -> list[Premise]:
        """EPANET binds OR more tightly than AND, so each gap is ruled out in turn."""
        kind: Literal["clock", "time"] = "clock" if self.is_daily else "time"
        spans = [(float(start), float(stop)) for start, stop in self.spans]
        (first, _), (_, last) = spans[0], spans[-1]
        premises = [Premise(kind, ">=", first)] if first else []
        for (_, stop), (start, _) in pairwise(spans):
            premises += [Premise(kind, "<", stop), Premise(kind, ">=", start, joined_by="or")]
        if not (self.is_daily and last == DAY):
            premises.append(Premise(kind, "<", last))
        return premises


def tariff_periods(network: Network, link: str) -> tuple[Period, ...]:
    """At the pump's own prices, or the mean for another link. None if the price never changes."""
    times = network.times
    step = int(np.gcd.reduce([times.pattern_step, times.pattern_start, times.clock_start, DAY]))
    run = np.arange(0, -(-times.duration // DAY) * DAY, step)
    prices, pumps = EnergyBill.prices(network, run), [pump.link for pump in network.pumps]
    place = network.links.index(link)
    bands = _bands(prices[:, pumps.index(place)] if place in pumps else prices.mean(axis=1))
    by_day = bands.reshape(-1, DAY // step)
    if is_daily := bool((by_day == by_day[0]).all()):
        bands = np.roll(by_day[0], times.clock_start // step)
    if not bands.any():
        return ()

    spans: dict[tuple[float, bool], list[tuple[int, int]]] = {}
    for band, group in groupby(range(len(bands)), key=bands.tolist().__getitem__):
        places = list(group)
        ahead = np.roll(bands, -places[-1])
        key = (band, bool(ahead[ahead != band][0] > band))
        spans.setdefault(key, []).append((places[0] * step, (places[-1] + 1) * step))
    return tuple(Period(tuple(own), is_daily, *key) for key, own in spans.items())


def _bands(prices: Floats) -> Floats:
    """From 0 to 1. A tariff of many prices is cut at its widest gaps."""
    distinct = np.unique(prices.round(9))
    widest = np.sort(np.argsort(-np.diff(distinct), kind="stable")[: _BANDS - 1])
    cuts = (distinct[widest] + distinct[widest + 1]) / 2
    return np.asarray(np.searchsorted(cuts, prices) / max(len(cuts), 1))
