"""Setting a steady case: everything in it that candidates do not decide."""

import numpy as np

from wdnopt_core import Case, Ints, NodeKind, Settings, Task
from wdnopt_epanet.codes import LinkValue, NodeValue, Option
from wdnopt_epanet.steering.calls import Queues, make
from wdnopt_epanet.steering.controls import is_on_pressure
from wdnopt_epanet.steering.links import setting_tracker
from wdnopt_epanet.steering.tanks import Tanks
from wdnopt_epanet.toolkit import Project


class CaseSetter:
    """Frees the project from its patterns and timed controls, so that a case says everything."""

    def __init__(self, project: Project, task: Task, decided: Ints) -> None:
        self._project = project
        self._network = network = task.network
        self._links = np.setdiff1d(np.arange(len(network.links)), decided)
        self._settings = setting_tracker(project, network, self._links)
        self._reservoirs = np.flatnonzero(network.nodes.kind == NodeKind.RESERVOIR).tolist()
        self._tanks = Tanks(project, network, _tanks_at_other_levels(task))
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
        for number, control in enumerate(network.controls, 1):
            project.call("setcontrolenabled", number, int(is_on_pressure(control, network)))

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
        queues: Queues = [[]]
        setting = Settings.join(case.is_open & ~case.out_of_service, case.setting)
        self._settings.queue(setting[None, self._links], queues)
        if self._tanks:
            self._tanks.queue(Settings.unchanged(), case, queues)
        make(queues[0])
        self._case = case


def _tanks_at_other_levels(task: Task) -> Ints:
    """Those that no candidate decides, and that some case does not leave at their initial level."""
    elevation, cases = task.network.nodes.elevation, task.loading.cases
    moved = [
        tank.node
        for tank in task.network.tanks
        if any(case.head[tank.node] != elevation[tank.node] + tank.initial_level for case in cases)
    ]
    return np.setdiff1d(np.array(moved, np.intp), task.levers.tanks)
