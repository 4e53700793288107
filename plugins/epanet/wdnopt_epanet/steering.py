"""Putting a candidate and a loading case into an open project, changing only what differs."""

import ctypes
from collections.abc import Callable, Iterator
from functools import cache
from itertools import chain, starmap
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wdnopt_core import Bools, Case, LinkKind, NodeKind, Settings, Task
from wdnopt_epanet import codes
from wdnopt_epanet.codes import Counted, LinkValue, NodeValue, Option
from wdnopt_epanet.reader import setting_factors
from wdnopt_epanet.toolkit import Project, ToolkitError

Arguments = tuple[Any, ...]
# Converting an argument takes longer than most of EPANET's setters, so it is done once.
_double = ctypes.c_double.from_param


class CandidateSetter:
    """It works out a whole batch's changes at once, and leaves only C calls for each candidate."""

    def __init__(self, project: Project, task: Task) -> None:
        self._network, self._levers = network, levers = task.network, task.levers
        self._handle = ctypes.c_void_p.from_param(project.handle.value)
        self._set_link, self._set_control = map(project.function, ("setlinkvalue", "setcontrol"))
        self._size_calls = cache(self._calls_for_size)
        self._roughness_varies = (
            levers.roughness != network.links.roughness[levers.pipes, None]
        ).any(axis=1)
        # Unlike any choice, so that each is set once and is then the same to the last bit.
        self._option: NDArray[Any] = np.full(len(levers.pipes), -1)
        self._is_open = network.links.is_open[levers.pipes]

        controls = [network.controls[index] for index in levers.controls]
        self._own_speed = [float(c.is_open) if c.setting is None else c.setting for c in controls]
        self._own_threshold = [control.threshold for control in controls]
        self._control_call = list(map(self._control_caller, levers.controls.tolist()))
        self._control = np.full(len(controls), np.nan, np.complex128)

    def is_open(self, settings: Settings, out_of_service: Bools | None = None) -> Bools:
        """Shape (candidates, the levers' pipes)."""
        pipes = self._levers.pipes
        is_open: Bools = self._levers.is_open[np.arange(len(pipes)), settings.pipe_option]
        return is_open if out_of_service is None else is_open & ~out_of_service[pipes]

    def each(self, settings: Settings, is_open: Bools) -> Iterator[int]:
        """Yields each candidate's number while the project holds it. Run it to its end."""
        links: list[list[Arguments]] = [[] for _ in range(len(settings))]
        controls: list[list[Arguments]] = [[] for _ in range(len(settings))]
        if len(self._levers.pipes):
            for candidate, pipe, option in _changes(settings.pipe_option, self._option):
                links[candidate] += self._size_calls(pipe, option)
            for candidate, pipe, status in _changes(is_open, self._is_open):
                links[candidate].append(self._link_call(pipe, LinkValue.INITIAL_STATUS, status))
            self._option, self._is_open = settings.pipe_option[-1].copy(), is_open[-1]
        if self._control_call:
            pairs = self._speeds_and_thresholds(settings)
            for candidate, control, pair in _changes(pairs, self._control):
                controls[candidate].append(self._control_call[control](pair.real, pair.imag))
            self._control = pairs[-1]
        for candidate in range(len(settings)):
            results = chain(
                starmap(self._set_link, links[candidate]),
                starmap(self._set_control, controls[candidate]),
            )
            if error := max(results, default=0):
                raise ToolkitError(error)
            yield candidate

    def _link_call(self, pipe: int, code: LinkValue, value: float) -> Arguments:
        return self._handle, int(self._levers.pipes[pipe]) + 1, int(code), _double(float(value))

    def _calls_for_size(self, pipe: int, option: int) -> list[Arguments]:
        network, levers = self._network, self._levers
        diameter = levers.diameter[pipe, option] / network.units.factor("diameter")
        values = {LinkValue.DIAMETER: diameter}
        if minor_loss := network.links.minor_loss[levers.pipes[pipe]]:
            # EPANET rescales it with each diameter, and the rounding would build up.
            values[LinkValue.MINOR_LOSS] = minor_loss
        if self._roughness_varies[pipe]:
            values[LinkValue.ROUGHNESS] = levers.roughness[pipe, option] / network.roughness_factor
        return [self._link_call(pipe, code, value) for code, value in values.items()]

    def _speeds_and_thresholds(self, settings: Settings) -> NDArray[np.complex128]:
        """As the real and imaginary parts, so that one comparison finds a change in either."""
        speed, threshold = settings.control_speed, settings.control_threshold
        pairs = np.empty((len(settings), len(self._control_call)), np.complex128)
        pairs.real = self._own_speed if speed is None else speed
        pairs.imag = self._own_threshold if threshold is None else threshold
        return pairs

    def _control_caller(self, index: int) -> Callable[[float, float], Arguments]:
        network = self._network
        control, node, factor = network.controls[index], -1, 1.0
        if control.node is not None:
            node = network.nodes.index(control.node)
            factor = network.units.factor(
                "pressure" if network.nodes.is_junction[node] else "length"
            )
        when, link = codes.CONTROL_TYPES.index(control.when), network.links.index(control.link)
        return lambda speed, threshold: (
            self._handle, index + 1, when, link + 1,
            _double(speed), node + 1, _double(threshold / factor),
        )  # fmt: skip


