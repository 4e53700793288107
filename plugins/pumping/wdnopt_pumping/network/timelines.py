"""Charts of a simulated run, after any warm-up: the tariff, the pumps and the tank levels."""

from collections.abc import Iterator

import numpy as np

from wdnopt_core import Batch, Bools, EnergyBill, Floats, Timeline
from wdnopt_pumping.charts import tariff_timeline
from wdnopt_pumping.runs import Runs


def tank_levels(design: Batch, steps: Bools | None = None) -> dict[str, Floats]:
    network = design.network
    levels = design.tank_level[0, _shown(design) if steps is None else steps]
    return {network.nodes.ids[tank.node]: levels[:, n] for n, tank in enumerate(network.tanks)}


def running(title: str, design: Batch) -> Timeline:
    runs = Runs.simulated(design, np.array([pump.link for pump in design.network.pumps]))
    steps = _shown(design)
    series = dict(zip(runs.pumps, runs.running[0][:, steps].astype(int).tolist(), strict=True))
    return Timeline(title=title, style="runs", times=_clock_times(design, steps), series=series)


def levels(title: str, design: Batch, steps: Bools | None = None) -> Iterator[Timeline]:
    steps = _shown(design) if steps is None else steps
    if series := {tank: own.round(4).tolist() for tank, own in tank_levels(design, steps).items()}:
        times = _clock_times(design, steps)
        yield Timeline(title=title, style="lines", times=times, series=series, dimension="length")


def tariff(design: Batch) -> Iterator[Timeline]:
    network, times, first = design.network, design.network.times, design.task.warm_up
    step = times.pattern_step
    changes = np.arange(-times.pattern_start % step, times.duration, step)
    starts = np.union1d(first, changes[changes > first])
    if (prices := EnergyBill.prices(network, starts)).any():
        pumps = (network.links.ids[pump.link] for pump in network.pumps)
        clock_times = (np.append(starts, times.duration) + times.clock_start).tolist()
        yield tariff_timeline(
            "Tariff", clock_times, dict(zip(pumps, prices.T, strict=True)), "per kWh"
        )


def _shown(design: Batch) -> Bools:
    return np.asarray(design.hydraulics.time[0] >= design.task.warm_up)


def _clock_times(design: Batch, steps: Bools) -> list[float]:
    return list((design.hydraulics.time[0, steps] + design.network.times.clock_start).tolist())
