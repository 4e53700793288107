"""What the engine cannot solve."""

import numpy as np

from wdnopt_core import LinkKind, Task


def refusal(task: Task) -> str | None:
    network, links = task.network, task.network.links
    if task.loading.extended:
        return "it solves steady cases, and this is an extended period"
    if network.pressure_driven:
        return "demand depends on pressure"
    for link in np.flatnonzero(links.kind != LinkKind.PIPE):
        return f"link {links.ids[link]} is not a plain pipe"
    for link in np.flatnonzero(links.leaks):
        return f"pipe {links.ids[link]} has leakage data"
    for node in np.flatnonzero(network.nodes.emitter):
        return f"node {network.nodes.ids[node]} has an emitter"
    for tank in network.tanks:
        if not tank.min_level < tank.initial_level < tank.max_level:
            return f"tank {network.nodes.ids[tank.node]} is full or empty"
    for control in network.controls:
        if control.node and network.nodes.is_junction[network.nodes.index(control.node)]:
            return f"link {control.link} is controlled by the pressure at node {control.node}"
    return None
