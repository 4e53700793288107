"""Rules, with each premise as a measure that must lie within a range."""

import math
from dataclasses import dataclass

import numpy as np

from wdnopt_core import Floats, Ints, LinkKind, Network, NodeKind, Premise, Task
from wdnopt_native.extended.controls import setting_of
from wdnopt_native.kernel.data import ACTIVE, CLOSED, OPEN
from wdnopt_native.kernel.extended import data
from wdnopt_native.kernel.extended.data import Rules
from wdnopt_native.model import ModelIndex

_STATUSES = {"open": OPEN, "closed": CLOSED, "active": ACTIVE}
_OF_LINKS = {"flow": data.FLOW, "status": data.STATUS, "setting": data.SETTING}
_OF_TANKS = {
    "level": data.LEVEL,
    "pressure": data.LEVEL,
    "fill_time": data.FILL_TIME,
    "drain_time": data.DRAIN_TIME,
}
_TOLERANCE = 1e-3


@dataclass(frozen=True, eq=False)
class RuleBook:
    tables: Rules
    values: Floats
    """By premise."""
    settings: Floats
    """By action."""
    decided_premises: Ints
    """Where those of `Levers.premises` lie."""
    decided_actions: Ints

    @staticmethod
    def of(task: Task, layout: ModelIndex, whole_demand: int) -> "RuleBook":
        """`whole_demand` is the pattern that holds it. No rule acts in a steady case."""
        network, levers = task.network, task.levers
        order = np.argsort([-rule.priority for rule in network.rules], kind="stable")
        rules = [network.rules[index] for index in order if task.loading.extended]
        premises = [premise for rule in rules for premise in rule.premises]
        actions = [action for rule in rules for action in (*rule.then, *rule.otherwise)]
        first_premise = np.cumsum([0, *(len(rule.premises) for rule in rules)], dtype=np.intp)
        first_action = np.cumsum([0, *(len(r.then + r.otherwise) for r in rules)], dtype=np.intp)

        def places(pairs: Ints, first: Ints) -> Ints:
            pairs = pairs if rules else pairs[:0]
            return np.asarray(first[np.argsort(order)[pairs[:, 0]]] + pairs[:, 1])

        measured = [_measure(network, layout, premise, whole_demand) for premise in premises]
        measure, subject, datum = np.reshape(measured, (-1, 3)).T
        low, high = np.reshape([_range(network, premise) for premise in premises], (-1, 2)).T
        joined = [(i, premise) for rule in rules for i, premise in enumerate(rule.premises)]
        sides = [side for r in rules for side in [False] * len(r.then) + [True] * len(r.otherwise)]
        tables = Rules(
            first_premise=first_premise,
            first_action=first_action,
            measure=measure.astype(np.intp),
            subject=subject.astype(np.intp),
            datum=datum,
            low=low,
            high=high,
            is_negated=np.array([premise.relation == "<>" for premise in premises], np.bool_),
            is_alternative=np.array([i and p.joined_by == "or" for i, p in joined], np.bool_),
            device=layout.place[network.links.indices(action.link for action in actions)],
            is_otherwise=np.array(sides, np.bool_),
        )
        return RuleBook(
            tables,
            np.array(
                [_STATUSES[p.value] if isinstance(p.value, str) else p.value for p in premises]
            ),
            np.array([setting_of(action) for action in actions]),
            places(levers.premises, first_premise),
            places(levers.actions, first_action),
        )


def _measure(
    network: Network, layout: ModelIndex, premise: Premise, whole_demand: int
) -> tuple[int, int, float]:
    """Its `Rules.measure`, `subject` and `datum`. EPANET never finds a pump's power to hold."""
    variable, nodes = premise.variable, network.nodes
    if premise.link is not None:
        device = layout.place[network.links.index(premise.link)]
        if isinstance(premise.value, str):
            return data.STATUS if premise.relation in ("=", "<>") else data.NOTHING, device, 0.0
        return _OF_LINKS.get(variable, data.NOTHING), device, 0.0
    if premise.node is None:
        return (
            {"time": data.TIME, "clock": data.CLOCK}.get(variable, data.FACTOR),
            whole_demand,
            0.0,
        )
    node = nodes.index(premise.node)
    if variable == "demand":
        return (
            (data.DEMAND, node, 0.0)
            if nodes.is_junction[node]
            else (data.INFLOW, layout.hub[node], 0.0)
        )
    if nodes.kind[node] == NodeKind.TANK and variable in _OF_TANKS:
        return _OF_TANKS[variable], [tank.node for tank in network.tanks].index(node), 0.0
    if variable in ("fill_time", "drain_time"):
        return data.NOTHING, 0, 0.0
    return data.HEAD, node, 0.0 if variable == "head" else nodes.elevation[node]


def _range(network: Network, premise: Premise) -> tuple[float, float]:
    """Of the measure less the value.

    Times are compared as one would expect. For the rest EPANET allows 0.001 of the file's unit, and
    in such a way that < and > hold at the value itself, and <= and >= do not.
    """
    margin = _TOLERANCE * _unit(network, premise)
    if premise.relation in ("=", "<>"):
        return -margin, margin
    if premise.variable in ("time", "clock"):
        margin = -0.5
    if premise.relation in ("<=", ">="):
        margin = -margin
    return (-math.inf, margin) if premise.relation in ("<", "<=") else (-margin, math.inf)


def _unit(network: Network, premise: Premise) -> float:
    variable: str = premise.variable
    if variable == "setting" and premise.link is not None:
        kind = network.links.kind[network.links.index(premise.link)]
        by_kind = {LinkKind.PRV: "pressure", LinkKind.PSV: "pressure", LinkKind.FCV: "flow"}
        variable = by_kind.get(kind, variable)
    length, flow = network.units.factor("length"), network.units.factor("flow")
    units = {"head": length, "level": length, "demand": flow, "flow": flow}
    return network.units.factor("pressure") if variable == "pressure" else units.get(variable, 1.0)
