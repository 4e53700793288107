"""What is shown of a run over time: the map at each hour, and a chart of each tank."""

import math

import numpy as np

from wdnopt_core.arrays import Floats
from wdnopt_core.interfaces.batch import Batch
from wdnopt_core.model.description import Description, Frame, Layer, Timeline
from wdnopt_core.model.units import HOUR

_MOST_VALUES = 300_000
"""Frames × elements. A larger model gets a frame every few hours."""


def over_time(
    design: Batch, before: Batch | None, name: str, described: Description
) -> Description:
    """`name` is that of `before`. A tank that the problem charts itself gets no second chart."""
    if design.solved is None or not (design.task.loading.extended and design.solved.converged[0]):
        return Description()
    charted = {series for timeline in described.timelines for series in timeline.series}
    tanks = (each for each in _tanks(design, before, name) if charted.isdisjoint(each.series))
    return Description(frames=_frames(design), timelines=list(tanks))


def _frames(design: Batch) -> list[Frame]:
    network, time = design.network, design.hydraulics.time[0]
    values = (time[-1] / HOUR + 1) * (len(network.nodes) + len(network.links))
    hours = np.arange(0, time[-1] + 1, HOUR * math.ceil(values / _MOST_VALUES))
    pressure, velocity, age = design.pressure[0], design.velocity[0], design.hydraulics.water_age
    frames = []
    for step in np.unique(np.searchsorted(time, hours, side="right") - 1).tolist():
        nodes = {"pressure": Layer(dimension="pressure", values=pressure[step].round(2).tolist())}
        if age is not None:
            nodes["water_age"] = Layer(dimension="time", values=age[0, step].round().tolist())
        links = {"velocity": Layer(dimension="velocity", values=velocity[step].round(3).tolist())}
        frames.append(Frame(name=design.step_name(step), node_layers=nodes, link_layers=links))
    return frames


def _tanks(design: Batch, before: Batch | None, name: str) -> list[Timeline]:
    network, links, time = design.network, design.network.links, design.hydraulics.time[0]
    is_built = design.is_open[0] | design.hydraulics.flow[0].any(axis=0)
    earlier = _levels_at(before, time) if before and before.task.loading.extended else {}
    lows, highs = (design.tank_values(limit)[0] for limit in ("min_level", "max_level"))
    charts = []
    for tank, level, low, high in zip(
        network.tanks, design.tank_level[0].T, lows, highs, strict=True
    ):
        own = network.nodes.ids[tank.node]
        if high > low and is_built[(links.start == tank.node) | (links.end == tank.node)].any():
            series = {own: level} | ({f"{own} {name}": earlier[own]} if own in earlier else {})
            charts.append(
                Timeline(
                    title=f"Level in tank {own}",
                    style="lines",
                    times=(time + network.times.clock_start).tolist(),
                    series={key: values.round(3).tolist() for key, values in series.items()},
                    dimension="length",
                    limits={"least and greatest level": [low, high]},
                )
            )
    return charts


def _levels_at(run: Batch, times: Floats) -> dict[str, Floats]:
    if run.solved is None or not run.solved.converged[0]:
        return {}
    ids, own = run.network.nodes.ids, run.hydraulics.time[0]
    tanks = zip(run.network.tanks, run.tank_level[0].T, strict=True)
    return {ids[tank.node]: np.interp(times, own, level) for tank, level in tanks}
