"""Pressure and leakage before and after."""

from typing import Any

from wdnopt_core import (
    DAY,
    Batch,
    Description,
    Dimension,
    Figure,
    LeakageChange,
    Sheet,
    Site,
    Units,
)


def compare(site: Site, before: Batch, after: Batch) -> Description:
    """From two runs over the whole period."""
    if not before.network.has_demand.any():
        return Description()
    units, leakage = before.network.units, LeakageChange.between(site, before, after)
    pressures = [run.pressure[0][:, run.network.has_demand] for run in (before, after)]
    columns: dict[str, list[Any]] = {
        "state": ["before", "after"],
        "mean_pressure": [
            float(run.hydraulics.mean(pressure.mean(axis=1)[None])[0])
            for run, pressure in zip((before, after), pressures, strict=True)
        ],
        "min_pressure": [pressure.min() for pressure in pressures],
        "max_pressure": [pressure.max() for pressure in pressures],
        "leakage": [leakage.before, leakage.after],
    }
    gain = round((leakage.before - leakage.after) * DAY, 3)
    label = "Water saved a day" if gain >= 0 else "More water lost a day"
    figures = [
        _change("Mean pressure", columns["mean_pressure"], "pressure", units),
        _change("Leakage", columns["leakage"], "flow", units),
        Figure(label=label, value=abs(gain), dimension="volume", is_saving=gain >= 0),
    ]
    sheet = Sheet.of(
        "Pressure at consumers, and leakage, over the period", columns,
        mean_pressure="pressure", min_pressure="pressure", max_pressure="pressure", leakage="flow",
    )  # fmt: skip
    notes = [leakage.assumption] * bool(leakage.assumption)
    return Description(figures=figures, tables={"before_and_after": sheet}, notes=notes)


def _change(label: str, values: list[float], dimension: Dimension, units: Units) -> Figure:
    old, new = (float(f"{value / units.factor(dimension):.4g}") for value in values)
    return Figure(label=label, value=f"from {old:,g} to {new:,g} {units.label(dimension)}")
