"""The conditions under which a design must hold: steady cases, or the whole extended period."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from wdnopt_core.arrays import Bools, Floats, Ints
from wdnopt_core.model.network import LinkKind, Network
from wdnopt_core.model.operation import Control
from wdnopt_core.model.settings import Levers, Settings
from wdnopt_core.model.units import DAY, clock

_Acting = tuple[Control, Floats | float, Floats | float]
"""A control with its setting and its threshold, each one number or one a candidate."""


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
    hydrant: int | None = None
    """The node at which a fire draws `fire_flow`, which is part of its `demand`."""
    fire_flow: float = 0.0
    fire_duration: float = 0.0
    """The seconds for which the tanks must feed the fire."""

    @staticmethod
    def at(network: Network, time: int = 0, name: str | None = None) -> "Case":
        """The network at a time of its run, with tanks at their initial levels."""
        nodes, links = network.nodes, network.links
        multipliers = network.multipliers(time)
        head = nodes.elevation * multipliers[nodes.head_pattern]
        for tank in network.tanks:
            head[tank.node] += tank.initial_level

        setting = _initial_settings(network)[None]
        controls = [(control, *_as_numbers(control)) for control in network.controls]
        _apply_controls(network, time, controls, (head - nodes.elevation)[None], setting)
        is_open, setting = Settings.split(setting[0], links.kind == LinkKind.PUMP)

        name = name or (f"time {clock(time)}" if time or network.times.duration else "base")
        nothing_out = np.zeros(len(links), np.bool_)
        return Case(name, time, network.demand_at(time), head, is_open, setting, nothing_out)


class CaseDifference(Case):
    """A case that keeps only how it differs from another: a fire, or a link out of service.

    A town has thousands of each, and their arrays would fill the memory. A copy made by
    `dataclasses.replace` has all its arrays, and acts as a plain `Case`.
    """

    _base: Case
    _closed: int | None

    @staticmethod
    def with_fire(base: Case, name: str, hydrant: int, flow: float, duration: float = 0.0) -> Case:
        fire = {"hydrant": hydrant, "fire_flow": flow, "fire_duration": duration}
        return CaseDifference._of(base, name, None, **fire)

    @staticmethod
    def with_outage(base: Case, name: str, link: int) -> Case:
        fire = {key: getattr(base, key) for key in ("hydrant", "fire_flow", "fire_duration")}
        return CaseDifference._of(base, name, link, **fire)

    @staticmethod
    def _of(base: Case, name: str, closed: int | None, **fire: object) -> Case:
        case = object.__new__(CaseDifference)
        shared = {"time": base.time, "head": base.head, "setting": base.setting}
        vars(case).update(shared, name=name, _base=base, _closed=closed, **fire)
        return case

    def __getattr__(self, name: str) -> Any:
        if name not in ("demand", "is_open", "out_of_service"):
            raise AttributeError(name)
        values = getattr(self._base, name)
        if (name == "demand") == (self._closed is None):
            values = values.copy()
            if name == "demand":
                values[self.hydrant] += self.fire_flow - self._base.fire_flow
            else:
                values[self._closed] = name == "out_of_service"
        return values


def whole_cases(cases: Iterable[Case]) -> list[Case]:
    """The few cases that all of these are, or differ from only by a fire or an outage."""

    def whole(case: Case) -> Case:
        return whole(vars(case)["_base"]) if "_base" in vars(case) else case

    return list(dict.fromkeys(map(whole, cases)))


def changed_cases(cases: Iterable[Case], change: Callable[[Case], Case]) -> tuple[Case, ...]:
    """With a change to the links of each of their `whole_cases`. The rest stay differences."""

    @cache
    def changed(case: Case) -> Case:
        if "_base" not in vars(case):
            return change(case)
        other = object.__new__(CaseDifference)
        vars(other).update(vars(case), _base=changed(vars(case)["_base"]))
        return other

    return tuple(map(changed, cases))


def decided_in_case(
    network: Network, levers: Levers, settings: Settings, case: Case
) -> tuple[Ints, Floats]:
    """See `Task.links_in_case`."""
    links, count = network.links, len(settings)
    tanks = {network.nodes.ids[node] for node in levers.tanks}
    operated = [network.controls[index].link for index in levers.controls]
    operated += [control.link for control in network.controls if control.node in tanks]
    decided = np.unique(np.concatenate([levers.links, levers.optional, links.indices(operated)]))
    if not len(decided):
        return decided, np.empty((count, 0))

    setting = np.tile(_initial_settings(network), (count, 1))
    if settings.link_setting is not None:
        setting[:, levers.links] = settings.link_setting
    level = np.tile(case.head - network.nodes.elevation, (count, 1))
    if settings.tank_initial_level is not None:
        level[:, levers.tanks] = settings.tank_initial_level

    columns = {index: column for column, index in enumerate(levers.controls.tolist())}
    controls: list[_Acting] = []
    for index, control in enumerate(network.controls):
        value, threshold = _as_numbers(control)
        if index in columns and settings.control_setting is not None:
            value = settings.control_setting[:, columns[index]]
        if index in columns and settings.control_threshold is not None:
            threshold = settings.control_threshold[:, columns[index]]
        controls.append((control, value, threshold))
    _apply_controls(network, case.time, controls, level, setting)

    if settings.is_built is not None:
        built = setting[:, levers.optional]
        setting[:, levers.optional] = np.where(settings.is_built, built, Settings.CLOSED)
    setting[:, case.out_of_service] = Settings.CLOSED
    return decided, setting[:, decided]


def _initial_settings(network: Network) -> Floats:
    return Settings.join(network.links.is_open, network.links.setting)


def _as_numbers(control: Control) -> tuple[Floats | float, Floats | float]:
    setting = np.nan if control.setting is None else control.setting
    return float(Settings.join(control.is_open, setting)), control.threshold


def _apply_controls(
    network: Network, time: int, controls: list[_Acting], level: Floats, setting: Floats
) -> None:
    """Bring each candidate's settings to `time`. On each link, what acted last holds."""
    nodes, multipliers = network.nodes, network.multipliers(time)
    acted_at = np.zeros(setting.shape)
    # EPANET applies a speed pattern again at every step, so it overrules earlier controls.
    for pump in network.pumps:
        if pump.speed_pattern >= 0:
            setting[:, pump.link], acted_at[:, pump.link] = multipliers[pump.speed_pattern], time
    for control, value, threshold in controls:
        moment = threshold
        if control.node is not None:
            node = nodes.index(control.node)
            excess = level[:, node] - threshold
            holds = excess <= 1e-9 if control.when == "below" else excess >= -1e-9
            moment = np.where(holds & ~nodes.is_junction[node], time, -1.0)
        elif control.when == "clock":
            moment = time - (time + network.times.clock_start - threshold) % DAY
        link = network.links.index(control.link)
        acts = (acted_at[:, link] <= moment) & (moment <= time)
        setting[:, link] = np.where(acts, value, setting[:, link])
        acted_at[:, link] = np.where(acts, moment, acted_at[:, link])


def period(network: Network) -> int:
    """The file's duration; or a day, where it is steady but has a pattern that varies."""
    used = [network.demands.pattern[network.demands.base != 0], network.nodes.head_pattern]
    used.append(np.array([pump.speed_pattern for pump in network.pumps], np.intp))
    varies = any(np.ptp(network.patterns[i]) for i in np.unique(np.concatenate(used)) if i >= 0)
    return network.times.duration or DAY * varies


def peak_time(network: Network) -> int:
    """The first time of its period at which the total demand is greatest."""
    step, end = network.times.pattern_step, network.times.duration or period(network) - 1
    changes = range(-network.times.pattern_start % step, end + 1, step)
    return max((0, *changes), key=lambda time: network.demand_at(time).clip(min=0).sum())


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
        name = f"peak at {clock(time)}" if period(network) else None
        return Loading((Case.at(network, time, name),))
