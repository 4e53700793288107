"""Simple controls and speed patterns, as EPANET applies them."""

import math

from wdnopt_core import DAY
from wdnopt_native.kernel.data import ACTIVE, CLOSED, FCV, OPEN, PLAIN, PRV, PUMP, SHUT, Devices
from wdnopt_native.kernel.extended.data import Controls, Polylines, Tanks, Terms
from wdnopt_native.kernel.extended.links import SET_CLOSED, SET_OPEN, standard
from wdnopt_native.kernel.extended.memory import Given, Orders, Storage
from wdnopt_native.kernel.extended.tanks import ROUNDING, seconds_to_gain, volume_at
from wdnopt_native.kernel.lanes import bits, floor, mask, smaller, spread, where
from wdnopt_native.kernel.memory import Chosen, Lanes, Mask, Rows, State
from wdnopt_native.kernel.status import HEAD_TOLERANCE
from wdnopt_numerics.compiling import compiled, inlined


@compiled
def start_controls(
    devices: Devices,
    controls: Controls,
    tanks: Tanks,
    lines: Polylines,
    end: float,
    given: Given,
    orders: Orders,
) -> None:
    earliest = spread(math.inf)
    for control in range(len(controls.device) - 1, -1, -1):
        kind, threshold = devices.kind[controls.device[control]], given.control_threshold[control]
        given.control_setting[control] = standard(kind, given.control_setting[control])
        if control >= controls.first_time:
            # A schedule puts the controls that it does not need beyond the end. They count as past.
            is_needed = threshold <= end
            given.control_threshold[control] = where(is_needed, floor(threshold), -1.0)
            earliest = smaller(earliest, where(is_needed, floor(threshold), math.inf))
            orders.mark[control] = earliest
        elif control >= controls.first_clock:
            given.control_threshold[control] = floor(threshold)
        elif control >= controls.first_level:
            tank = controls.subject[control]
            orders.mark[control] = volume_at(tanks, lines, given, tank, threshold)


@compiled
def skip_past(controls: Controls, given: Given, time: Lanes, running: Mask, control: int) -> int:
    """The first control on time, from this one on, that some run has yet to pass.

    Looking only from there to the next step keeps a long schedule's cost in step with its length.
    """
    while control < len(controls.device):
        if bits(running & (time <= given.control_threshold[control])):
            break
        control += 1
    return control


@compiled
def apply_speeds(speeds: Terms, factor: Rows, running: Mask, given: Given) -> None:
    for term, device in enumerate(speeds.target):
        speed = standard(PUMP, speeds.base[term] * factor[speeds.pattern[term]])
        given.setting[device] = where(running, speed, given.setting[device])


@compiled
def apply_controls(
    devices: Devices,
    controls: Controls,
    tanks: Tanks,
    storage: Storage,
    state: State,
    upcoming: int,
    time: Lanes,
    clock: Lanes,
    running: Mask,
    given: Given,
    orders: Orders,
) -> None:
    """Those on a level, on the clock and on time."""
    for device in range(len(devices.kind)):
        orders.rank[device] = spread(-1.0)
    control = controls.first_level
    while True:
        if control == controls.first_time:
            control = upcoming
        if control == len(controls.device):
            break
        if control < controls.first_clock:
            tank = controls.subject[control]
            beyond = controls.sign[control] * (storage.volume[tank] - orders.mark[control])
            # A level that is within a second's flow has been reached.
            acts = beyond + abs(storage.inflow[tanks.hub[tank]]) >= -ROUNDING
        elif control < controls.first_time:
            acts = clock == given.control_threshold[control]
        elif bits(running & (orders.mark[control] <= time)):
            acts = time == given.control_threshold[control]
        else:
            break
        if bits(acts):
            _apply_control(devices, controls, state, control, acts & running, time, given, orders)
        control += 1


@inlined
def _apply_control(
    devices: Devices,
    controls: Controls,
    state: State,
    control: int,
    acts: Mask,
    time: Lanes,
    given: Given,
    orders: Orders,
) -> None:
    device, rank = controls.device[control], controls.rank[control]
    acts &= orders.rank[device] < rank
    if devices.kind[device] == PLAIN:
        # EPANET passes over a control that closes a pipe which a full or empty tank has shut.
        is_shut = (state.status[device] == CLOSED) & (given.setting[device] == SET_OPEN)
        is_shut &= (time > 0.0) & (orders.rank[device] < 0.0)
        acts &= ~(is_shut & (given.control_setting[control] == SET_CLOSED))
    given.setting[device] = where(acts, given.control_setting[control], given.setting[device])
    orders.rank[device] = where(acts, rank, orders.rank[device])


@compiled
def apply_pressure_controls(controls: Controls, heads: Rows, solved: Mask, given: Given) -> Mask:
    """Returns where a setting changed, so that the step must be solved again."""
    changed = mask(0)
    for control in range(controls.first_level):
        pressure = heads[controls.subject[control]] - controls.datum[control]
        beyond = controls.sign[control] * (pressure - given.control_threshold[control])
        device, setting = controls.device[control], given.control_setting[control]
        acts = solved & (beyond >= -HEAD_TOLERANCE) & ~(given.setting[device] == setting)
        given.setting[device] = where(acts, setting, given.setting[device])
        changed |= acts
    return changed


@compiled
def until_control(
    devices: Devices,
    controls: Controls,
    tanks: Tanks,
    storage: Storage,
    given: Given,
    orders: Orders,
    chosen: Chosen,
    state: State,
    upcoming: int,
    time: Lanes,
    clock: Lanes,
    step: Lanes,
) -> Lanes:
    """The step, shortened to when a control would first change its link."""
    control = controls.first_level
    while True:
        if control == controls.first_time:
            control = upcoming
        if control == len(controls.device):
            break
        if control < controls.first_clock:
            tank = controls.subject[control]
            inflow = storage.inflow[tanks.hub[tank]]
            seconds = seconds_to_gain(orders.mark[control] - storage.volume[tank], inflow)
            seconds = where(controls.sign[control] * inflow > 0.0, seconds, 0.0)
        elif control < controls.first_time:
            seconds = given.control_threshold[control] - clock
            seconds += where(seconds < 0.0, DAY, 0.0)
        elif bits((step > 0.0) & (orders.mark[control] < time + step)):
            seconds = given.control_threshold[control] - time
        else:
            break
        is_sooner = (seconds > 0.0) & (seconds < step)
        if bits(is_sooner):
            device, setting = controls.device[control], given.control_setting[control]
            status = _status_for(devices.kind[device], setting)
            is_same = (given.setting[device] == setting) & (state.status[device] == status)
            is_moot = is_same | (chosen.resistance[device] == SHUT)
            step = where(is_sooner & ~is_moot, seconds, step)
        control += 1
    return step


@inlined
def _status_for(kind: int, setting: Lanes) -> Lanes:
    """The status that a control gives to its link."""
    status = where(setting < math.inf, ACTIVE if PRV <= kind <= FCV else OPEN, OPEN)
    return where(setting == SET_CLOSED, CLOSED, status)
