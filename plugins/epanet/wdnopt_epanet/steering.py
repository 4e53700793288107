"""Putting a candidate and a loading case into an open project, changing only what differs."""

import numpy as np

from wdnopt_core import Bools, Case, Floats, LinkKind, NodeKind, Settings, Task
from wdnopt_epanet import codes
from wdnopt_epanet.codes import Counted, LinkValue, NodeValue, Option
from wdnopt_epanet.reader import setting_factors
from wdnopt_epanet.toolkit import Project, ToolkitError


class CandidateSetter:
    def __init__(self, project: Project, task: Task) -> None:
        network, levers = task.network, task.levers
        self._project = project
        self._set_value = project.link_setter()
        self._levers = levers
        self._numbers = levers.pipes + 1
        self._rows = np.arange(len(levers.pipes))
        self._minor_loss = network.links.minor_loss[levers.pipes]
        diameter, roughness = network.units.factor("diameter"), network.roughness_factor
        self._options = {
            LinkValue.DIAMETER: levers.diameter / diameter,
            LinkValue.ROUGHNESS: levers.roughness / roughness,
        }
        # NaN differs from any option, so each is set once and is then the same to the last bit.
        self._now = dict.fromkeys(self._options, np.full(len(levers.pipes), np.nan))
        self._is_open = network.links.is_open[levers.pipes]

        controls = [network.controls[index] for index in levers.controls]
        self._controls = [
            (
                int(index) + 1,
                codes.CONTROL_TYPES.index(control.when),
                network.links.index(control.link) + 1,
                network.nodes.index(control.node) + 1 if control.node else 0,
            )
            for index, control in zip(levers.controls, controls, strict=True)
        ]
        self._threshold_factor = np.array([
            network.units.factor("pressure" if network.nodes.is_junction[node - 1] else "length") if node else 1.0
            for *_, node in self._controls
        ])  # fmt: skip
        self._own_speed = np.array(
            [float(c.is_open) if c.setting is None else c.setting for c in controls]
        )
        self._own_threshold = np.array(
            [control.threshold for control in controls], dtype=np.float64
        )
        self._speed = self._threshold = np.full(len(controls), np.nan)

    def set(self, settings: Settings, candidate: int, out_of_service: Bools | None = None) -> Bools:
        """Returns which of the levers' pipes are open."""
        if self._controls:
            self._set_controls(settings, candidate)
        if not len(self._rows):
            return self._is_open
        chosen = (self._rows, settings.pipe_option[candidate])
        for code, options in self._options.items():
            values = options[chosen]
            changed = values != self._now[code]
            self._set_values(code, values, changed)
            self._now[code] = values
            if code is LinkValue.DIAMETER:
                # EPANET rescales it with each diameter, and the rounding would build up.
                self._set_values(
                    LinkValue.MINOR_LOSS, self._minor_loss, changed & (self._minor_loss > 0)
                )
        is_open: Bools = self._levers.is_open[chosen]
        if out_of_service is not None:
            is_open &= ~out_of_service[self._levers.pipes]
        self._set_values(LinkValue.INITIAL_STATUS, is_open, is_open != self._is_open)
        self._is_open = is_open
        return is_open

    def _set_values(self, code: int, values: Floats | Bools, changed: Bools) -> None:
        for number, value in zip(
            self._numbers[changed].tolist(), values[changed].tolist(), strict=True
        ):
            if error := self._set_value(number, code, value):
                raise ToolkitError(error)

    def _set_controls(self, settings: Settings, candidate: int) -> None:
        speeds, thresholds = settings.control_speed, settings.control_threshold
        speed = self._own_speed if speeds is None else speeds[candidate].astype(np.float64)
        threshold = (
            self._own_threshold if thresholds is None else thresholds[candidate].astype(np.float64)
        )
        for row in np.flatnonzero((speed != self._speed) | (threshold != self._threshold)).tolist():
            number, when, link, node = self._controls[row]
            level = threshold[row] / self._threshold_factor[row]
            self._project.call("setcontrol", number, when, link, speed[row], node, level)
        self._speed, self._threshold = speed, threshold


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
            if case.head[node] != (before.head if before else network.nodes.elevation)[node]:
                # EPANET applies the difference; going by way of 0 leaves no rounding behind.
                for head in (0.0, case.head[node] / network.units.factor("length")):
                    call("setnodevalue", node + 1, NodeValue.ELEVATION, head)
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
    """EPANET 2.3 obeys a disabled pressure control. This also lines the rest up with the network's."""
    for number in range(project.count(Counted.CONTROLS), 0, -1):
        if not project.integer("getcontrolenabled", number):
            project.call("deletecontrol", number)
