"""When a device opens, closes or regulates: EPANET's rules and tolerances."""

from wdnopt_core import FOOT
from wdnopt_native.kernel.data import ACTIVE, CLOSED, OPEN
from wdnopt_native.kernel.lanes import where
from wdnopt_native.kernel.memory import Lanes
from wdnopt_numerics.compiling import inlined

FLOW_TOLERANCE = 1e-4 * FOOT**3
HEAD_TOLERANCE = 5e-4 * FOOT


@inlined
def one_way_status(
    status: Lanes, flow: Lanes, drive: Lanes, passes_forward: Lanes, passes_backward: Lanes
) -> Lanes:
    """The drive is the fall in head along the link, with the most that a pump could add."""
    is_forward = (drive > HEAD_TOLERANCE) | (flow > FLOW_TOLERANCE)
    is_backward = (drive < -HEAD_TOLERANCE) | (flow < -FLOW_TOLERANCE)
    status = where(is_forward, where(passes_forward > 0.0, OPEN, CLOSED), status)
    return where(is_backward, where(passes_backward > 0.0, OPEN, CLOSED), status)


@inlined
def pressure_valve_status(
    status: Lanes, flow: Lanes, fall: Lanes, open_loss: Lanes, excess: Lanes
) -> Lanes:
    """The excess is how far the held head lies past its setting, on the side that shuts the valve.

    That is above it for a PRV, and below it for a PSV.
    """
    room = fall + excess
    if_active = where(room - open_loss < -HEAD_TOLERANCE, OPEN, ACTIVE)
    if_open = where(excess > HEAD_TOLERANCE, ACTIVE, OPEN)
    if_flowing = where(flow < -FLOW_TOLERANCE, CLOSED, where(status == ACTIVE, if_active, if_open))
    reopens = (fall > HEAD_TOLERANCE) & (excess < -HEAD_TOLERANCE)
    if_closed = where(reopens, where(room > 0.0, ACTIVE, OPEN), CLOSED)
    return where(status == CLOSED, if_closed, if_flowing)


@inlined
def flow_valve_status(
    status: Lanes, flow: Lanes, fall: Lanes, open_loss: Lanes, setting: Lanes
) -> Lanes:
    if_active = where(fall - open_loss < -HEAD_TOLERANCE, OPEN, ACTIVE)
    return where(status == ACTIVE, if_active, where(flow > setting, ACTIVE, OPEN))
