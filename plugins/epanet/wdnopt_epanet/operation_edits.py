"""Writing how the network is run: which controls drive the pumps, the tariff, and the times."""

import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from itertools import count

from wdnopt_core import DAY, HOUR, Control, Edits, Network, Tariff
from wdnopt_epanet.document import Document, Line, number
from wdnopt_epanet.reader import setting_factors

_FACTORS_A_LINE = 8
_FIRST_PUMP_KEYWORD = 3


def edit_operation(document: Document, edits: Edits, network: Network) -> None:
    """What is replaced stays in the file as a comment."""
    if edits.released_pumps:
        _release(document, set(edits.released_pumps))
    document.append("CONTROLS", (_control(each, network) for each in edits.new_controls))
    if edits.tariff is not None:
        _set_tariff(document, edits.tariff, network)
    if edits.duration is not None:
        _set_time(document, ["Duration"], edits.duration)
    if edits.hydraulic_step is not None:
        _set_time(document, ["Hydraulic", "Timestep"], edits.hydraulic_step)


def _release(document: Document, pumps: Collection[str]) -> None:
    for line in list(document.lines("CONTROLS")):
        if line.tokens[1] in pumps:
            line.comment_out()
    for line in document.lines("PUMPS"):
        if line.tokens[0] in pumps:
            _drop_speed_pattern(line)
    for rule in list(_rules(document)):
        _release_from_rule(rule, pumps)


def _drop_speed_pattern(line: Line) -> None:
    tokens = line.tokens
    for position in reversed(range(_FIRST_PUMP_KEYWORD, len(tokens) - 1, 2)):
        if tokens[position].upper().startswith("PATT"):
            line.remove(position, position + 1)
            line.text += f" ;was {tokens[position]} {tokens[position + 1]}"


@dataclass
class _Rule:
    lines: list[Line] = field(default_factory=list)
    actions: dict[str, list[Line]] = field(default_factory=lambda: {"THEN": [], "ELSE": []})


def _rules(document: Document) -> Iterator[_Rule]:
    rule, branch = _Rule(), None
    for line in document.lines("RULES"):
        keyword = line.tokens[0].upper()[:4]
        if keyword == "RULE":
            yield rule
            rule = _Rule()
        if not keyword.startswith("AND"):
            branch = rule.actions.get(keyword)
        rule.lines.append(line)
        if branch is not None:
            branch.append(line)
    yield rule


def _release_from_rule(rule: _Rule, pumps: Collection[str]) -> None:
    """Take away the rule's actions on these pumps, and keep those on other links."""
    kept = {
        keyword: [line for line in actions if line.tokens[2] not in pumps]
        for keyword, actions in rule.actions.items()
    }
    if not any(kept.values()):
        for line in rule.lines:
            line.comment_out()
        return
    if not kept["THEN"]:
        # ELSE cannot stand without THEN. A pump is never ACTIVE, so EPANET passes over this.
        idle = rule.actions["THEN"][0]
        was = " ".join(idle.tokens[3:])
        idle.set(3, "STATUS")
        idle.set(5, "ACTIVE")
        idle.text += f" ;does nothing, was {was}"
        kept["THEN"] = [idle]
    for keyword, actions in rule.actions.items():
        if kept[keyword] and kept[keyword][0] is not actions[0]:
            kept[keyword][0].set(0, keyword)
        for line in actions:
            if line not in kept[keyword]:
                line.comment_out()


def _control(control: Control, network: Network) -> list[str]:
    action = "OPEN" if control.is_open else "CLOSED"
    if control.is_open and control.setting is not None:
        factors = setting_factors(network.links.kind, network.units)
        action = number(control.setting / factors[network.links.index(control.link)])
    if control.node is None:
        word = "TIME" if control.when == "time" else "CLOCKTIME"
        return ["LINK", control.link, action, "AT", word, _control_time(round(control.threshold))]
    is_junction = network.nodes.is_junction[network.nodes.index(control.node)]
    level = control.threshold / network.units.factor("pressure" if is_junction else "length")
    condition = ["IF", "NODE", control.node, control.when.upper(), number(level)]
    return ["LINK", control.link, action, *condition]


