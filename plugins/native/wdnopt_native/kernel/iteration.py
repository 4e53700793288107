"""Newton's method from the present state to a steady one, with the devices' statuses."""

import math
from collections.abc import Callable

from wdnopt_native.kernel.data import Model
from wdnopt_native.kernel.devices import (
    hold_heads,
    linearise_devices,
    pass_held_flows,
    switch_devices,
)
from wdnopt_native.kernel.lanes import bits, spread, where
from wdnopt_native.kernel.linear import eliminate, substitute
from wdnopt_native.kernel.memory import Lanes, Loads, Mask, Work
from wdnopt_native.kernel.newton import advance, assemble, is_balanced
from wdnopt_native.kernel.outlets import linearise_outlets
from wdnopt_numerics.compiling import merged

# Devices switch together at each early step. That can cycle, so later they wait for the flows to
# balance, and at last they switch one at a time (Murty, 1974).
_EARLY_STEPS = 6
_SINGLY_FROM = 24
# The flow in a valve that cannot hold its head never settles, so it must be reviewed regardless.
_REVIEW_INTERVAL = 8


@merged
def iterate(
    model: Model,
    linearise: Callable[..., None],
    offset: Loads,
    draw: Loads,
    moving: Mask,
    work: Work,
) -> Lanes:
    """Take steps until heads balance and no status changes, and count them: infinity if never.

    The pipes must be linearised already.
    """
    graph, pattern, devices = model.graph, model.pattern, model.devices
    state, duty, system = work.state, work.duty, work.system
    pipework = len(graph.start) - len(model.outlets.size)
    linearise_devices(graph, devices, model.curves, duty, state)
    linearise_outlets(graph, model.outlets, state)
    steps = spread(0.0)
    for step in range(model.most_steps):
        steps += where(moving, 1.0, 0.0)
        assemble(graph, pattern, draw, state, system)
        hold_heads(devices, duty, state, system)
        eliminate(pattern, system)
        substitute(pattern, system)
        is_lagging = pass_held_flows(devices, duty, system, moving, state)
        advance(graph, system, moving, state)

        linearise(graph, model.law, work.chosen, offset, pipework, state)
        linearise_devices(graph, devices, model.curves, duty, state)
        linearise_outlets(graph, model.outlets, state)
        balanced = is_balanced(graph, model.law, model.tolerance, pipework, state) & ~is_lagging
        if graph.devices:
            due = (balanced | is_lagging) if step % _REVIEW_INTERVAL == 0 else balanced
            due = moving if step < _EARLY_STEPS else moving & due
            singly = step >= _SINGLY_FROM
            switched = switch_devices(graph, devices, duty, due, balanced, singly, state)
            if bits(switched):
                linearise(graph, model.law, work.chosen, offset, graph.devices, state)
                linearise_devices(graph, devices, model.curves, duty, state)
                balanced &= ~switched
        moving &= ~balanced
        if not bits(moving):
            break
    return where(moving, math.inf, steps)
