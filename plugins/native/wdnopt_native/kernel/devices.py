"""Pumps, check valves and control valves within Newton's method."""

import math

from wdnopt_native.kernel.data import (
    ACTIVE,
    CHECK_VALVE,
    CLOSED,
    FCV,
    GPV,
    LEAST_SLOPE,
    OPEN,
    PBV,
    PRV,
    PSV,
    PUMP,
    SHUT,
    SHUT_SLOPE,
    Curves,
    Devices,
    Graph,
)
from wdnopt_native.kernel.lanes import bits, gather, larger, spread, where
from wdnopt_native.kernel.memory import Chosen, Duty, Lanes, Mask, State, System
from wdnopt_native.kernel.pumps import pump_loss
from wdnopt_native.kernel.status import (
    FLOW_TOLERANCE,
    flow_valve_status,
    one_way_status,
    pressure_valve_status,
)
from wdnopt_numerics.compiling import compiled, inlined

_HOLDING_CONDUCTANCE = 1e10
_SETTLED_FLOW = 2e-8
# To force this much more through an active valve takes 1,000 m of head.
_FORCED_FLOW = 1000 / SHUT_SLOPE


@inlined
def is_closed(graph: Graph, chosen: Chosen, state: State, place: int) -> Mask:
    return (
        state.status[place] == CLOSED if place < graph.devices else chosen.resistance[place] == SHUT
    )


@inlined
def is_blocked(duty: Duty, device: int) -> Mask:
    return duty.passes_forward[device] + duty.passes_backward[device] == 0.0


@compiled
def start_device(
    devices: Devices, curves: Curves, device: int, starting: Mask, duty: Duty, state: State
) -> None:
    kind, setting = devices.kind[device], duty.setting[device]
    status = where(abs(setting) < math.inf, ACTIVE if kind == PRV else OPEN, OPEN)
    status = where(is_blocked(duty, device), CLOSED, status)
    state.status[device] = where(starting, status, state.status[device])
    if kind == PUMP:
        duty.most_lift[device] = gather(curves.most_lift, duty.curve[device])
        flow = gather(curves.usual_flow, duty.curve[device]) * larger(setting, 0.0)
        state.flow[device] = where(starting, flow, state.flow[device])


@compiled
def linearise_devices(
    graph: Graph, devices: Devices, curves: Curves, duty: Duty, state: State
) -> None:
    """Replace the loss and conductance that a device would have as a plain, open link."""
    for device, kind in enumerate(devices.kind):
        status, setting, flow = state.status[device], duty.setting[device], state.flow[device]
        if kind <= CHECK_VALVE:
            state.loss[device] = where(status == CLOSED, SHUT_SLOPE * flow, state.loss[device])
            conductance = where(status == CLOSED, 1.0 / SHUT_SLOPE, state.conductance[device])
            state.conductance[device] = conductance
            continue
        fall = state.head[graph.start[device]] - state.head[graph.end[device]]
        loss, conductance = state.loss[device], state.conductance[device]
        for curve in range(devices.first_curve[device], devices.first_curve[device + 1]):
            applies = (duty.curve[device] == float(curve)) & (status == OPEN)
            if bits(applies):
                # A GPV loses head in either direction. With no flow, it counts as forward.
                sign = where(flow < -_SETTLED_FLOW, -1.0, 1.0) if kind == GPV else spread(1.0)
                speed = spread(1.0) if kind == GPV else setting
                on_curve, slope = pump_loss(curves, curve, speed, sign * flow, -fall)
                loss = where(applies, sign * on_curve, loss)
                conductance = where(applies, 1.0 / slope, conductance)
        if kind == PBV:
            breaks = (abs(loss) < setting) & (setting < math.inf)
            loss = where(breaks, setting + LEAST_SLOPE * flow, loss)
            conductance = where(breaks, 1.0 / LEAST_SLOPE, conductance)
        # An active valve takes up whatever head there is. Only an FCV knows its flow beforehand.
        active_loss = SHUT_SLOPE * (flow - setting) if kind == FCV else fall
        loss = where(status == ACTIVE, active_loss, loss)
        state.loss[device] = where(status == CLOSED, SHUT_SLOPE * flow, loss)
        state.conductance[device] = where(status == OPEN, conductance, 1.0 / SHUT_SLOPE)


