"""What the result shows of a settled operation: its controls, its week, and the way into it."""

from collections.abc import Mapping, Sequence

import numpy as np

from wdnopt_core import DAY, Batch, Description, EnergyBill, Figure, Sheet, clock
from wdnopt_pumping.charts import WAY_IN
from wdnopt_pumping.network import timelines
from wdnopt_pumping.network.description import Setting, followers, replaced, simulated
from wdnopt_pumping.settled.controller import Controller, Setpoints

_SAME_LEVEL = 0.05
"""As a share of a tank's range."""
_NOTE = (
    "The controls ran for two weeks from the file's tank levels, and the limits hold throughout. "
    "Costs are for a mean day of the second week, beside today's second week. Water that the tanks "
    "gain or lose in it is counted."
)


def describe(
    setting: Setting,
    setpoints: Sequence[tuple[Controller, Setpoints]],
    design: Batch,
    baselines: Mapping[str, Batch],
) -> Description:
    released = {s.link for each, own in setpoints if own.tank is not None for s in each.switches}
    described = Description(tables={"controls": _controls(setpoints)})
    described |= followers({each.pump: each.switches for each, _ in setpoints})
    if design.hydraulics.converged[0] and design.task.warm_up:
        described |= simulated(setting, design, baselines, timelines.running("Pumps", design))
        described |= _way_in(design) | Description(notes=[_NOTE])
    return described | replaced(setting.site.network, released)


def _controls(setpoints: Sequence[tuple[Controller, Setpoints]]) -> Sheet:
    rows = [
        {
            "pump": each.pump,
            "start_at": ", ".join(map(clock, own.start_at)),
            "stop_at": ", ".join(map(clock, own.stop_at)),
            "tank": own.tank,
            "start_below": own.start_below if own.tank else None,
            "stop_above": own.stop_above if own.tank else None,
            "speed": each.speeds[own.option],
            "keeps_own_controls": own.tank is None,
        }
        for each, own in setpoints
    ]
    columns = {key: [row[key] for row in rows] for key in rows[0]}
    return Sheet.of("Clock times and levels", columns, start_below="length", stop_above="length")


def _way_in(design: Batch) -> Description:
    """The first week: the same controls take the tanks from today's levels to their own."""
    solved, week, levels = design.hydraulics, design.task.warm_up, design.tank_level[0]
    is_early = solved.time[0] < week
    slack = _SAME_LEVEL * (design.tank_values("max_level") - design.tank_values("min_level"))[0]
    settled = levels[~is_early]
    is_outside = (levels < settled.min(axis=0) - slack) | (levels > settled.max(axis=0) + slack)
    last = solved.time[0][is_outside.any(axis=1)].max(initial=0)
    figures = [
        Figure(
            label="Days until the tanks keep their settled range", value=int(np.ceil(last / DAY))
        )
    ]
    price = EnergyBill.prices(design.network, solved.time[0])
    cost = (solved.duration[0] * is_early) @ (solved.pump_power[0] * price).sum(axis=1)
    if cost:
        daily = cost / EnergyBill.JOULES_A_KWH * DAY / week
        figures.append(
            Figure(
                label="Energy cost in the first week", value=daily, dimension="money", unit="a day"
            )
        )
    charts = timelines.levels(WAY_IN, design, steps=solved.time[0] <= week)
    return Description(figures=figures, timelines=list(charts))
