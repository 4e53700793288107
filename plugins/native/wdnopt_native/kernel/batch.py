"""Solving a batch: `WIDTH` candidates at a time, each loading case from a fresh start."""

import math
import threading
from collections.abc import Callable

from numba import typeof, types

from wdnopt_core import Choices
from wdnopt_native.kernel.compiling import entry_point, merged
from wdnopt_native.kernel.data import Model
from wdnopt_native.kernel.devices import (
    hold_heads,
    linearise_devices,
    mark_closed,
    pass_held_flows,
    start_devices,
    starved_flow,
    switch_devices,
)
from wdnopt_native.kernel.lanes import bits, read, spread, where, write
from wdnopt_native.kernel.linear import eliminate, substitute
from wdnopt_native.kernel.memory import WIDTH, Lanes, Mask, Results, Work
from wdnopt_native.kernel.newton import advance, assemble, is_balanced, linearise
from wdnopt_native.kernel.outlets import add_leakage, linearise_outlets, start_outlets
from wdnopt_native.kernel.output import write_branches, write_chains
from wdnopt_native.kernel.start import choose, guess
from wdnopt_native.kernel.supply import add_unserved, find_fed

Solve = Callable[[Model, Choices, Work, Results], None]

# Devices switch together at each early step. That can cycle, so later they wait for the flows to
# balance, and at last they switch one at a time (Murty, 1974).
_EARLY_STEPS = 6
_SINGLY_FROM = 24
# The flow in a valve that cannot hold its head never settles, so it must be reviewed regardless.
_REVIEW_INTERVAL = 8

_loading = threading.Lock()
_loaded: list[Solve] = []


def load(model: Model, work: Work, results: Results, on_compile: Callable[[], None]) -> Solve:
    """`solve` as machine code. Every task has the same types, so the first one's serve for all."""
    with _loading:
        if not _loaded:
            options = types.Array(types.int16, 2, "A", readonly=True)
            signature = (typeof(model), options, typeof(work), typeof(results))
            _loaded.append(entry_point(solve, signature, on_compile))
        return _loaded[0]


def solve(model: Model, options: Choices, work: Work, results: Results) -> None:
    """Fill in the results, for a whole number of `WIDTH` candidates."""
    for first in range(0, len(options), WIDTH):
        for case in range(len(model.cases.head)):
            _start(model, case, options[first:], work)
            write(results.steps, first, read(results.steps, first) + _iterate(model, case, work))
            _finish(model, case, work, results, first)


@merged
def _start(model: Model, case: int, options: Choices, work: Work) -> None:
    graph, cases, chosen, state = model.graph, model.cases, work.chosen, work.state
    choose(model.law, model.pipes, options, cases.is_shut[case], cases.throttle[case], chosen)
    guess(graph, chosen, cases.offset[case], cases.head[case], state)
    start_devices(model.devices, model.curves, case, chosen, state)
    start_outlets(graph, model.outlets, state)
    linearise_devices(graph, model.devices, model.curves, case, state)
    linearise_outlets(graph, model.outlets, state)


@merged
def _iterate(model: Model, case: int, work: Work) -> Lanes:
    """Take Newton steps until heads balance and no status changes, and count them."""
    graph, devices, state = model.graph, model.devices, work.state
    steps = spread(0.0)
    moving = steps == 0.0
    for step in range(model.most_steps):
        steps += where(moving, 1.0, 0.0)
        is_lagging = _step(model, case, moving, work)
        _linearise(model, case, work)
        balanced = is_balanced(graph, state) & ~is_lagging
        if len(devices.kind):
            due = (balanced | is_lagging) if step % _REVIEW_INTERVAL == 0 else balanced
            due = moving if step < _EARLY_STEPS else moving & due
            singly = step >= _SINGLY_FROM
            switched = switch_devices(
                graph, devices, model.curves, case, work.chosen, due, balanced, singly, state
            )
            if bits(switched):
                _linearise(model, case, work)
                balanced &= ~switched
        moving &= ~balanced
        if not bits(moving):
            break
    return where(moving, math.inf, steps)


@merged
def _step(model: Model, case: int, moving: Mask, work: Work) -> Mask:
    graph, pattern, state, system = model.graph, model.pattern, work.state, work.system
    assemble(graph, pattern, model.cases.draw[case], state, system)
    hold_heads(model.devices, case, state, system)
    eliminate(pattern, system)
    substitute(pattern, system)
    is_lagging = pass_held_flows(model.devices, case, system, moving, state)
    advance(graph, system, moving, state)
    return is_lagging


@merged
def _linearise(model: Model, case: int, work: Work) -> None:
    linearise(model.graph, model.law, work.chosen, model.cases.offset[case], work.state)
    linearise_devices(model.graph, model.devices, model.curves, case, work.state)
    linearise_outlets(model.graph, model.outlets, work.state)


@merged
def _finish(model: Model, case: int, work: Work, results: Results, first: int) -> None:
    graph, chosen, state = model.graph, work.chosen, work.state
    offset, heads, flows = model.cases.offset[case], results.head[case], results.flow[case]
    mark_closed(model.devices, state, chosen)
    write_chains(graph, chosen, offset, state, heads, flows, first)
    write_branches(graph, model.law, chosen, offset, heads, flows, first)
    add_leakage(graph, model.outlets, state, results.leakage[case], first)
    find_fed(model.zones, chosen.resistance, work.fed_lanes)
    add_unserved(work.fed_lanes, model.zones.share[case], results.unserved[first:])
    starved = model.zones.flow_share[case] * starved_flow(model.devices, case, state)
    write(results.unserved, first, read(results.unserved, first) + starved)
