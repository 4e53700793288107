"""Where a valve would work badly in the field."""

from collections.abc import Iterator

import numpy as np

from wdnopt_core import DAY, Batch, Caution, Floats, listing

_SHUT = 1e-6
"""In m³/s."""
_THROTTLING = 0.5
"""In metres. With less across it, a valve is nearly open."""
_MOST_CLOSINGS_A_DAY = 2
_LEAST_SHARE_OF_PEAK = 0.05
_LEAST_VELOCITY = 0.02
_NO_PRESSURE = 1.0


def valve_cautions(
    design: Batch,
    name: str,
    diameter: float,
    readings: tuple[Floats, Floats, Floats],
    most_drop: float,
) -> Iterator[Caution]:
    """`readings` are the valve's flow, outlet pressure and drop in head, by step."""
    flow, outlet, drop = readings
    show = design.network.units.show
    if flow.max() < _LEAST_VELOCITY * np.pi / 4 * diameter**2:
        yield Caution(
            kind="valve_low_flow",
            elements=[name],
            text=f"Valve {name} passes almost no flow: at most {show(max(flow.max(), 0), 'flow')}. "
            "It needs a much smaller body, or the pipe could be closed instead.",
        )
    elif design.task.loading.extended and (why := _hunting(design, flow, drop)):
        yield Caution(
            kind="valve_hunts",
            elements=[name],
            text=f"Valve {name} may hunt: {why}. Give it a small bypass valve for low flows, or "
            "feed its zone from one side.",
        )
    share = np.divide(drop, outlet + drop, out=np.zeros_like(drop), where=outlet + drop > 0)
    step = int((share * (flow > _SHUT)).argmax())
    if share[step] > most_drop and flow[step] > _SHUT:
        inlet = show(round(outlet[step] + drop[step], 1), "pressure")
        yield Caution(
            kind="valve_pressure_drop",
            elements=[name],
            severity=float(share[step]),
            text=f"Valve {name} takes off {share[step]:.0%} of its inlet pressure of {inlet}, at "
            f"{design.step_name(step)}, so it may cavitate. Use two valves in series, or raise "
            "`min_setting`.",
        )


def _hunting(design: Batch, flow: Floats, drop: Floats) -> str | None:
    is_shut = flow <= _SHUT
    days = max(design.network.times.duration / DAY, 1)
    if (closings := (is_shut[1:] & ~is_shut[:-1]).sum() / days) > _MOST_CLOSINGS_A_DAY:
        return f"it shuts and opens again {closings:.0f} times a day"
    nearly_shut = ~is_shut & (drop > _THROTTLING) & (flow < _LEAST_SHARE_OF_PEAK * flow.max())
    if nearly_shut.any():
        step = int(nearly_shut.argmax())
        return f"at {design.step_name(step)} it passes {flow[step] / flow.max():.1%} of its peak"
    return None


def no_pressure(design: Batch, before: Batch) -> Iterator[Caution]:
    ids = [before.network.nodes.ids[node] for node in np.flatnonzero(before.network.has_demand)]
    old, new = (
        each.pressure[0].min(axis=0)[each.network.nodes.indices(ids)] for each in (before, design)
    )
    if len(dry := np.flatnonzero((new < _NO_PRESSURE) & (old > new + _NO_PRESSURE))):
        yield Caution(
            kind="no_pressure",
            loses_supply=True,
            text=f"These consumers are left with almost no pressure: {listing(ids[n] for n in dry)}"
            ". Add a `min_pressure` that covers them.",
        )
