"""Setting controls and rules. One on a link that must stay closed is made to close it."""

import math
from collections.abc import Sequence

import numpy as np

from wdnopt_core import DAY, Action, Bools, Control, Floats, LinkKind, Network, Settings, Task
from wdnopt_epanet import codes
from wdnopt_epanet.codes import Counted, RuleStatus
from wdnopt_epanet.control_reader import action_slots, enabled_rules
from wdnopt_epanet.document import as_written
from wdnopt_epanet.reader import conversions
from wdnopt_epanet.steering.calls import Queues, Tracker, filled, unset
from wdnopt_epanet.toolkit import Call, Project


def drop_disabled_controls(project: Project) -> None:
    """EPANET 2.3 obeys a disabled pressure control. The rest then line up with the network's."""
    for number in range(project.count(Counted.CONTROLS), 0, -1):
        if not project.integer("getcontrolenabled", number):
            project.call("deletecontrol", number)


def is_on_pressure(control: Control, network: Network) -> bool:
    nodes = network.nodes
    return control.node is not None and bool(nodes.is_junction[nodes.index(control.node)])


def _settings(actions: Sequence[Control | Action]) -> Floats:
    numbers = np.array([each.setting for each in actions], np.float64)
    joined = Settings.join([each.is_open for each in actions], numbers)
    return np.where(numbers == 0, 0.0, joined)


class Controls:
    """A steady case has settled all but those on a junction's pressure."""

    def __init__(self, project: Project, task: Task) -> None:
        self._project, self._levers = project, task.levers
        self._network = network = task.network
        self._scales = conversions(network)
        controls, levers = network.controls, task.levers
        links = network.links.indices(control.link for control in controls)
        tanks = {network.nodes.ids[node] for node in levers.tanks}
        on_tank = np.array([control.node in tanks for control in controls], np.bool_)
        if task.loading.extended:
            varies = on_tank | np.isin(links, levers.optional)
            varies[levers.controls] = True
        else:
            varies = np.array([is_on_pressure(each, network) for each in controls], np.bool_)
        self._varying = np.flatnonzero(varies)
        self._links = links[varies]
        self._own_setting = _settings(controls)
        self._own_threshold = np.array([control.threshold for control in controls])
        self._on_tank = np.flatnonzero(on_tank[varies]).tolist()
        self._tracker = Tracker(unset(len(self._varying)), self._calls_for)

    def __len__(self) -> int:
        return len(self._varying)

    def queue(self, settings: Settings, is_shut: Bools, queues: Queues) -> None:
        """`is_shut` has shape (candidates, links)."""
        count, decided, varying = len(settings), self._levers.controls, self._varying
        setting = filled(self._own_setting, count, decided, settings.control_setting)
        threshold = filled(self._own_threshold, count, decided, settings.control_threshold)
        # As the real and imaginary parts, so that one comparison finds a change in either.
        pairs = np.empty((count, len(varying)), np.complex128)
        pairs.real = np.where(is_shut[:, self._links], Settings.CLOSED, setting[:, varying])
        pairs.imag = threshold[:, varying]
        self._tracker.queue(pairs, queues)
        # EPANET holds a level as a head, which must follow the tank's elevation.
        for column in self._on_tank:
            for queue, pair in zip(queues, pairs[:, column].tolist(), strict=True):
                queue += self._calls_for(column, pair)

    def _calls_for(self, column: int, pair: complex) -> list[Call]:
        index, setting, threshold = int(self._varying[column]), pair.real, pair.imag
        control, link = self._network.controls[index], int(self._links[column])
        if math.isinf(setting):
            setting = math.copysign(codes.SET_OPEN, setting)
        else:
            setting = as_written(self._scales.setting(control.link).to_file(setting))
        if control.node is None:
            node, threshold = -1, round(threshold)
            threshold %= DAY if control.when == "clock" else math.inf
        else:
            node = self._network.nodes.index(control.node)
            threshold = as_written(self._scales.threshold(control).to_file(threshold))
        when = codes.CONTROL_TYPES.index(control.when)
        values = index + 1, when, link + 1, setting, node + 1, float(threshold)
        return [self._project.ready("setcontrol", *values)]


class Rules:
    """They act only over an extended period."""

    def __init__(self, project: Project, task: Task) -> None:
        self._project, self._network, levers = project, task.network, task.levers
        self._scales = conversions(task.network)
        rules, numbers = task.network.rules, enabled_rules(project)
        self._premises = [
            (numbers[rule], position + 1, rules[rule].premises[position])
            for rule, position in levers.premises.tolist()
        ]
        self._own_value = np.array([premise.value for _, _, premise in self._premises], np.float64)
        self._values = Tracker(unset(len(self._premises)), self._premise_calls)

        actions = [(*rule.then, *rule.otherwise) for rule in rules]
        optional = {task.network.links.ids[link] for link in levers.optional}
        places = [(rule, position) for rule, position in levers.actions.tolist()]
        self._decided = np.arange(len(places))
        places += [
            (rule, position)
            for rule, own in enumerate(actions)
            for position, action in enumerate(own)
            if action.link in optional and (rule, position) not in places
        ]
        slots = [[s for s in action_slots(project, rule) if not s.is_idle] for rule in numbers]
        self._slots = [slots[rule][position] for rule, position in places]
        self._links = [slot.link - 1 for slot in self._slots]
        self._own_setting = _settings([actions[rule][position] for rule, position in places])
        self._actions = Tracker(unset(len(places)), self._action_calls)

    def __len__(self) -> int:
        return len(self._premises) + len(self._slots)

    def queue(self, settings: Settings, is_shut: Bools, queues: Queues) -> None:
        count = len(settings)
        values = filled(self._own_value, count, slice(None), settings.premise_value)
        self._values.queue(values, queues)
        setting = filled(self._own_setting, count, self._decided, settings.action_setting)
        self._actions.queue(np.where(is_shut[:, self._links], Settings.CLOSED, setting), queues)

    def _premise_calls(self, column: int, value: float) -> list[Call]:
        rule, number, premise = self._premises[column]
        if premise.variable in ("time", "clock"):
            value = round(value)
        value = as_written(self._scales.premise(premise).to_file(value))
        return [self._project.ready("setpremisevalue", rule, number, value)]

    def _action_calls(self, column: int, setting: float) -> list[Call]:
        slot, links = self._slots[column], self._network.links
        if math.isinf(setting) or links.kind[slot.link - 1] in (LinkKind.PIPE, LinkKind.GPV):
            status, value = RuleStatus.OPEN if setting > 0 else RuleStatus.CLOSED, codes.MISSING
        else:
            scale = self._scales.setting(links.ids[slot.link - 1])
            status, value = RuleStatus.NUMBER, as_written(scale.to_file(setting))
        values = slot.rule, slot.number, slot.link, int(status), value
        return [self._project.ready(f"set{slot.branch}action", *values)]
