"""Pressure and leakage before and after."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

from wdnopt_core import (
    DAY,
    Batch,
    Description,
    Dimension,
    Edits,
    Figure,
    Floats,
    LeakageEstimate,
    Loading,
    Objective,
    Sheet,
    Site,
    Units,
    period,
)
from wdnopt_districts.options import DistrictOptions


@dataclass(frozen=True)
class Losses:
    """What the estimate of leakage assumes."""

    loss_share: float = 0.3
    n1: float = 1.0

    @staticmethod
    def of(problem: DistrictOptions, objectives: Iterable[Objective]) -> "Losses":
        """The problem's own figures; else those of an objective that estimates leakage."""
        given: dict[str, float] = {}
        for source in (*objectives, problem):
            for name in ("loss_share", "n1"):
                if (value := getattr(source, name, None)) is not None:
                    given[name] = value
        return Losses(**given)


def compare(losses: Losses, site: Site, edits: Edits, before: Batch, after: Batch) -> Description:
    """Pressure at the loading that was checked, and leakage over the day."""
    network = after.network
    if not network.has_demand.any():
        return Description()
    both = (before, after)
    pressures = [batch.pressure[0][:, network.has_demand] for batch in both]
    columns: dict[str, list[Any]] = {
        "state": ["before", "after"],
        "mean_pressure": [
            _over_time(b, p.mean(axis=1)) for b, p in zip(both, pressures, strict=True)
        ],
        "min_pressure": [pressure.min() for pressure in pressures],
        "max_pressure": [pressure.max() for pressure in pressures],
    }
    figures = [_change("Mean pressure", columns["mean_pressure"], "pressure", network.units)]
    notes = []
    days = both if after.task.loading.extended else (_day(site, Edits()), _day(site, edits))
    if any(day.hydraulics.failed[0] for day in days):
        notes.append("The water saved is not known, since the network fails at another hour.")
    else:
        columns["leakage"] = leakage = _leakage(losses, *days)
        gain = round((leakage[0] - leakage[1]) * DAY, 3)
        label = "Water saved a day" if gain >= 0 else "More water lost a day"
        figures.append(_change("Leakage", leakage, "flow", network.units))
        figures.append(Figure(label=label, value=abs(gain), dimension="volume"))
        if not days[0].network.has_leaks:
            notes.append(
                f"Leakage is an estimate: {losses.loss_share:.0%} of today's demand, varying as "
                f"pressure to the power {losses.n1:g}. Set `loss_share` and `n1` in the problem."
            )
        if days is not both and period(network):
            notes.append("Leakage is the mean over the day. Pressure is at the loading checked.")
    sheet = Sheet.of(
        "Pressure at consumers, and leakage", columns,
        mean_pressure="pressure", min_pressure="pressure", max_pressure="pressure", leakage="flow",
    )  # fmt: skip
    return Description(figures=figures, tables={"before_and_after": sheet}, notes=notes)


def _day(site: Site, edits: Edits) -> Batch:
    """Over the file's own period, or a day of its patterns; or its one state, if nothing varies."""
    duration = period(site.network)
    network = site.edited(replace(edits, duration=duration or None))
    return site.simulate(network, Loading() if duration else Loading.peak(network))


def _leakage(losses: Losses, before: Batch, after: Batch) -> list[float]:
    if before.network.has_leaks:
        return [_over_time(b, b.hydraulics.leakage[0].sum(axis=1)) for b in (before, after)]
    demand = _over_time(before, before.hydraulics.demand[0].clip(min=0).sum(axis=1))
    estimate = LeakageEstimate(losses.loss_share * demand, losses.n1, before)
    return [float(estimate(batch)[0]) for batch in (before, after)]


def _over_time(batch: Batch, values: Floats) -> float:
    """The mean of one value a step."""
    return float(batch.hydraulics.mean(values[None])[0])


def _change(label: str, values: list[float], dimension: Dimension, units: Units) -> Figure:
    old, new = (float(f"{value / units.factor(dimension):.4g}") for value in values)
    return Figure(label=label, value=f"from {old:,g} to {new:,g} {units.label(dimension)}")
