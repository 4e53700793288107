"""The enabled controls and rules of an open project, in SI."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, cast

from wdnopt_core import Action, Control, LinkKind, Premise, Rule, Source
from wdnopt_epanet import codes
from wdnopt_epanet.codes import Counted, RuleStatus
from wdnopt_epanet.conversions import Conversions
from wdnopt_epanet.document import Document
from wdnopt_epanet.toolkit import Project


@dataclass(frozen=True)
class ActionSlot:
    """Where the toolkit holds one of a rule's actions, and what it holds there."""

    branch: str
    """"then" or "else", as in the names of the toolkit's functions."""
    rule: int
    number: int
    link: int
    status: int
    setting: float

    @property
    def is_idle(self) -> bool:
        """EPANET accepts STATUS IS ACTIVE, and does nothing."""
        return self.status == RuleStatus.ACTIVE


def enabled_rules(project: Project) -> list[int]:
    numbers = range(1, project.count(Counted.RULES) + 1)
    return [number for number in numbers if project.integer("getruleenabled", number)]


def action_slots(project: Project, rule: int) -> list[ActionSlot]:
    _, thens, elses, _ = project.get("getrule", rule, gives="int int int double")
    return [
        ActionSlot(
            branch, rule, i, *project.get(f"get{branch}action", rule, i, gives="int int double")
        )
        for branch, count in (("then", thens), ("else", elses))
        for i in range(1, count + 1)
    ]


class ControlReader:
    def __init__(
        self,
        project: Project,
        conversions: Conversions,
        decode: Callable[[bytes], str],
        source: Source,
    ) -> None:
        self._source = source
        self._project, self._conversions, self._decode = project, conversions, decode
        self._nodes, self._links = conversions.nodes, conversions.links

    def controls(self) -> tuple[Control, ...]:
        numbers = range(1, self._project.count(Counted.CONTROLS) + 1)
        enabled = (i for i in numbers if self._project.integer("getcontrolenabled", i))
        return tuple(map(self._control, enabled))

    def rules(self) -> tuple[Rule, ...]:
        return tuple(map(self._rule, enabled_rules(self._project)))

    def _control(self, number: int) -> Control:
        when, link, setting, node, level = self._project.get(
            "getcontrol", number, gives="int int double int double"
        )
        name, kind = self._links.ids[link - 1], self._links.kind[link - 1]
        plain = abs(setting) == codes.SET_OPEN or kind in (LinkKind.PIPE, LinkKind.GPV)
        is_open = setting > 0 or (kind > LinkKind.PUMP and not plain)
        if kind == LinkKind.GPV:
            # The toolkit gives the valve's curve, whether the control opens it or closes it.
            _, words = Document(self._source.data).rows("CONTROLS")[number - 1]
            is_open = not words[2].upper().startswith("CLOSED")
        control = Control(
            link=name,
            when=cast("Any", codes.CONTROL_TYPES[when]),
            threshold=level,
            is_open=bool(is_open),
            setting=None if plain else self._conversions.setting(name).to_si(setting),
            node=self._nodes.ids[node - 1] if node else None,
        )
        return replace(control, threshold=self._conversions.threshold(control).to_si(level))

    def _rule(self, number: int) -> Rule:
        premises, _, _, priority = self._project.get("getrule", number, gives="int int int double")
        slots = action_slots(self._project, number)
        acting = [slot for slot in slots if not slot.is_idle]
        return Rule(
            id=self._decode(self._project.text("getruleID", number)),
            links=tuple(dict.fromkeys(self._links.ids[slot.link - 1] for slot in slots)),
            premises=tuple(self._premise(number, i + 1) for i in range(premises)),
            then=tuple(self._action(slot) for slot in acting if slot.branch == "then"),
            otherwise=tuple(self._action(slot) for slot in acting if slot.branch == "else"),
            priority=priority,
        )

    def _premise(self, rule: int, number: int) -> Premise:
        joint, subject, index, variable, relation, status, value = self._project.get(
            "getpremise", rule, number, gives="int int int int int int double"
        )
        premise = Premise(
            variable=cast("Any", codes.RULE_VARIABLES[variable]),
            relation=cast("Any", codes.RULE_RELATIONS[relation]),
            value=cast("Any", RuleStatus(status).name.lower()),
            node=self._nodes.ids[index - 1] if subject == codes.RULE_NODE else None,
            link=self._links.ids[index - 1] if subject == codes.RULE_LINK else None,
            joined_by="or" if joint == codes.RULE_OR else "and",
        )
        if status:
            return premise
        if premise.variable in ("time", "clock"):
            value = int(value)  # As EPANET does when it compares.
        return replace(premise, value=self._conversions.premise(premise).to_si(value))

    def _action(self, slot: ActionSlot) -> Action:
        name = self._links.ids[slot.link - 1]
        if slot.status > 0:
            return Action(name, slot.status == RuleStatus.OPEN)
        is_valve = self._links.kind[slot.link - 1] > LinkKind.PUMP
        setting = self._conversions.setting(name).to_si(slot.setting)
        return Action(name, bool(is_valve or setting > 0), setting)
