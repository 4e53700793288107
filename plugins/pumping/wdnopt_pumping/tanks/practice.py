"""Today's practice: pumps switch on tank level, blind to the tariff (Miquelin, section 5.4)."""

import numpy as np

from wdnopt_core import Bools, Choices, Floats
from wdnopt_pumping.tanks.system import ROUNDING, System


def switched_on_level(system: System, margin: float) -> Choices:
    """An intake starts near its tank's least volume, and runs until near the greatest.

    No float switch waits for the end of a period, so an intake also starts, or stops, when its
    tank would otherwise pass a limit within it. Transfers run only to hold a tank at its least.
    """
    tanks, pumps = system.tanks, system.pumps
    table = np.zeros(pumps.volume.shape, np.int16)
    is_intake = pumps.source < 0
    volume, filling = tanks.initial, system.timetable.ran_before > 0
    for period in range(system.timetable.steps):
        low = volume < (1 + margin) * tanks.least
        high = volume >= (1 - margin) * tanks.most
        on = is_intake & (low[pumps.target] | (filling & ~high[pumps.target]))
        effect = system.incidence * pumps.volume[:, period]
        volume = tanks.kept[:, period] * volume - system.demand[:, period] + effect @ on
        _keep_within_limits(system, on, volume, effect)
        table[:, period] = filling = on
    return table


def _keep_within_limits(system: System, on: Bools, volume: Floats, effect: Floats) -> None:
    """Amend one period's pumps, and the volumes at its end, in place."""
    tanks, pumps = system.tanks, system.pumps
    for pump in np.flatnonzero(on)[::-1]:
        if volume[pumps.target[pump]] > tanks.most[pumps.target[pump]] + ROUNDING:
            on[pump] = False
            volume -= effect[:, pump]
    for pump in np.argsort(pumps.source >= 0, kind="stable"):
        source, target = pumps.source[pump], pumps.target[pump]
        if on[pump] or volume[target] >= tanks.least[target] - ROUNDING:
            continue
        intakes = np.flatnonzero((pumps.target == source) & (pumps.source < 0) & ~on)
        # A transfer that would take its source too low calls on the source's own intakes.
        for started in ([pump], [pump, *intakes]):
            after = volume + effect[:, started].sum(axis=1)
            has_water = source < 0 or after[source] >= tanks.least[source] - ROUNDING
            if has_water and (after <= np.maximum(tanks.most, volume) + ROUNDING).all():
                on[started], volume[:] = True, after
                break
