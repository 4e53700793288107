"""Freeing links from the file's controls, rules and speed patterns, which stay as comments."""

from collections.abc import Collection
from dataclasses import dataclass, field

from wdnopt_core import InputError
from wdnopt_epanet.document import Document, Line

FIRST_PUMP_KEYWORD = 3


@dataclass
class RuleLines:
    lines: list[Line] = field(default_factory=list)
    actions: dict[str, list[Line]] = field(default_factory=lambda: {"THEN": [], "ELSE": []})


def rule_lines(document: Document) -> list[RuleLines]:
    rules: list[RuleLines] = []
    branch = None
    for line, row in document.rows("RULES"):
        keyword = row[0].upper()[:4]
        if keyword == "RULE":
            rules.append(RuleLines())
        if not keyword.startswith("AND"):
            branch = rules[-1].actions.get(keyword)
        rules[-1].lines.append(line)
        if branch is not None:
            branch.append(line)
    return rules


def release(document: Document, links: Collection[str], spare: dict[str, str | None]) -> None:
    """`spare` gives a link that no rule acts on, for each released link that a new rule does."""
    for line, row in document.rows("CONTROLS"):
        if row[1] in links:
            line.comment_out()
    for line, row in document.rows("PUMPS"):
        if row[0] in links:
            drop_pump_keywords(line, "PATT")
    for rule in rule_lines(document):
        _release_from_rule(rule, links, spare)


def drop_pump_keywords(line: Line, *stems: str) -> None:
    tokens = line.tokens
    for position in reversed(range(FIRST_PUMP_KEYWORD, len(tokens) - 1, 2)):
        if tokens[position].upper().startswith(stems):
            line.remove(position, position + 1)
            line.text += f" ;was {tokens[position]} {tokens[position + 1]}"


def _release_from_rule(
    rule: RuleLines, links: Collection[str], spare: dict[str, str | None]
) -> None:
    """Take away the rule's actions on these links, and keep those on others."""
    kept = {
        keyword: [line for line in actions if line.tokens[2] not in links]
        for keyword, actions in rule.actions.items()
    }
    if not any(kept.values()):
        for line in rule.lines:
            line.comment_out()
        return
    if not kept["THEN"]:
        kept["THEN"] = [_made_idle(rule.actions["THEN"][0], spare)]
    for keyword, actions in rule.actions.items():
        if kept[keyword] and kept[keyword][0] is not actions[0]:
            kept[keyword][0].set(0, keyword)
        for line in actions:
            if line not in kept[keyword]:
                line.comment_out()


def _made_idle(action: Line, spare: dict[str, str | None]) -> Line:
    """ELSE cannot stand without THEN. ACTIVE does nothing, but keeps later rules off its link."""
    link, was = action.tokens[2], " ".join(action.tokens[1:])
    if link in spare:
        if (other := spare[link]) is None:
            raise InputError(f"link {link} cannot be freed from its rule. Remove it in the file.")
        action.set(1, "LINK")
        action.set(2, other)
    action.set(3, "STATUS")
    action.set(5, "ACTIVE")
    action.text += f" ;does nothing, was {was}"
    return action
