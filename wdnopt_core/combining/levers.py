"""Joining several plans' levers and settings, on the network that holds all their additions."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wdnopt_core.arrays import Ints
from wdnopt_core.errors import InputError
from wdnopt_core.interfaces.problem import Plan
from wdnopt_core.model.matching import Matching
from wdnopt_core.model.network import Network
from wdnopt_core.model.operation import Action, Control
from wdnopt_core.model.settings import Levers, Settings


def joined_levers(plans: Sequence[Plan], network: Network) -> Levers:
    width = max(plan.levers.diameter.shape[1] for plan in plans)
    moved = [_moved(plan, network, width) for plan in plans]
    joined: dict[str, Any] = {
        name: sum((each[name] for each in moved), ())
        if isinstance(first, tuple)
        else np.concatenate([each[name] for each in moved])
        for name, first in moved[0].items()
    }
    return Levers(**joined)


class SettingsJoiner:
    """Where one plan gives an array and another leaves it out, the network's values fill in."""

    def __init__(self, plans: Sequence[Plan]) -> None:
        self._own = [_own_settings(plan.network, plan.levers) for plan in plans]

    def __call__(self, parts: Sequence[Settings]) -> Settings:
        count, joined = len(parts[0]), {}
        for name in vars(parts[0]):
            given = [getattr(part, name) for part in parts]
            if any(each is not None for each in given):
                joined[name] = np.hstack(
                    [
                        np.tile(own[name], (count, 1)) if each is None else each
                        for each, own in zip(given, self._own, strict=True)
                    ]
                )
        return Settings(**joined)


def levers_on(plan: Plan, network: Network) -> Levers:
    """A plan's levers, on a network that has all of its elements."""
    return joined_levers([plan], network)


def _moved(plan: Plan, network: Network, width: int) -> dict[str, Any]:
    levers, matching = plan.levers, Matching.of(network, plan.network)
    controls = _places(plan.network.controls, network.controls)
    rules = _places([rule.id for rule in plan.network.rules], [rule.id for rule in network.rules])
    moved = dict(
        vars(levers), tanks=matching.nodes[levers.tanks], controls=controls[levers.controls]
    )
    for name in ("pipes", "links", "optional", "pumps"):
        moved[name] = matching.links[moved[name]]
    for name in ("premises", "actions"):
        moved[name] = np.column_stack([rules[moved[name][:, 0]], moved[name][:, 1]])
    for name in ("diameter", "roughness", "is_open"):
        moved[name] = np.pad(moved[name], ((0, 0), (0, width - moved[name].shape[1])), "edge")
    if any((moved[name] < 0).any() for name in ("controls", "premises", "actions")):
        raise InputError("one problem removes a control or a rule that another decides.")
    return moved


def _places(own: Sequence[Hashable], joined: Sequence[Hashable]) -> Ints:
    """Where each stands among the joined ones, or -1. Equal ones keep their order."""
    places: defaultdict[Hashable, list[int]] = defaultdict(list)
    for place, each in reversed(list(enumerate(joined))):
        places[each].append(place)
    return np.array([places[each].pop() if places[each] else -1 for each in own], np.intp)


def _own_settings(network: Network, levers: Levers) -> dict[str, NDArray[Any]]:
    links, rules = network.links, network.rules
    controls = [network.controls[index] for index in levers.controls]
    by_node = {tank.node: tank for tank in network.tanks}
    tanks = [by_node[node] for node in levers.tanks]
    actions = [(*rules[rule].then, *rules[rule].otherwise)[at] for rule, at in levers.actions]
    return {
        "control_setting": _settings(controls),
        "control_threshold": np.array([control.threshold for control in controls]),
        "link_setting": Settings.join(links.is_open, links.setting)[levers.links],
        "is_built": np.ones(len(levers.optional), np.bool_),
        "tank_elevation": network.nodes.elevation[levers.tanks],
        "pump_option": np.zeros(len(levers.pumps), np.int16),
        "premise_value": np.array([rules[rule].premises[at].value for rule, at in levers.premises]),
        "action_setting": _settings(actions),
        **{
            f"tank_{name}": np.array([getattr(tank, name) for tank in tanks])
            for name in ("diameter", "initial_level", "min_level", "max_level")
        },
    }


def _settings(acts: Sequence[Control | Action]) -> NDArray[Any]:
    numbers = [np.nan if each.setting is None else each.setting for each in acts]
    return Settings.join([each.is_open for each in acts], numbers)
