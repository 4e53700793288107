"""Links that the file switches whenever it switches a pump, such as that pump's bypass."""

from collections import defaultdict
from collections.abc import Collection, Hashable

import numpy as np

from wdnopt_core import Action, Control, LinkKind, Network
from wdnopt_pumping.network.switches import setting_of

_Orders = dict[Hashable, Action | Control]
"""What a link is told to do, by the condition under which it is told."""


def mirrors(network: Network, decided: Collection[str]) -> dict[str, tuple[str, float, float]]:
    """For each such link: its pump, and its settings while that pump is off and on."""
    links, orders, found = network.links, _orders(network), {}

    def is_pump(name: str) -> bool:
        return bool(links.kind[links.index(name)] == LinkKind.PUMP)

    pumps = [name for name in decided if is_pump(name)]
    for name, own in orders.items():
        if name in decided or is_pump(name):
            continue
        matches = {pump: each for pump in pumps if (each := _settings(own, orders.get(pump, {})))}
        if matches:
            pump = _nearest(network, name, list(matches))
            found[name] = (pump, *matches[pump])
    return found


def _orders(network: Network) -> dict[str, _Orders]:
    orders: dict[str, _Orders] = defaultdict(dict)
    for control in network.controls:
        orders[control.link][control.when, control.node, round(control.threshold, 4)] = control
    for rule in network.rules:
        for holds, actions in ((True, rule.then), (False, rule.otherwise)):
            for action in actions:
                orders[action.link][rule.premises, holds] = action
    return dict(orders)


def _settings(link: _Orders, pump: _Orders) -> tuple[float, float] | None:
    """None unless the two share every condition, and the pump's state tells the link's."""
    if link.keys() != pump.keys():
        return None
    off, on = ({setting_of(link[c]) for c in pump if pump[c].is_open == runs} for runs in (0, 1))
    return (off.pop(), on.pop()) if len(off) == len(on) == 1 and off != on else None


def _nearest(network: Network, name: str, pumps: list[str]) -> str:
    """By the number of links between them."""
    links, places = network.links, network.links.indices(pumps)
    reached = np.arange(len(links)) == links.index(name)
    for _ in range(len(links)):
        if reached[places].any() or len(pumps) == 1:
            break
        nodes = np.concatenate([links.start[reached], links.end[reached]])
        reached = np.isin(links.start, nodes) | np.isin(links.end, nodes)
    return pumps[int(reached[places].argmax())]
