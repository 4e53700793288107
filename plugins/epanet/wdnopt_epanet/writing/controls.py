"""Writing new controls and rules."""

from collections.abc import Iterator

from wdnopt_core import HOUR, Action, Control, Edits, InputError, LinkKind, NodeKind, Premise, Rule
from wdnopt_epanet.conversions import Conversions
from wdnopt_epanet.document import Document, number
from wdnopt_epanet.writing.times import control_time

_NODE_WORDS = {
    NodeKind.JUNCTION: "JUNCTION",
    NodeKind.RESERVOIR: "RESERVOIR",
    NodeKind.TANK: "TANK",
}
_LINK_WORDS = {LinkKind.CHECK_VALVE_PIPE: "PIPE", LinkKind.PIPE: "PIPE", LinkKind.PUMP: "PUMP"}
_OF_NODES = ("demand", "head", "level", "pressure", "fill_time", "drain_time")


def add_controls(document: Document, edits: Edits, scales: Conversions) -> None:
    document.append("CONTROLS", (_control(each, scales) for each in edits.new_controls))
    document.append("RULES", (row for rule in edits.new_rules for row in _rule(rule, scales)))


def setting_word(action: Action | Control, scales: Conversions) -> str:
    """OPEN, CLOSED or a number, as [STATUS], controls and rules all take it."""
    kind = scales.links.kind[scales.links.index(action.link)]
    if kind == LinkKind.CHECK_VALVE_PIPE:
        raise InputError(
            f"pipe {action.link} has a check valve, so EPANET cannot operate it. Use another."
        )
    if not action.is_open:
        return "CLOSED"
    if action.setting is None:
        return "OPEN"
    if kind in (LinkKind.PIPE, LinkKind.GPV):
        return "OPEN" if action.setting else "CLOSED"
    return number(scales.setting(action.link).to_file(action.setting))


def _control(control: Control, scales: Conversions) -> list[str]:
    action = ["LINK", control.link, setting_word(control, scales)]
    if (control.node is None) != (control.when in ("time", "clock")):
        raise InputError(f"a control on link {control.link} needs either a time or a node's level.")
    if control.node is None:
        word = "TIME" if control.when == "time" else "CLOCKTIME"
        return [*action, "AT", word, control_time(control.threshold)]
    level = scales.threshold(control).to_file(control.threshold)
    return [*action, "IF", "NODE", control.node, control.when.upper(), number(level)]


def _rule(rule: Rule, scales: Conversions) -> Iterator[list[str]]:
    if not rule.premises or not rule.then:
        raise InputError(f"rule {rule.id} needs at least one premise and one action in `then`.")
    yield ["RULE", rule.id]
    for position, premise in enumerate(rule.premises):
        yield [premise.joined_by.upper() if position else "IF", *_premise(premise, scales)]
    for keyword, actions in (("THEN", rule.then), ("ELSE", rule.otherwise)):
        for position, action in enumerate(actions):
            yield ["AND" if position else keyword, *_action(action, scales)]
    if rule.priority:
        yield ["PRIORITY", number(rule.priority)]


def _premise(premise: Premise, scales: Conversions) -> list[str]:
    variable, value, relation = premise.variable, premise.value, str(premise.relation)
    if premise.node is not None:
        kind = NodeKind(scales.nodes.kind[scales.nodes.index(premise.node)])
        subject = [_NODE_WORDS[kind], premise.node]
        fits = variable in (_OF_NODES if kind == NodeKind.TANK else _OF_NODES[:4])
    elif premise.link is not None:
        subject, fits = _link(premise.link, scales), variable in ("flow", "status", "setting")
    else:
        subject, fits = ["SYSTEM"], variable in ("demand", "time", "clock")
    if not fits or isinstance(value, str) != (variable == "status"):
        raise InputError(f"EPANET has no rule on {' '.join(subject)} with {variable} {value}.")

    if isinstance(value, str):
        relation, word = {"=": "IS", "<>": "NOT"}.get(relation, relation), value.upper()
    elif variable in ("time", "clock"):
        word = control_time(value)
    elif variable in ("fill_time", "drain_time"):
        word = number(value / HOUR)
    else:
        word = number(scales.premise(premise).to_file(value))
    name = "CLOCKTIME" if variable == "clock" else variable.replace("_", "").upper()
    return [*subject, name, relation, word]


def _action(action: Action, scales: Conversions) -> list[str]:
    subject, word = _link(action.link, scales), setting_word(action, scales)
    # Unlike a status, a speed of 0 also stops a pump that cannot deliver just then.
    if subject[0] == "PUMP" and action.setting == 0:
        word = "0"
    return [*subject, "STATUS" if word in ("OPEN", "CLOSED") else "SETTING", "IS", word]


def _link(name: str, scales: Conversions) -> list[str]:
    return [_LINK_WORDS.get(scales.links.kind[scales.links.index(name)], "VALVE"), name]
