"""Pressure and leakage before and after."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from wdnopt_core import DAY, Batch, Description, Dimension, Figure, Floats, Objective, Sheet, Units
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


def compare(losses: Losses, before: Batch, after: Batch) -> Description:
    network = after.network
    if not network.has_demand.any():
        return Description()
    both = (before, after)
    pressures = [batch.pressure[0][:, network.has_demand] for batch in both]
    notes = []
    if network.nodes.emitter.any() or network.links.leaks.any():
        leakage = [over_time(batch, batch.hydraulics.leakage[0].sum(axis=1)) for batch in both]
    else:
        leakage = _estimate(losses, both, pressures)
        notes.append(
            f"Leakage is an estimate: {losses.loss_share:.0%} of today's demand, varying as "
            f"pressure to the power {losses.n1:g}. Set `loss_share` and `n1` in the problem."
        )
    if after.task.loading.cases and network.times.duration:
        notes.append("The water saved is that of a whole day at the loading that was checked.")
    columns: dict[str, Iterable[Any]] = {
        "state": ["before", "after"],
        "mean_pressure": [
            over_time(b, p.mean(axis=1)) for b, p in zip(both, pressures, strict=True)
        ],
        "min_pressure": [pressure.min() for pressure in pressures],
        "max_pressure": [pressure.max() for pressure in pressures],
        "leakage": leakage,
    }
    sheet = Sheet.of(
        "Pressure at consumers, and leakage", columns,
        mean_pressure="pressure", min_pressure="pressure", max_pressure="pressure", leakage="flow",
    )  # fmt: skip
    figures = [
        _change("Mean pressure", sheet["mean_pressure"], "pressure", network.units),
        _change("Leakage", leakage, "flow", network.units),
    ]
    gain = round((leakage[0] - leakage[1]) * DAY, 3)
    label = "Water saved a day" if gain >= 0 else "More water lost a day"
    saved = Figure(label=label, value=abs(gain), dimension="volume")
    return Description(figures=[*figures, saved], tables={"before_and_after": sheet}, notes=notes)


def over_time(batch: Batch, values: Floats) -> float:
    """The mean of one value a step."""
    return float(np.average(values, weights=batch.hydraulics.duration[0]))


def _change(label: str, values: list[float], dimension: Dimension, units: Units) -> Figure:
    old, new = (float(f"{value / units.factor(dimension):.4g}") for value in values)
    return Figure(label=label, value=f"from {old:,g} to {new:,g} {units.label(dimension)}")


def _estimate(losses: Losses, both: tuple[Batch, Batch], pressures: list[Floats]) -> list[float]:
    """Q after / Q before = (P after / P before) ** N1 (May, 1994), on the mean pressure."""
    before = both[0]
    lost = losses.loss_share * over_time(
        before, before.hydraulics.demand[0].clip(min=0).sum(axis=1)
    )
    old, new = (
        over_time(batch, pressure.clip(min=0).mean(axis=1) ** losses.n1)
        for batch, pressure in zip(both, pressures, strict=True)
    )
    return [lost, lost * new / old if old else lost]
