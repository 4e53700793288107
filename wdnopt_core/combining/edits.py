"""Merging the edits of several problems, where one may operate what another may add."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from functools import reduce
from operator import or_

from wdnopt_core.model.edits import Edits
from wdnopt_core.model.network import Network
from wdnopt_core.model.operation import Control, Premise, Rule


def merged(edits: Iterable[Edits]) -> Edits:
    """A link that one frees from the file's controls is freed from those that others add, too."""
    each = list(edits)
    released = [{*own.released_links, *own.released_pumps} for own in each]
    every = set[str]().union(*released)
    kept = (_not_operating(own, every - freed) for own, freed in zip(each, released, strict=True))
    return reduce(or_, kept, Edits())


def unbuilt(edits: Edits, given: Network, whole: Network) -> tuple[set[str], set[str]]:
    """The nodes and the links that `whole` has beyond `given`, and that the edits do not add."""
    nodes = {each.id for each in edits.new_junctions} | {each.id for each in edits.new_tanks}
    links = {
        each.id for new in (edits.new_pipes, edits.new_pumps, edits.new_valves) for each in new
    }
    nodes, links = nodes.union(given.nodes.ids), links.union(given.links.ids)
    return set(whole.nodes.ids) - nodes, set(whole.links.ids) - links


def of_what_is_built(edits: Edits, given: Network, whole: Network) -> Edits:
    """Less whatever acts on an element that is not built."""
    nodes, links = unbuilt(edits, given, whole)
    if not (nodes or links):
        return edits
    # In the simulation, a tank that is not built stays at its first level.
    levels = {
        name: tank.initial_level
        for tank in whole.tanks
        if (name := whole.nodes.ids[tank.node]) in nodes
    }
    edits = _not_operating(edits, links)
    controls = (_control_at(control, levels) for control in edits.new_controls)
    return replace(
        edits,
        released_links=tuple(name for name in edits.released_links if name not in links),
        released_pumps=tuple(name for name in edits.released_pumps if name not in links),
        pumps={name: edit for name, edit in edits.pumps.items() if name not in links},
        link_tags={name: tag for name, tag in edits.link_tags.items() if name not in links},
        new_controls=tuple(control for control in controls if control),
        new_rules=tuple(
            replace(rule, premises=tuple(_premise_at(each, levels) for each in rule.premises))
            for rule in edits.new_rules
        ),
    )


def _not_operating(edits: Edits, links: Collection[str]) -> Edits:
    if not links:
        return edits
    rules = (_rule_without(rule, links) for rule in edits.new_rules)
    return replace(
        edits,
        new_controls=tuple(each for each in edits.new_controls if each.link not in links),
        new_rules=tuple(rule for rule in rules if rule.then or rule.otherwise),
    )


def _rule_without(rule: Rule, links: Collection[str]) -> Rule:
    return replace(
        rule,
        links=tuple(name for name in rule.links if name not in links),
        then=tuple(action for action in rule.then if action.link not in links),
        otherwise=tuple(action for action in rule.otherwise if action.link not in links),
    )


def _control_at(control: Control, levels: Mapping[str, float]) -> Control | None:
    """One that watches a level which never moves acts from the start, or never."""
    if control.node is None or control.node not in levels:
        return control
    excess = levels[control.node] - control.threshold
    holds = excess <= 1e-9 if control.when == "below" else excess >= -1e-9
    return replace(control, when="time", threshold=0, node=None) if holds else None


def _premise_at(premise: Premise, levels: Mapping[str, float]) -> Premise:
    if premise.node is None or premise.node not in levels:
        return premise
    holds = (levels[premise.node] < float(premise.value)) == premise.relation.startswith("<")
    return Premise("time", ">=" if holds else "<", 0.0, joined_by=premise.joined_by)