def _time(seconds: int) -> str:
    text = f"{seconds // HOUR}:{seconds // 60 % 60:02d}:{seconds % 60:02d}"
    return text.removesuffix(":00")


def _control_time(seconds: int) -> str:
    """EPANET turns a control's time into hours and truncates it back, which can lose a second."""
    hours = seconds // HOUR + seconds // 60 % 60 / 60 + seconds % 60 / HOUR
    return _time(seconds) if int(HOUR * hours) == seconds else f"{(seconds + 0.1) / HOUR:.5f}"


def _set_time(document: Document, key: list[str], seconds: int) -> None:
    for line in list(document.lines("TIMES")):
        words = zip(line.tokens, key, strict=False)
        # Only the steps and starts of patterns and reports differ in their second word.
        matches = [token.upper().startswith(word.upper()[:4]) for token, word in words]
        if matches[0] and (all(matches) or key[0] not in ("Pattern", "Report")):
            line.comment_out()
    document.append("TIMES", [[*key, _time(seconds)]])


def _set_tariff(document: Document, tariff: Tariff, network: Network) -> None:
    replaced = ("PRIC", "PATT") if tariff.prices else ()
    for line in list(document.lines("ENERGY")):
        words = [token.upper() for token in line.tokens]
        if words[0].startswith("DEMA"):
            if tariff.demand_charge is not None:
                line.comment_out()
        elif words[-2].startswith(replaced):
            line.comment_out()
    if tariff.prices:
        pattern = _add_price_pattern(document, tariff, network)
        document.append("ENERGY", [["Global", "Price", "1"], ["Global", "Pattern", pattern]])
    if tariff.demand_charge is not None:
        document.append("ENERGY", [["Demand", "Charge", number(tariff.demand_charge)]])


def _add_price_pattern(document: Document, tariff: Tariff, network: Network) -> str:
    """Patterns share one step, so it is cut until every change of price falls on it."""
    times, prices = network.times, tariff.prices
    first_clock = times.clock_start - times.pattern_start
    changes = [
        time - first_clock for i, (time, price) in enumerate(prices) if price != prices[i - 1][1]
    ]
    step = math.gcd(times.pattern_step, DAY, *changes) if changes else times.pattern_step
    if step < times.pattern_step:
        _refine_patterns(document, network, step)

    def price_at(clock: int) -> float:
        return next((price for time, price in reversed(prices) if time <= clock), prices[-1][1])

    taken = {name.upper() for name in network.pattern_ids}
    names = (f"tariff{n if n > 1 else ''}" for n in count(1))
    name = next(name for name in names if name.upper() not in taken)
    starts = range(first_clock, first_clock + (DAY if changes else 1), step)
    _add_pattern(document, name, [number(price_at(start % DAY)) for start in starts])
    return name


def _refine_patterns(document: Document, network: Network, step: int) -> None:
    times = network.times
    factors: dict[str, list[str]] = {}
    for line in list(document.lines("PATTERNS")):
        factors.setdefault(line.tokens[0], []).extend(line.tokens[1:])
        line.comment_out()
    for name, own in factors.items():
        repeated = [factor for factor in own or ["1"] for _ in range(times.pattern_step // step)]
        _add_pattern(document, name, repeated)
    _set_time(document, ["Pattern", "Timestep"], step)
    # With a pattern start, EPANET ends a time step at each report but not at each pattern step.
    if times.pattern_start and step % times.report_step:
        _set_time(document, ["Report", "Timestep"], math.gcd(step, times.report_step))


def _add_pattern(document: Document, name: str, factors: list[str]) -> None:
    starts = range(0, len(factors), _FACTORS_A_LINE)
    document.append("PATTERNS", ([name, *factors[i : i + _FACTORS_A_LINE]] for i in starts))
