"""Pumps, check valves and control valves within Newton's method."""

import math

from wdnopt_native.kernel.compiling import compiled, inlined
from wdnopt_native.kernel.data import (
    FCV,
    PRV,
    PSV,
    PUMP,
    SHUT,
    SHUT_SLOPE,
    Curves,
    Devices,
    Graph,
)
from wdnopt_native.kernel.lanes import spread, where
from wdnopt_native.kernel.memory import Chosen, Lanes, Mask, State, System
from wdnopt_native.kernel.pumps import pump_loss
from wdnopt_native.kernel.status import (
    ACTIVE,
    CLOSED,
    FLOW_TOLERANCE,
    OPEN,
    flow_valve_status,
    one_way_status,
    pressure_valve_status,
)

_HOLDING_CONDUCTANCE = 1e10
_SETTLED_FLOW = 2e-8
# To force this much more through an active valve takes 1,000 m of head.
_FORCED_FLOW = 1000 / SHUT_SLOPE


@inlined
def _fall(graph: Graph, state: State, device: int) -> Lanes:
    return state.head[graph.start[device]] - state.head[graph.end[device]]


@inlined
def _holds_head(devices: Devices, case: int, device: int) -> bool:
    return devices.kind[device] in (PRV, PSV) and not math.isnan(devices.setting[case, device])


@compiled
def start_devices(
    devices: Devices, curves: Curves, case: int, chosen: Chosen, state: State
) -> None:
    for device, kind in enumerate(devices.kind):
        status = ACTIVE if kind == PRV and _holds_head(devices, case, device) else OPEN
        state.status[device] = where(chosen.resistance[device] == SHUT, CLOSED, status)
        if kind == PUMP:
            state.flow[device] = spread(curves.usual_flow[device] * devices.setting[case, device])


@compiled
def linearise_devices(
    graph: Graph, devices: Devices, curves: Curves, case: int, state: State
) -> None:
    """Replace the loss and conductance that a device would have as a plain, open link."""
    for device, kind in enumerate(devices.kind):
        status, setting = state.status[device], devices.setting[case, device]
        flow, fall = state.flow[device], _fall(graph, state, device)
        loss, conductance = state.loss[device], state.conductance[device]
        if kind == PUMP:
            loss, slope = pump_loss(curves, device, setting, flow, -fall)
            conductance = 1.0 / slope
        # An active valve takes up whatever head there is. Only an FCV knows its flow beforehand.
        active_loss = SHUT_SLOPE * (flow - setting) if kind == FCV else fall
        loss = where(status == ACTIVE, active_loss, loss)
        state.loss[device] = where(status == CLOSED, SHUT_SLOPE * flow, loss)
        state.conductance[device] = where(status == OPEN, conductance, 1.0 / SHUT_SLOPE)


@compiled
def hold_heads(devices: Devices, case: int, state: State, system: System) -> None:
    """Join the hub that an active PRV or PSV holds to a fixed head at its setting."""
    for device, hub in enumerate(devices.held):
        if _holds_head(devices, case, device):
            conductance = where(state.status[device] == ACTIVE, _HOLDING_CONDUCTANCE, 0.0)
            system.conductance[hub] += conductance
            system.surplus[hub] += conductance * (devices.setting[case, device] - state.head[hub])


@compiled
def pass_held_flows(
    devices: Devices, case: int, system: System, moving: Mask, state: State
) -> Mask:
    """What that fixed head supplies must pass the valve, whose other side learns of it a step late.

    Returns where that other side is still out of balance.
    """
    lag = spread(0.0)
    for device, hub in enumerate(devices.held):
        if _holds_head(devices, case, device):
            shortfall = devices.setting[case, device] - state.head[hub] - system.rise[hub]
            is_holding = moving & (state.status[device] == ACTIVE)
            supplied = where(is_holding, _HOLDING_CONDUCTANCE * shortfall, 0.0)
            state.flow[device] += supplied if devices.kind[device] == PRV else -supplied
            lag += abs(supplied)
    return lag > _SETTLED_FLOW


@compiled
def switch_devices(
    graph: Graph,
    devices: Devices,
    curves: Curves,
    case: int,
    chosen: Chosen,
    due: Mask,
    balanced: Mask,
    singly: bool,
    state: State,
) -> Mask:
    """Review each status in the lanes that are due. Returns where any changed."""
    changes = spread(0.0)
    for device, kind in enumerate(devices.kind):
        before, setting = state.status[device], devices.setting[case, device]
        flow, fall = state.flow[device], _fall(graph, state, device)
        open_loss = state.place_loss[device]
        if _holds_head(devices, case, device):
            above = state.head[devices.held[device]] - setting
            excess = above if kind == PRV else -above
            status = pressure_valve_status(before, flow, fall, open_loss, excess)
        elif kind == FCV and not math.isnan(setting):
            status = flow_valve_status(before, flow, fall, open_loss, setting)
        elif kind == PUMP and curves.exponent[device] < 0:
            # Constant power has no shut-off head: it stops for good if the water has nowhere to go.
            is_stalled = balanced & (flow < FLOW_TOLERANCE)
            status = where(is_stalled, CLOSED, before)
        else:
            drive = fall + (curves.most_lift[device] * setting * setting if kind == PUMP else 0.0)
            # Until the flows balance, the heads across an open link are only its tangent's.
            drive = where(balanced | (before == CLOSED), drive, 0.0)
            if kind == PUMP:
                # Stopping a pump too soon can starve a zone, whose heads then upset every status.
                flow = where(balanced, flow, 0.0)
            forward, backward = devices.passes_forward, devices.passes_backward
            status = one_way_status(
                before, flow, drive, forward[case, device], backward[case, device]
            )
        state.status[device] = where(due & ~(chosen.resistance[device] == SHUT), status, before)
        changes += abs(state.status[device] - before)
        if singly:
            due &= changes == 0.0
    return changes > 0.0


@compiled
def starved_flow(devices: Devices, case: int, state: State) -> Lanes:
    """The demand behind active FCVs beyond what they pass, which is drawn at an absurd head."""
    starved = spread(0.0)
    for device, kind in enumerate(devices.kind):
        if kind == FCV:
            excess = state.flow[device] - devices.setting[case, device]
            starved += where(
                (state.status[device] == ACTIVE) & (excess > _FORCED_FLOW), excess, 0.0
            )
    return starved


@compiled
def mark_closed(devices: Devices, state: State, chosen: Chosen) -> None:
    """From here on, a device that has closed counts as any closed link does."""
    for device in range(len(devices.kind)):
        is_closed = state.status[device] == CLOSED
        chosen.resistance[device] = where(is_closed, SHUT, chosen.resistance[device])
