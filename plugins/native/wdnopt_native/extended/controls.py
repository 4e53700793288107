"""Simple controls, in the order that the kernel reads them."""

import numpy as np

from wdnopt_core import Action, Control, Ints, Network, Settings, Task
from wdnopt_native.kernel.extended.data import Controls
from wdnopt_native.model import ModelIndex

_ON_PRESSURE, _ON_LEVEL, _ON_CLOCK, _ON_TIME = range(4)


def setting_of(order: Control | Action) -> float:
    return float(Settings.join(order.is_open, np.nan if order.setting is None else order.setting))


def tabulate_controls(task: Task, layout: ModelIndex) -> tuple[Ints, Controls]:
    """Each one's index in `Network.controls`, and their tables.

    A steady case has already taken in all but those on a junction's pressure.
    """
    network, nodes = task.network, task.network.nodes
    group = np.array([_group(network, control) for control in network.controls], np.intp)
    order = np.lexsort((np.array([control.threshold for control in network.controls]), group))
    order = order[(group[order] == _ON_PRESSURE) | task.loading.extended]
    # Controls on pressure act one after another, as the file lists them.
    order[: (group == _ON_PRESSURE).sum()].sort()

    controls, group = [network.controls[index] for index in order], group[order]
    node = nodes.indices(control.node or nodes.ids[0] for control in controls)
    tank = np.searchsorted([tank.node for tank in network.tanks], node)
    return order, Controls(
        layout.place[network.links.indices(control.link for control in controls)],
        order.astype(np.float64),
        np.where(group == _ON_LEVEL, tank, node),
        nodes.elevation[node],
        np.array([1.0 if control.when == "above" else -1.0 for control in controls]),
        *np.searchsorted(group, (_ON_LEVEL, _ON_CLOCK, _ON_TIME)).tolist(),
    )


def _group(network: Network, control: Control) -> int:
    if control.node is None:
        return _ON_CLOCK if control.when == "clock" else _ON_TIME
    return (
        _ON_PRESSURE if network.nodes.is_junction[network.nodes.index(control.node)] else _ON_LEVEL
    )
