"""What each loading case asks of each link: shut, throttled, one-way, or holding a setting."""

from dataclasses import dataclass

import numpy as np

from wdnopt_core import Bools, Case, Floats, Ints, LinkKind, Network, Task
from wdnopt_native.kernel.data import FCV, ONE_WAY, PRV, PSV, PUMP, Devices

_DEVICE_KINDS = {LinkKind.PUMP: PUMP, LinkKind.PRV: PRV, LinkKind.PSV: PSV, LinkKind.FCV: FCV}
_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class Duties:
    """Arrays of shape (cases, links), which mean what they do in `Cases` and `Devices`."""

    is_shut: Bools
    throttle: Floats
    setting: Floats
    passes_forward: Bools
    passes_backward: Bools

    @staticmethod
    def of(task: Task, cases: tuple[Case, ...]) -> "Duties":
        network, links = task.network, task.network.links
        setting = np.array([case.setting for case in cases])
        forward, backward = _directions(network, np.array([case.head for case in cases]))
        is_open = np.array([case.is_open for case in cases])
        is_open[:, task.levers.pipes] = True
        is_open &= ~np.array([case.out_of_service for case in cases]) & (forward | backward)
        is_open &= (links.kind != LinkKind.PUMP) | (setting > 0)
        throttle = _throttle(network, setting)
        return Duties(~is_open, throttle, _targets(network, setting), forward, backward)

    @property
    def device_links(self) -> Ints:
        can_act = ~(self.passes_forward & self.passes_backward & np.isnan(self.setting))
        return np.flatnonzero((can_act & ~self.is_shut).any(axis=0))

    def devices(self, network: Network, hub_at: Ints, is_fixed: Bools) -> Devices:
        link = self.device_links
        held = _held_nodes(network)[link]
        # This happens only on an island with no source, where there is no head to regulate.
        is_moot = is_fixed[held] & _holds_pressure(network)[link]
        kinds = [_DEVICE_KINDS.get(kind, ONE_WAY) for kind in network.links.kind[link]]
        return Devices(
            kind=np.array(kinds, np.intp),
            held=hub_at[held],
            setting=np.where(is_moot, np.nan, self.setting[:, link]),
            passes_forward=self.passes_forward[:, link],
            passes_backward=self.passes_backward[:, link],
        )


def _holds_pressure(network: Network) -> Bools:
    return np.isin(network.links.kind, (LinkKind.PRV, LinkKind.PSV))


def _held_nodes(network: Network) -> Ints:
    """By link: the node whose pressure it holds, if it is a PRV or a PSV."""
    links = network.links
    return np.where(links.kind == LinkKind.PSV, links.start, links.end)


def _directions(network: Network, head: Floats) -> tuple[Bools, Bools]:
    """Nothing flows back through a pump or check valve, into a full tank, or from an empty one."""
    links, level = network.links, head - network.nodes.elevation
    takes, gives = np.ones((2, *head.shape), np.bool_)
    for tank in network.tanks:
        if tank.diameter:
            has_room = level[:, tank.node] < tank.max_level - _ROUNDING
            takes[:, tank.node] = has_room | tank.can_overflow
            gives[:, tank.node] = level[:, tank.node] > tank.min_level + _ROUNDING
    is_two_way = ~np.isin(links.kind, (LinkKind.CHECK_VALVE_PIPE, LinkKind.PUMP))
    forward = gives[:, links.start] & takes[:, links.end]
    return forward, gives[:, links.end] & takes[:, links.start] & is_two_way


def _throttle(network: Network, setting: Floats) -> Floats:
    """A TCV's setting stands in for its minor loss."""
    links = network.links
    is_valve = links.kind > LinkKind.PUMP
    is_set = (links.kind == LinkKind.TCV) & ~np.isnan(setting)
    coefficient = np.where(is_set, setting, links.minor_loss * is_valve)
    return network.head_loss.minor_resistance(np.where(is_valve, links.diameter, 1.0), coefficient)


def _targets(network: Network, setting: Floats) -> Floats:
    """The settings that devices act on, with pressures as heads."""
    datum = network.nodes.elevation[_held_nodes(network)] * _holds_pressure(network)
    return np.where(np.isin(network.links.kind, list(_DEVICE_KINDS)), setting + datum, np.nan)
