"""Pumps, mains and tanks that are out of service, and the edits that close them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from wdnopt_core.errors import InputError, suggest, under
from wdnopt_core.inputs.options import Id, Options
from wdnopt_core.inputs.quantity import Time
from wdnopt_core.model.edits import Edits, PipeEdit, PumpEdit, ValveEdit
from wdnopt_core.model.network import LinkKind, Network
from wdnopt_core.model.operation import Action, Control, Premise, Rule
from wdnopt_core.model.units import DAY

Span = tuple[float, float]
"""Seconds into the run at which a link closes, and at which it may open again."""
THROUGHOUT: Span = (0, np.inf)


class Outage(Options):
    """A link or a tank that is out of service: throughout, or once for some hours."""

    link: Id | None = None
    """A pump, pipe or valve."""
    tank: Id | None = None
    """A tank. All the links that meet it are closed."""
    start: Time | None = Field(None, alias="from")
    """The clock time at which it begins. Hours count on: `30:00` is 6:00 on the second day."""
    to: Time | None = None
    """The clock time at which it ends."""

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if (self.link is None) == (self.tank is None):
            raise ValueError("give either a `link` or a `tank`.")
        if (self.start is None) != (self.to is None):
            raise ValueError("give both `from` and `to`; or neither, for the whole run.")
        return self

    def links(self, network: Network) -> list[str]:
        links = network.links
        if self.link is not None:
            with under("link"):
                return [links.ids[links.index(self.link)]]
        tanks = {network.nodes.ids[tank.node]: tank.node for tank in network.tanks}
        if self.tank not in tanks:
            message = f"the network has no tank {self.tank!r}. {suggest(str(self.tank), tanks)}"
            raise InputError(message, place=("tank",))
        meets = (links.start == tanks[self.tank]) | (links.end == tanks[self.tank])
        return [links.ids[link] for link in np.flatnonzero(meets)]

    def spans(self, network: Network) -> list[Span]:
        if self.start is None or self.to is None:
            return [THROUGHOUT]
        start, end = (round(each.si(network.units)) for each in (self.start, self.to))
        if end == start or (end < start and start > DAY):
            raise InputError("it must end after it begins. Give a later time.", place=("to",))
        length, first = end - start + DAY * (end < start), start - network.times.clock_start
        if first >= 0 and (end > DAY or first + length <= DAY):
            return [(first, first + length)]
        if end > DAY:
            return [(0, first + length)]
        # These are hours of the run's first 24, so one that is under way comes round again.
        first %= DAY
        if first + length <= DAY:
            return [(first, first + length)]
        return [(0, first + length - DAY), (first, DAY)]


def closures(outages: Sequence[Outage], network: Network) -> dict[str, tuple[Span, ...]]:
    """By link: when it is closed, in order and with no overlap."""
    found: dict[str, list[Span]] = {}
    for number, outage in enumerate(outages):
        with under("out_of_service", number):
            spans = outage.spans(network)
            if spans[0][0] > network.times.duration > 0:
                raise InputError("it begins after the run has ended. Set a longer `duration`.")
            for name in outage.links(network):
                if spans != [THROUGHOUT]:
                    _require_operable(name, network)
                found.setdefault(name, []).extend(spans)
    return {name: _merged(spans) for name, spans in found.items()}


def _require_operable(name: str, network: Network) -> None:
    link = network.links.index(name)
    if network.links.kind[link] == LinkKind.CHECK_VALVE_PIPE:
        reason = f"pipe {name} has a check valve"
    elif any(pump.link == link and pump.speed_pattern >= 0 for pump in network.pumps):
        reason = f"pump {name} follows a speed pattern"
    else:
        return
    raise InputError(
        f"{reason}, so EPANET cannot close it for some hours. Name a pipe in line with it, or "
        "leave out the times."
    )


def _merged(spans: list[Span]) -> tuple[Span, ...]:
    merged: list[Span] = []
    for start, end in sorted(spans):
        if merged and start <= merged[-1][1]:
            merged[-1] = (merged[-1][0], max(merged[-1][1], end))
        else:
            merged.append((start, end))
    return tuple(merged)


def closing_edits(closed: Mapping[str, Sequence[Span]], network: Network) -> Edits:
    """Outside its outage, each link keeps the file's operation."""
    edits = Edits(released_links=tuple(closed))
    for name, spans in closed.items():
        if spans[0][0] == 0:
            edits |= _closed_at_first(name, network)
        if spans[0] == THROUGHOUT and network.links.is_plain_pipe[network.links.index(name)]:
            # A problem that replaces the pipe would lay the new one open.
            edits |= Edits(new_controls=(Control(name, "time", 0, False),))
        if spans[0] != THROUGHOUT:
            controls, rules = _timed_controls(name, spans, network), _rules(name, spans, network)
            stem = f"in_service_{network.links.index(name) + 1}"
            named = (replace(rule, id=f"{stem}_{n}") for n, rule in enumerate(rules, 1))
            edits |= Edits(new_controls=tuple(controls), new_rules=tuple(named))
    return edits


def _closed_at_first(name: str, network: Network) -> Edits:
    kind = network.links.kind[network.links.index(name)]
    if kind == LinkKind.PUMP:
        return Edits(pumps={name: PumpEdit(is_open=False)})
    if kind > LinkKind.PUMP:
        return Edits(valves={name: ValveEdit(is_open=False)})
    return Edits(pipes={name: PipeEdit(is_open=False)})


def _timed_controls(name: str, spans: Sequence[Span], network: Network) -> Iterator[Control]:
    """The file's own, outside the outage; and those that begin and end it."""
    links, link = network.links, network.links.index(name)
    own = [control for control in network.controls if control.link == name]
    timed = network.times.as_timed(own, max(network.times.duration, 14 * DAY))
    yield from (c for c in timed if not any(a <= c.threshold <= b for a, b in spans))

    actions = [a for rule in network.rules for a in (*rule.then, *rule.otherwise) if a.link == name]
    opens_itself = any(c.is_open and c.node for c in own) or any(a.is_open for a in actions)
    setting = None if links.is_pipe[link] or np.isnan(links.setting[link]) else links.setting[link]
    first = Control(name, "time", 0, bool(links.is_open[link]), setting and float(setting))
    for start, end in spans:
        yield Control(name, "time", start, False)
        before = [c for c in timed if c.threshold <= end]
        # A pump that its tank calls for waits for that call.
        if (last := before[-1] if before else first).is_open and (before or not opens_itself):
            yield replace(last, threshold=end)


def _rules(name: str, spans: Sequence[Span], network: Network) -> Iterator[Rule]:
    """A control on a level would open the link again at once, so it becomes a rule."""
    in_service: list[Premise] = []
    for start, end in spans:
        if start:
            in_service.append(Premise("time", "<", start))
        in_service.append(Premise("time", ">=", end, joined_by="or" if start else "and"))
    rules = [part for rule in network.rules for part in rule.parts_for([name])]
    for control in network.controls:
        if control.link == name and control.node is not None:
            is_junction = network.nodes.is_junction[network.nodes.index(control.node)]
            premise = Premise(
                "pressure" if is_junction else "level",
                "<" if control.when == "below" else ">",
                control.threshold,
                control.node,
            )
            action = Action(name, control.is_open, control.setting)
            rules.append(Rule("", (name,), (premise,), (action,)))
    return (replace(rule, premises=(*in_service, *rule.premises)) for rule in rules)
