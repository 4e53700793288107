"""Steady cases in which only pipes are decided: `WIDTH` candidates at a time, each case afresh."""

from wdnopt_core import Choices
from wdnopt_native.kernel.data import SHUT, Cases, Model
from wdnopt_native.kernel.devices import start_device, starved_flow
from wdnopt_native.kernel.iteration import iterate
from wdnopt_native.kernel.lanes import mask, read, spread, where, write
from wdnopt_native.kernel.memory import WIDTH, Results, Work
from wdnopt_native.kernel.newton import linearise
from wdnopt_native.kernel.outlets import add_leakage, start_outlets
from wdnopt_native.kernel.output import share_flows, write_branches, write_chains
from wdnopt_native.kernel.parallel import join_twins
from wdnopt_native.kernel.start import choose, guess
from wdnopt_native.kernel.supply import ALL_LANES, add_unserved, find_fed
from wdnopt_numerics.compiling import merged


def solve(options: Choices, model: Model, cases: Cases, work: Work, results: Results) -> None:
    """Fill in the results, for a whole number of `WIDTH` candidates."""
    for first in range(0, len(options), WIDTH):
        for case in range(len(cases.head)):
            _start(model, cases, case, options[first:], work)
            steps = iterate(
                model, linearise, cases.offset[case], cases.draw[case], mask(ALL_LANES), work
            )
            write(results.steps, first, read(results.steps, first) + steps)
            _finish(model, cases, case, work, results, first)


@merged
def _start(model: Model, cases: Cases, case: int, options: Choices, work: Work) -> None:
    graph, chosen, duty, state = model.graph, work.chosen, work.duty, work.state
    choose(model.law, model.pipes, options, cases.is_shut[case], cases.throttle[case], chosen)
    join_twins(graph, model.law, chosen)
    guess(graph, chosen, cases.offset[case], state)
    for hub in range(len(graph.node)):
        state.head[hub] = spread(cases.head[case, hub])
    for device in range(graph.devices):
        is_shut = chosen.resistance[device] == SHUT
        duty.passes_forward[device] = where(is_shut, 0.0, cases.passes_forward[case, device])
        duty.passes_backward[device] = where(is_shut, 0.0, cases.passes_backward[case, device])
        duty.setting[device] = spread(cases.setting[case, device])
        duty.curve[device] = spread(model.devices.first_curve[device])
        start_device(model.devices, model.curves, device, mask(ALL_LANES), duty, state)
    start_outlets(graph, model.outlets, state)


@merged
def _finish(
    model: Model, cases: Cases, case: int, work: Work, results: Results, first: int
) -> None:
    graph, chosen, state = model.graph, work.chosen, work.state
    offset, heads, flows = cases.offset[case], results.head[case], results.flow[case]
    write_chains(graph, chosen, offset, state, heads, flows, first)
    write_branches(graph, model.law, chosen, offset, heads, flows, first)
    share_flows(graph, chosen, flows, first)
    add_leakage(graph, model.outlets, state, results.leakage[case], first)
    find_fed(graph, model.zones, chosen, state, work.fed_lanes)
    add_unserved(work.fed_lanes, cases.share[case], results.unserved[first:])
    starved = cases.flow_share[case] * starved_flow(model.devices, work.duty, state)
    write(results.unserved, first, read(results.unserved, first) + starved)
