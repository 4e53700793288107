"""From the settings that links are given to what the solver asks of them."""

import math

from wdnopt_core import Settings
from wdnopt_native.kernel.data import (
    CHECK_VALVE,
    CLOSED,
    FCV,
    GPV,
    PCV,
    PLAIN,
    PRV,
    PUMP,
    SHUT,
    TCV,
    Curves,
    Devices,
    Graph,
)
from wdnopt_native.kernel.devices import is_blocked, start_device
from wdnopt_native.kernel.extended.data import Links, Polylines
from wdnopt_native.kernel.extended.functions import interpolate
from wdnopt_native.kernel.extended.memory import Given, Storage
from wdnopt_native.kernel.lanes import bits, gather, smaller, spread, where
from wdnopt_native.kernel.memory import Chosen, Duty, Lanes, Mask, State
from wdnopt_numerics.compiling import compiled, inlined

SET_OPEN, SET_CLOSED = Settings.OPEN, Settings.CLOSED


@inlined
def standard(kind: int, setting: Lanes) -> Lanes:
    """One way to write each setting: a pump has a speed or is closed, and a pipe has no number."""
    if PRV <= kind < GPV:
        return setting
    running = where(setting == SET_OPEN, 1.0, setting) if kind == PUMP else spread(SET_OPEN)
    return where(setting > 0.0, running, SET_CLOSED)


@compiled
def start_links(devices: Devices, links: Links, given: Given, chosen: Chosen, duty: Duty) -> None:
    for outage, place in enumerate(links.outage):
        is_out = gather(links.is_out[outage], given.case[0]) > 0.0
        chosen.resistance[place] = where(is_out, SHUT, chosen.resistance[place])
    for device, kind in enumerate(devices.kind):
        is_built = given.is_built[device] > 0.0
        chosen.resistance[device] = where(is_built, chosen.resistance[device], SHUT)
        given.setting[device] = standard(kind, given.setting[device])
        duty.curve[device] = float(devices.first_curve[device]) + given.pump_option[device]


@compiled
def steer_links(
    graph: Graph,
    devices: Devices,
    curves: Curves,
    links: Links,
    lines: Polylines,
    given: Given,
    storage: Storage,
    solving: Mask,
    is_first: bool,
    chosen: Chosen,
    duty: Duty,
    state: State,
) -> None:
    """A device keeps its status and flow from the step before, unless its duty has changed."""
    for device, kind in enumerate(devices.kind):
        setting, start, end = given.setting[device], graph.start[device], graph.end[device]
        regulates = abs(setting) < math.inf
        changes = regulates ^ (abs(duty.setting[device]) < math.inf)
        was_blocked = is_blocked(duty, device)

        in_use = (setting > SET_CLOSED) & ~(chosen.resistance[device] == SHUT)
        forward = where(in_use, storage.gives[start] * storage.takes[end], 0.0)
        backward = where(in_use, storage.gives[end] * storage.takes[start], 0.0)
        if CHECK_VALVE <= kind <= PUMP:
            backward = spread(0.0)
        duty.setting[device] = setting
        duty.passes_forward[device], duty.passes_backward[device] = forward, backward
        changes |= was_blocked ^ is_blocked(duty, device)

        # These have no reason left to be closed, and the solver would be slow to see it, or never.
        reopens = forward * backward > 0.0
        if kind == PUMP:
            reopens = duty.most_lift[device] == math.inf
        elif kind == TCV:
            throttle = links.unit_throttle[device] * setting
            chosen.minor[device] = where(regulates, throttle, links.throttle[device])
        elif kind == PCV:
            share = interpolate(lines, links.opening_line[device], setting)
            throttle = links.throttle[device] / (share * share)
            # A valve with no minor loss of its own is open at any setting but 0.
            throttle = where(setting > 0.0, throttle, math.inf)
            throttle = smaller(throttle, links.unit_throttle[device])
            chosen.minor[device] = where(regulates, throttle, links.throttle[device])
        elif PRV <= kind <= FCV:
            reopens &= ~regulates
        changes |= reopens & (state.status[device] == CLOSED)
        is_certain = is_blocked(duty, device)
        if kind == PLAIN:
            is_certain |= reopens
        duty.can_switch[device] = bits(solving & ~is_certain) != 0
        starting = solving if is_first else solving & changes
        if bits(starting):
            start_device(devices, curves, device, starting, duty, state)