def _changes(rows: NDArray[Any], before: NDArray[Any]) -> Iterator[tuple[int, int, Any]]:
    """(row, column, value) wherever a row differs from the one above it."""
    changed = rows != np.concatenate([before[None], rows[:-1]])
    row, column = changed.nonzero()
    return zip(row.tolist(), column.tolist(), rows[changed].tolist(), strict=True)


class CaseSetter:
    """Frees the project from its patterns and timed controls, so that a case says everything."""

    def __init__(self, project: Project, task: Task) -> None:
        self._project = project
        self._network = network = task.network
        self._decided = np.isin(np.arange(len(network.links)), task.levers.pipes)
        self._setting_factors = setting_factors(network.links.kind, network.units)
        self._reservoirs = np.flatnonzero(network.nodes.kind == NodeKind.RESERVOIR).tolist()
        self._case: Case | None = None

        project.call("setoption", Option.DEMAND_MULTIPLIER, 1.0)
        project.call("setoption", Option.DEMAND_PATTERN, 0.0)
        for number in range(1, int(network.nodes.is_junction.sum()) + 1):
            for category in range(project.integer("getnumdemands", number), 0, -1):
                project.call("deletedemand", number, category)
            project.call("adddemand", number, 0.0, b"", b"")
        for node in self._reservoirs:
            project.call("setnodevalue", node + 1, NodeValue.PATTERN, 0.0)
        for pump in network.pumps:
            project.call("setlinkvalue", pump.link + 1, LinkValue.SPEED_PATTERN, 0.0)
        self._pressure_controls = []
        for number, control in enumerate(network.controls, 1):
            if control.node and network.nodes.is_junction[network.nodes.index(control.node)]:
                values = project.get("getcontrol", number, gives="int int double int double")
                self._pressure_controls.append((number, values))
            else:
                project.call("setcontrolenabled", number, 0)

    def set(self, case: Case) -> None:
        if case is self._case:
            return
        call, network, before = self._project.call, self._network, self._case
        demand = case.demand / network.units.factor("flow")
        changed = case.demand != (before.demand if before else 0)
        for node in np.flatnonzero(changed & network.nodes.is_junction).tolist():
            call("setbasedemand", node + 1, 1, demand[node])
        for node in self._reservoirs:
            if before is None or case.head[node] != before.head[node]:
                head = case.head[node] / network.units.factor("length")
                call("setnodevalue", node + 1, NodeValue.TANK_LEVEL, head)
        self._set_links(case, before)
        for number, (when, link, setting, node, level) in self._pressure_controls:
            call(
                "setcontrol",
                number,
                when,
                0 if case.out_of_service[link - 1] else link,
                setting,
                node,
                level,
            )
        self._case = case

    def _set_links(self, case: Case, before: Case | None) -> None:
        was = before or self._network.links
        same_setting = (case.setting == was.setting) | (
            np.isnan(case.setting) & np.isnan(was.setting)
        )
        for link in np.flatnonzero(
            ((case.is_open != was.is_open) | ~same_setting) & ~self._decided
        ).tolist():
            regulates = case.is_open[link] and not np.isnan(case.setting[link])
            if regulates:
                setting = case.setting[link] / self._setting_factors[link]
                self._project.call("setlinkvalue", link + 1, LinkValue.INITIAL_SETTING, setting)
            # A valve that is given a status loses its setting, and stays fixed open.
            if not regulates or self._network.links.kind[link] == LinkKind.PUMP:
                self._project.call(
                    "setlinkvalue", link + 1, LinkValue.INITIAL_STATUS, float(case.is_open[link])
                )


def drop_disabled_controls(project: Project) -> None:
    """EPANET 2.3 obeys a disabled pressure control. The rest then line up with the network's."""
    for number in range(project.count(Counted.CONTROLS), 0, -1):
        if not project.integer("getcontrolenabled", number):
            project.call("deletecontrol", number)
