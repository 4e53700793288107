"""Setting pipes' sizes, pumps' curves, and how links start the run."""

import ctypes
import math
from functools import partial
from itertools import count

import numpy as np

from wdnopt_core import InputError, Ints, LinkKind, Network, Settings, Task
from wdnopt_epanet.codes import Counted, LinkValue
from wdnopt_epanet.conversions import setting_scale
from wdnopt_epanet.document import as_written
from wdnopt_epanet.steering.calls import Queues, Tracker, make, unset
from wdnopt_epanet.toolkit import Call, Project, ToolkitError, pointer

Curve = tuple[tuple[float, float], ...]


def _set(project: Project, link: int, code: LinkValue, value: float) -> Call:
    return project.ready("setlinkvalue", link + 1, int(code), float(value))


def size_tracker(project: Project, task: Task) -> Tracker:
    """For `Settings.pipe_option`."""
    network, levers = task.network, task.levers
    roughness_varies = (levers.roughness != network.links.roughness[levers.pipes, None]).any(axis=1)

    def calls_for(pipe: int, option: int) -> list[Call]:
        link = int(levers.pipes[pipe])
        values = {
            LinkValue.DIAMETER: levers.diameter[pipe, option] / network.units.factor("diameter")
        }
        if minor_loss := network.links.minor_loss[link]:
            # EPANET rescales it with each diameter, and the rounding would build up.
            values[LinkValue.MINOR_LOSS] = minor_loss
        if roughness_varies[pipe]:
            values[LinkValue.ROUGHNESS] = levers.roughness[pipe, option] / network.roughness_factor
        return [_set(project, link, code, value) for code, value in values.items()]

    return Tracker(np.full(len(levers.pipes), -1, np.int16), calls_for)


def status_tracker(project: Project, network: Network, links: Ints) -> Tracker:
    """For whether each of these pipes is open."""

    def calls_for(column: int, is_open: bool) -> list[Call]:
        return _start_calls(project, network, int(links[column]), float(is_open))

    return Tracker(network.links.is_open[links], calls_for)


def setting_tracker(project: Project, network: Network, links: Ints) -> Tracker:
    """For the setting, as in `Settings`, with which each of these links starts."""
    own = Settings.join(network.links.is_open[links], np.nan)
    held = np.where(network.links.is_pipe[links], own, np.nan)
    return Tracker(held, lambda i, setting: _start_calls(project, network, int(links[i]), setting))


def _start_calls(project: Project, network: Network, link: int, setting: float) -> list[Call]:
    kind, set_value = network.links.kind[link], partial(_set, project, link)
    status = set_value(LinkValue.INITIAL_STATUS, setting > 0)
    if kind == LinkKind.CHECK_VALVE_PIPE:
        # EPANET closes no check valve, so a plain pipe stands in while it is closed.
        index = ctypes.pointer(ctypes.c_int(link + 1))
        becomes = LinkKind.CHECK_VALVE_PIPE if setting > 0 else LinkKind.PIPE
        retyped = _reopened(project, project.ready("setlinktype", index, int(becomes), 0))
        return retyped if setting > 0 else [*retyped, status]
    if kind == LinkKind.PUMP:
        # A pressure control restarts a stopped pump only if its speed is 0.
        speed = 1.0 if setting == Settings.OPEN else max(setting, 0.0)
        return [set_value(LinkValue.INITIAL_SETTING, as_written(speed)), status]
    if kind in (LinkKind.PIPE, LinkKind.GPV) or math.isinf(setting):
        return [status]
    value = setting_scale(kind, network.units).to_file(setting)
    return [set_value(LinkValue.INITIAL_SETTING, as_written(value))]


def _reopened(project: Project, *calls: Call) -> list[Call]:
    return [project.ready("closeH"), *calls, project.ready("openH")]


def pattern_tracker(project: Project, network: Network, links: Ints) -> Tracker:
    """For whether each of these links is built: a speed pattern would start a pump that is not."""
    patterns = {pump.link: pump.speed_pattern + 1 for pump in network.pumps}

    def calls_for(column: int, is_built: bool) -> list[Call]:
        link = int(links[column])
        pattern = patterns.get(link, 0)
        return [_set(project, link, LinkValue.SPEED_PATTERN, pattern * is_built)] if pattern else []

    return Tracker(np.ones(len(links), np.bool_), calls_for)


class PumpCurves:
    """Each option's curves are added to the project once. Option -1 is the pump's own."""

    def __init__(self, project: Project, task: Task) -> None:
        self._project, self._network, levers = project, task.network, task.levers
        self._added: dict[tuple[Curve, float], int] = {}
        efficiencies = levers.efficiency_curves or [None] * len(levers.pumps)
        self._calls = [
            self._options(link, heads, efficiency)
            for link, heads, efficiency in zip(
                levers.pumps.tolist(), levers.head_curves, efficiencies, strict=True
            )
        ]
        self._tracker = Tracker(unset(len(levers.pumps)), lambda i, option: self._calls[i][option])

    def queue(self, settings: Settings, queues: Queues) -> None:
        options = settings.pump_option
        if options is None:
            options = np.full((len(settings), len(self._calls)), -1, np.int16)
        changes: Queues = [[] for _ in queues]
        self._tracker.queue(options, changes)
        for queue, calls in zip(queues, changes, strict=True):
            # EPANET fits a pump's curve when it opens the hydraulics.
            queue += _reopened(self._project, *calls) if calls else ()

    def _options(
        self, link: int, heads: tuple[Curve, ...], efficiencies: tuple[Curve, ...] | None
    ) -> list[list[Call]]:
        project, length = self._project, self._network.units.factor("length")

        def kept(code: LinkValue) -> Call:
            return _set(project, link, code, project.number("getlinkvalue", link + 1, code))

        def new(code: LinkValue, curve: Curve, unit: float) -> Call:
            return _set(project, link, code, self._add(curve, unit) if curve else 0)

        has_power = project.number("getlinkvalue", link + 1, LinkValue.PUMP_POWER) > 0
        own_head = kept(LinkValue.PUMP_POWER if has_power else LinkValue.HEAD_CURVE)
        own_efficiency = kept(LinkValue.EFFICIENCY_CURVE)
        options = []
        for option, head in enumerate(heads):
            try:
                is_tried = (head, length) in self._added
                calls = [new(LinkValue.HEAD_CURVE, head, length) if head else own_head]
                if efficiencies is not None:
                    calls.append(new(LinkValue.EFFICIENCY_CURVE, efficiencies[option], 0.01))
                if not is_tried:
                    make(_reopened(project, *calls))
            except ToolkitError:
                raise InputError(
                    f"EPANET refuses curve {option + 1} of pump {self._network.links.ids[link]}. "
                    "From point to point, flows must rise and heads must fall."
                ) from None
            options.append(calls)
        return [*options, [own_head, own_efficiency]]

    def _add(self, curve: Curve, unit: float) -> int:
        """Pumps share a catalogue, so each curve is added once."""
        if (curve, unit) in self._added:
            return self._added[curve, unit]
        project, flow = self._project, self._network.units.factor("flow")
        number = project.count(Counted.CURVES) + 1
        taken = {project.text("getcurveid", i) for i in range(1, number)}
        project.call("addcurve", next(n for i in count(number) if (n := b"%d" % i) not in taken))
        x = np.array([as_written(point[0] / flow) for point in curve])
        y = np.array([as_written(point[1] / unit) for point in curve])
        project.call("setcurve", number, pointer(x), pointer(y), len(curve))
        self._added[curve, unit] = number
        return number
