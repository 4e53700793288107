"""Pumping mains, and the mains that feed tanks."""

import numpy as np

from wdnopt_core import Batch, Bools, LinkKind
from wdnopt_numerics.tracing import Tracing

_MOST_STEPS, _FEEDING_SHARE = 24, 0.25


def feeds(run: Batch) -> Bools:
    """By link: whether a good share of its water goes on to a tank or a pump, or it leaves a pump.

    A valve there would throw away the head that a pump has paid for, or starve a tank.
    """
    network, links, flows = run.network, run.network.links, run.hydraulics.flow[0]
    is_pump = links.kind == LinkKind.PUMP
    onward, total = np.zeros((2, len(links)))
    for flow in flows[:: len(flows) // _MOST_STEPS + 1] if run.hydraulics.converged[0] else ():
        tracing, size = Tracing(network, flow), np.abs(flow)
        is_last = is_pump | np.isin(tracing.downstream, [tank.node for tank in network.tanks])
        taken = np.bincount(tracing.upstream, size * is_last, len(network.nodes))
        onward += np.where(is_last, size, tracing.served(taken.astype(np.float64)))
        total += size
    is_main, outlets = is_pump.copy(), links.end[is_pump]
    degree = np.bincount(np.r_[links.start, links.end], minlength=len(network.nodes))
    # A pumping main runs on until it branches or serves someone.
    is_plain = (degree == 2) & network.nodes.is_junction & ~network.has_demand
    while (
        reached := ~is_main & (np.isin(links.start, outlets) | np.isin(links.end, outlets))
    ).any():
        is_main |= reached
        outlets = np.r_[links.start[reached], links.end[reached]]
        outlets = outlets[is_plain[outlets]]
    return np.asarray(is_main | (onward > _FEEDING_SHARE * total))
