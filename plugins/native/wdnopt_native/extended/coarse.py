"""A network in steps of an hour, for a quick look at one whose own steps are short."""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np

from wdnopt_core import HOUR, Floats, Network
from wdnopt_native.extended.operation import regular_step

_LEAST_GAIN = 6


def can_coarsen(network: Network) -> bool:
    """A pump's speeds cannot be averaged, nor demands that are checked against the file's."""
    times = network.times
    if regular_step(network) * _LEAST_GAIN > HOUR:
        return False
    if times.pattern_step >= HOUR:
        return True
    has_speeds = any(pump.speed_pattern >= 0 for pump in network.pumps)
    fits = not (HOUR % times.pattern_step or times.pattern_start % times.pattern_step)
    return fits and not (has_speeds or network.pressure_driven)


@lru_cache(maxsize=4)
def hourly(network: Network) -> Network:
    """Each pattern has its mean in each hour, so the same water is drawn."""
    if not can_coarsen(network):
        return network
    times = replace(network.times, hydraulic_step=HOUR, report_step=HOUR)
    if times.pattern_step >= HOUR:
        return replace(network, times=times)
    first, in_an_hour = times.pattern_start // times.pattern_step, HOUR // times.pattern_step

    def means(factors: Floats) -> Floats:
        periods = first + np.arange(math.lcm(len(factors), in_an_hour))
        return np.asarray(factors.take(periods, mode="wrap").reshape(-1, in_an_hour).mean(axis=1))

    times = replace(times, pattern_step=HOUR, pattern_start=0)
    return replace(network, times=times, patterns=tuple(map(means, network.patterns)))