@inlined
def _shortfall(devices: Devices, duty: Duty, state: State, device: int) -> Lanes:
    """How far the head that a PRV or PSV holds lies below its setting."""
    return devices.datum[device] + duty.setting[device] - state.head[devices.held[device]]


@compiled
def hold_heads(devices: Devices, duty: Duty, state: State, system: System) -> None:
    """Join the hub that an active PRV or PSV holds to a fixed head at its setting."""
    for device, hub in enumerate(devices.held):
        if PRV <= devices.kind[device] <= PSV:
            is_active = state.status[device] == ACTIVE
            supplied = _HOLDING_CONDUCTANCE * _shortfall(devices, duty, state, device)
            system.conductance[hub] += where(is_active, _HOLDING_CONDUCTANCE, 0.0)
            system.surplus[hub] += where(is_active, supplied, 0.0)


@compiled
def pass_held_flows(
    devices: Devices, duty: Duty, system: System, moving: Mask, state: State
) -> Mask:
    """What that fixed head supplies must pass the valve, whose other side learns of it a step late.

    Returns where that other side is still out of balance.
    """
    lag = spread(0.0)
    for device, hub in enumerate(devices.held):
        if PRV <= devices.kind[device] <= PSV:
            shortfall = _shortfall(devices, duty, state, device) - system.rise[hub]
            is_holding = moving & (state.status[device] == ACTIVE)
            supplied = where(is_holding, _HOLDING_CONDUCTANCE * shortfall, 0.0)
            state.flow[device] += supplied if devices.kind[device] == PRV else -supplied
            lag += abs(supplied)
    return lag > _SETTLED_FLOW


@compiled
def switch_devices(
    graph: Graph,
    devices: Devices,
    duty: Duty,
    due: Mask,
    balanced: Mask,
    singly: bool,
    state: State,
) -> Mask:
    """Review each status in the lanes that are due. Returns where any changed."""
    changes = spread(0.0)
    for device, kind in enumerate(devices.kind):
        if not duty.can_switch[device]:
            continue
        before, setting, flow = state.status[device], duty.setting[device], state.flow[device]
        fall = state.head[graph.start[device]] - state.head[graph.end[device]]
        open_loss, regulates = state.place_loss[device], abs(setting) < math.inf
        drive = fall + duty.most_lift[device] * setting * setting if kind == PUMP else fall
        # Until the flows balance, the heads across an open link are only its tangent's.
        drive = where(balanced | (before == CLOSED), drive, 0.0)
        # Stopping a pump too soon can starve a zone, whose heads then upset every status.
        passing = where(balanced, flow, 0.0) if kind == PUMP else flow
        forward, backward = duty.passes_forward[device], duty.passes_backward[device]
        status = one_way_status(before, passing, drive, forward, backward)
        if kind == PUMP:
            # Constant power has no shut-off head: it stops for good if the water has nowhere to go.
            stall = devices.stall_flow[device]
            if_constant = where(balanced & (flow < max(stall, FLOW_TOLERANCE)), CLOSED, before)
            if stall:
                # Only a demand that has no other supply, and so seeps through it, starts it again.
                if_constant = where(balanced & (flow > stall), OPEN, if_constant)
            status = where(duty.most_lift[device] == math.inf, if_constant, status)
        elif PRV <= kind <= PSV:
            shortfall = _shortfall(devices, duty, state, device)
            excess = -shortfall if kind == PRV else shortfall
            if_set = pressure_valve_status(before, flow, fall, open_loss, excess)
            status = where(regulates, if_set, status)
        elif kind == FCV:
            if_set = flow_valve_status(before, flow, fall, open_loss, setting)
            status = where(regulates, if_set, status)
        state.status[device] = where(due & ~is_blocked(duty, device), status, before)
        changes += abs(state.status[device] - before)
        if singly:
            due &= changes == 0.0
    return changes > 0.0


@compiled
def starved_flow(devices: Devices, duty: Duty, state: State) -> Lanes:
    """The demand behind active FCVs beyond what they pass, which is drawn at an absurd head."""
    starved = spread(0.0)
    for device, kind in enumerate(devices.kind):
        if kind == FCV:
            excess = state.flow[device] - duty.setting[device]
            is_forced = (state.status[device] == ACTIVE) & (excess > _FORCED_FLOW)
            starved += where(is_forced, excess, 0.0)
    return starved
