"""Starting the run later: timed controls and rules move, and those already past leave a state."""

import operator
from collections.abc import Iterator

from wdnopt_core import DAY, Action, Network, Premise, Rule
from wdnopt_epanet.document import Document, Line
from wdnopt_epanet.writing.release import rule_lines
from wdnopt_epanet.writing.times import control_time

_COMPARE = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


def shift_controls(document: Document, network: Network, offset: int) -> None:
    lines = [line for line, row in document.rows("CONTROLS") if not _disables(row[-1])]
    for line, control in zip(lines, network.controls, strict=True):
        if control.when == "time" and control.threshold < offset:
            line.comment_out()
        elif control.when == "time":
            _set_time(line, 5, control.threshold - offset)

    if not any(premise.variable == "time" for rule in network.rules for premise in rule.premises):
        return
    rules = [r for r in rule_lines(document) if not any(_disables(x.tokens[0]) for x in r.lines)]
    for text, rule in zip(rules, network.rules, strict=True):
        for line, premise in zip(text.lines[1:], rule.premises, strict=False):
            if premise.variable == "time":
                time = float(premise.value) - offset
                if time < 0:  # EPANET takes no negative time, so say "always" or "never".
                    line.set(3, ">=" if premise.relation in (">", ">=", "<>") else "<")
                _set_time(line, 4, max(time, 0))


def _disables(word: str) -> bool:
    return word.upper().startswith("DISABLED")


def _set_time(line: Line, position: int, seconds: float) -> None:
    line.set(position, control_time(seconds))
    if (last := len(line.tokens) - 1) > position:
        line.remove(position + 1, last)


def states_at(network: Network, offset: int) -> dict[str, Action]:
    """How the controls and rules that depend on time alone have left their links."""
    links = network.links
    states: dict[str, Action] = {}
    events = [*_rule_events(network, offset), *_control_events(network, offset)]
    for _, by_rule, action in sorted(events, key=lambda event: event[0]):
        own = Action(action.link, bool(links.is_open[links.index(action.link)]))
        was_open = states.get(action.link, own).is_open
        # A rule that opens an open link leaves its speed or setting as it is.
        if not (by_rule and was_open and action.is_open and action.setting is None):
            states[action.link] = action
    return states


def _control_events(network: Network, offset: int) -> Iterator[tuple[float, bool, Action]]:
    for control in network.controls:
        time = control.threshold
        if control.when == "clock":
            time = offset - 1 - (offset - 1 + network.times.clock_start - time) % DAY
        if control.node is None and 0 <= time < offset:
            yield time, False, Action(control.link, control.is_open, control.setting)


def _rule_events(network: Network, offset: int) -> Iterator[tuple[float, bool, Action]]:
    timed = [r for r in network.rules if all(p.variable in ("time", "clock") for p in r.premises)]
    timed.sort(key=lambda rule: -rule.priority)
    step, before = max(network.times.rule_step, 1), 0
    for time in (*range(step, offset, step), offset) if timed else ():
        chosen: dict[str, Action] = {}
        for rule in timed:
            holds = _rule_holds(rule, before, time, network.times.clock_start)
            for action in rule.then if holds else rule.otherwise:
                chosen.setdefault(action.link, action)
        yield from ((time, True, action) for action in chosen.values())
        before = time


def _rule_holds(rule: Rule, before: int, time: int, clock_start: int) -> bool:
    """In EPANET, OR binds more tightly than AND."""
    groups: list[bool] = []
    for premise in rule.premises:
        holds = _premise_holds(premise, before, time, clock_start)
        groups.append((groups.pop() or holds) if groups and premise.joined_by == "or" else holds)
    return all(groups)


def _premise_holds(premise: Premise, before: int, time: int, clock_start: int) -> bool:
    value, is_clock = float(premise.value), premise.variable == "clock"
    now = (time + clock_start) % DAY if is_clock else time
    if premise.relation in _COMPARE:
        return bool(_COMPARE[premise.relation](now, value))
    since = (now - value) % DAY if is_clock else now - value
    return (0 <= since < time - before) == (premise.relation == "=")
