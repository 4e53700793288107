"""When a device opens, closes or regulates: EPANET's rules and tolerances."""

from wdnopt_core import FOOT
from wdnopt_native.kernel.compiling import compiled
from wdnopt_native.kernel.lanes import where
from wdnopt_native.kernel.memory import Lanes

OPEN, CLOSED, ACTIVE = 0.0, 1.0, 2.0
FLOW_TOLERANCE = 1e-4 * FOOT**3
_HEAD_TOLERANCE = 5e-4 * FOOT


@compiled
def one_way_status(
    status: Lanes, flow: Lanes, drive: Lanes, passes_forward: bool, passes_backward: bool
) -> Lanes:
    """The drive is the fall in head along the link, with the most that a pump could add."""
    is_forward = (drive > _HEAD_TOLERANCE) | (flow > FLOW_TOLERANCE)
    is_backward = (drive < -_HEAD_TOLERANCE) | (flow < -FLOW_TOLERANCE)
    status = where(is_forward, OPEN if passes_forward else CLOSED, status)
    return where(is_backward, OPEN if passes_backward else CLOSED, status)


@compiled
def pressure_valve_status(
    status: Lanes, flow: Lanes, fall: Lanes, open_loss: Lanes, excess: Lanes
) -> Lanes:
    """The excess is how far the held head lies past its setting, on the side that shuts the valve.

    That is above it for a PRV, and below it for a PSV.
    """
    room = fall + excess
    if_active = where(room - open_loss < -_HEAD_TOLERANCE, OPEN, ACTIVE)
    if_open = where(excess > _HEAD_TOLERANCE, ACTIVE, OPEN)
    if_flowing = where(flow < -FLOW_TOLERANCE, CLOSED, where(status == ACTIVE, if_active, if_open))
    reopens = (fall > _HEAD_TOLERANCE) & (excess < -_HEAD_TOLERANCE)
    if_closed = where(reopens, where(room > 0.0, ACTIVE, OPEN), CLOSED)
    return where(status == CLOSED, if_closed, if_flowing)


@compiled
def flow_valve_status(
    status: Lanes, flow: Lanes, fall: Lanes, open_loss: Lanes, setting: float
) -> Lanes:
    if_active = where(fall - open_loss < -_HEAD_TOLERANCE, OPEN, ACTIVE)
    return where(status == ACTIVE, if_active, where(flow > setting, ACTIVE, OPEN))
