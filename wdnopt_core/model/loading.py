"""The conditions under which a design must hold: steady cases, or the whole extended period."""

from dataclasses import dataclass

import numpy as np

from wdnopt_core.arrays import Bools, Floats
from wdnopt_core.model.network import LinkKind, Network
from wdnopt_core.model.operation import Control
from wdnopt_core.model.units import DAY, clock


@dataclass(frozen=True, eq=False)
class Case:
    """One steady state, fully resolved: an evaluator applies these arrays and no pattern.

    Of the file's controls, only those on a junction's pressure remain for the evaluator.
    """

    name: str
    time: int
    demand: Floats
    head: Floats
    """By node; it counts at reservoirs and tanks only."""
    is_open: Bools
    """By link. A pipe that the problem decides follows the candidate instead."""
    setting: Floats
    out_of_service: Bools
    """Links that are closed whatever the candidate says."""

    @staticmethod
    def at(network: Network, time: int = 0, name: str | None = None) -> "Case":
        """The network at a time of its run, with tanks at their initial levels."""
        nodes, links = network.nodes, network.links
        multipliers = network.multipliers(time)
        head = nodes.elevation * multipliers[nodes.head_pattern]
        for tank in network.tanks:
            head[tank.node] += tank.initial_level

        is_open, setting = links.is_open.copy(), links.setting.copy()
        for pump in network.pumps:
            if pump.speed_pattern >= 0:
                setting[pump.link] = multipliers[pump.speed_pattern]
                is_open[pump.link] = setting[pump.link] > 0
        for control in _controls_in_force(network, time, head):
            link = links.index(control.link)
            is_open[link] = control.is_open
            if control.setting is not None:
                setting[link] = control.setting
            else:
                is_pump = links.kind[link] == LinkKind.PUMP
                setting[link] = float(control.is_open) if is_pump else np.nan

        name = name or (f"time {clock(time)}" if network.times.duration else "base")
        nothing_out = np.zeros(len(links), np.bool_)
        return Case(name, time, network.demand_at(time), head, is_open, setting, nothing_out)


def _controls_in_force(network: Network, time: int, head: Floats) -> list[Control]:
    """The timed controls that have acted by `time` and the tank controls that hold, latest last."""
    acted: list[tuple[float, Control]] = []
    for control in network.controls:
        if control.node is not None:
            node = network.nodes.index(control.node)
            excess = head[node] - network.nodes.elevation[node] - control.threshold
            holds = excess <= 1e-9 if control.when == "below" else excess >= -1e-9
            moment: float = time if holds and not network.nodes.is_junction[node] else -1
        elif control.when == "clock":
            moment = time - (time + network.times.clock_start - control.threshold) % DAY
        else:
            moment = control.threshold
        if 0 <= moment <= time:
            acted.append((moment, control))
    return [control for _, control in sorted(acted, key=lambda pair: pair[0])]


def peak_time(network: Network) -> int:
    """The first time of the run at which the total demand is greatest."""
    times = range(0, network.times.duration + 1, network.times.pattern_step)
    return max(times, key=lambda time: network.demand_at(time).clip(min=0).sum())


@dataclass(frozen=True, eq=False)
class Loading:
    """Steady cases; or, with none, the file's whole extended period."""

    cases: tuple[Case, ...] = ()

    @property
    def extended(self) -> bool:
        return not self.cases

    @staticmethod
    def peak(network: Network) -> "Loading":
        time = peak_time(network)
        name = f"peak at {clock(time)}" if network.times.duration else None
        return Loading((Case.at(network, time, name),))
