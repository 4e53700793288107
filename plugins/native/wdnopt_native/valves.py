"""The minor losses of valves, and how a TCV's or a PCV's setting changes them."""

import numpy as np

from wdnopt_core import FOOT, Floats, LinkKind, Network

THROTTLING = (LinkKind.TCV, LinkKind.PCV)
"""The valves whose setting gives only a minor loss."""
MOST_THROTTLE = 1e8 / FOOT**5
"""EPANET's m in h = m Q² for a PCV that is all but shut."""
_LEAST_SHARE = 1e-6


def throttles(network: Network, setting: Floats) -> Floats:
    """By link, on the last axis: a valve's m in h = m Q²."""
    links = network.links
    is_valve = links.kind > LinkKind.PUMP
    is_set = (links.kind == LinkKind.TCV) & np.isfinite(setting)
    coefficient = np.where(is_set, setting, links.minor_loss * is_valve)
    diameter = np.where(is_valve, links.diameter, 1.0)
    throttle = network.head_loss.minor_resistance(diameter, coefficient)
    for link in np.flatnonzero(links.kind == LinkKind.PCV).tolist():
        opening = np.nan_to_num(setting[..., link], nan=100, posinf=100, neginf=100)
        share = np.interp(opening, *np.transpose(opening_curve(network, link)))
        closing = np.minimum(throttle[..., link] / share**2, MOST_THROTTLE)
        throttle[..., link] = np.where(opening > 0, closing, MOST_THROTTLE)
    return throttle


def opening_curve(network: Network, link: int) -> tuple[tuple[float, float], ...]:
    """A PCV's share of its full flow coefficient, by its setting in percent."""
    inner = ((x, y) for x, y in network.valve_curves.get(link, ()) if 0 < x < 100)
    points = (0.0, 0.0), *inner, (100.0, 100.0)
    return tuple((x, min(max(y / 100, _LEAST_SHARE), 1.0)) for x, y in points)
