"""A block of runs at a time, each on its own clock. Each step starts from the one before."""

import math

from wdnopt_core import DAY, Choices, Floats
from wdnopt_native.kernel.data import Model
from wdnopt_native.kernel.devices import starved_flow
from wdnopt_native.kernel.extended import controls, demands, links, losses, recording, rules, tanks
from wdnopt_native.kernel.extended.chatter import watch_chatter
from wdnopt_native.kernel.extended.data import Clock, Operation
from wdnopt_native.kernel.extended.functions import modulo
from wdnopt_native.kernel.extended.memory import Memory, Record
from wdnopt_native.kernel.iteration import iterate
from wdnopt_native.kernel.lanes import (
    bits,
    floor,
    larger,
    mask,
    read,
    smaller,
    spread,
    where,
    width_of,
    write_within,
)
from wdnopt_native.kernel.memory import WIDTH, Lanes, Mask, Work
from wdnopt_native.kernel.outlets import start_outlets
from wdnopt_native.kernel.parallel import join_twins
from wdnopt_native.kernel.start import choose, guess
from wdnopt_native.kernel.supply import find_fed
from wdnopt_numerics.compiling import compiled, merged

# Controls on pressure that still switch after so many solutions of one step undo each other.
_MOST_SOLUTIONS = 12


def simulate(
    options: Choices,
    values: Floats,
    model: Model,
    operation: Operation,
    work: Work,
    memory: Memory,
    record: Record,
    begin: int,
    end: int,
) -> None:
    """Fill in the record for the runs from `begin` to `end`.

    Runs take the candidates in turn, over and over. `options` is by candidate, and `values` holds
    `Given` by run. Each has `WIDTH` more, for the lanes that a last block leaves idle.
    """
    graph, clock, meters = model.graph, operation.clock, operation.meters
    candidates, width = len(options) - WIDTH, width_of(spread(0.0))
    for first in range(begin, end, width):
        _start(model, operation, options[first % candidates :], values, first, work, memory)
        running, upcoming = mask((1 << min(end - first, width)) - 1), operation.controls.first_time
        time = iterations = lost = wanted = total = size = spread(0.0)
        column, counts, chatters = spread(-1.0), (spread(0.0), spread(0.0), spread(0.0)), mask(0)
        for step in range(len(record.totals)):
            before, column = column, memory.given.case[0] + _pattern_period(clock, time)
            is_loaded = bits(~(column == before)) != 0
            if is_loaded:
                total, size = _load(model, operation, column, work, memory)
            upcoming = controls.skip_past(operation.controls, memory.given, time, running, upcoming)
            _operate(model, operation, upcoming, time, running, work, memory)
            iterations += _solve(
                model, operation, running, chatters, step == 0, is_loaded, work, memory
            )
            is_endless = running & (clock.most_steps + clock.most_step_rate * time < float(step))
            iterations = where(is_endless, math.inf, iterations)
            shortfall, leakage = _record(model, operation, work, memory, step, record, first)

            find_fed(graph, model.zones, work.chosen, work.state, work.fed_lanes)
            missing = recording.cut_off_demand(meters.zone, work.fed_lanes, memory.demand.wanted)
            missing += starved_flow(model.devices, work.duty, work.state)
            goes_on = running & (time < clock.duration) & (iterations < math.inf)
            rest = spread(0.0)
            if meters.stops_at_failure:
                # All the demand that is still to come then counts as unserved.
                rest = where(goes_on & (missing > 0.0), size * (clock.duration - time), 0.0)
                goes_on &= rest == 0.0
            duration, repeats = _move_on(model, operation, upcoming, time, goes_on, work, memory)

            # The last state lasts no time, but counts.
            weight = where(running, larger(duration, 1.0), 0.0)
            lost += where(running, weight * missing + rest, 0.0)
            wanted += weight * size + rest
            for row, value in enumerate((time, duration, total - shortfall, leakage)):
                write_within(record.totals[step, row], first, value)
            time, running = time + duration, goes_on
            counts, chatters = watch_chatter(operation.chatter, counts, time, duration, repeats)
            if not bits(running):
                write_within(record.steps, first, spread(step + 1))
                break
        recording.write_extremes(memory.heads, record.extremes, first)
        write_within(record.iterations, first, iterations)
        write_within(record.unserved, first, where(lost > 0.0, lost / wanted, 0.0))


@compiled
def _pattern_period(clock: Clock, time: Lanes) -> Lanes:
    """Counted from the one in which the run starts."""
    return floor((time + clock.pattern_start % clock.pattern_step) / clock.pattern_step)


@compiled
def _regular_step(clock: Clock, time: Lanes) -> Lanes:
    """To the next hydraulic step, pattern period or report, as EPANET works them out."""
    period = floor((time + clock.pattern_start) / clock.pattern_step) + 1.0
    to_report = clock.report_step - modulo(time, clock.report_step)
    return smaller(smaller(period * clock.pattern_step - time, to_report), clock.hydraulic_step)


@merged
def _start(
    model: Model,
    operation: Operation,
    options: Choices,
    values: Floats,
    first: int,
    work: Work,
    memory: Memory,
) -> None:
    given, own, lines = memory.given, operation.links, operation.lines
    for row in range(len(values)):
        given.case[row] = read(values[row], first)
    choose(model.law, model.pipes, options, own.is_shut, own.throttle, work.chosen)
    links.start_links(model.devices, own, given, work.chosen, work.duty)
    join_twins(model.graph, model.law, work.chosen)
    losses.round_pipes(model.law, work.chosen, len(model.graph.near), work.state.rough)
    tanks.start_tanks(model.graph, operation.tanks, lines, given, memory.storage)
    end = operation.clock.duration + operation.clock.hydraulic_step
    controls.start_controls(
        model.devices, operation.controls, operation.tanks, lines, end, given, memory.orders
    )
    for hub, head in enumerate(operation.first_heads):
        work.state.head[hub] = spread(head)


@merged
def _load(
    model: Model, operation: Operation, column: Lanes, work: Work, memory: Memory
) -> tuple[Lanes, Lanes]:
    graph, demand, nodes = model.graph, memory.demand, len(operation.meters.zone)
    totals = demands.follow_patterns(
        operation.patterns, nodes, column, memory.given.demand_factor, demand, work.state
    )
    demands.size_outlets(graph, model.outlets, demand, work.state)
    demands.carry_demands(graph, demand)
    losses.find_branch_losses(graph, model.law, work.chosen, demand.offset, work.state)
    return totals


@merged
def _operate(
    model: Model,
    operation: Operation,
    upcoming: int,
    time: Lanes,
    running: Mask,
    work: Work,
    memory: Memory,
) -> None:
    """Bring the settings up to the time."""
    given, storage, own = memory.given, memory.storage, operation.tanks
    controls.apply_speeds(operation.patterns.speeds, memory.demand.factor, running, given)
    controls.apply_controls(
        model.devices,
        operation.controls,
        own,
        storage,
        work.state,
        upcoming,
        time,
        modulo(time + operation.clock.clock_start, DAY),
        running,
        given,
        memory.orders,
    )


@merged
def _solve(
    model: Model,
    operation: Operation,
    solving: Mask,
    chatters: Mask,
    is_first: bool,
    is_loaded: bool,
    work: Work,
    memory: Memory,
) -> Lanes:
    """One step, and again if a tank shuts or a control on pressure acts. Counts Newton's steps."""
    graph, chosen, state, demand = model.graph, work.chosen, work.state, memory.demand
    pipework, iterations = len(graph.start) - len(model.outlets.size), spread(0.0)
    for solution in range(_MOST_SOLUTIONS):
        is_cold = is_first and solution == 0
        tanks.set_tanks(operation.tanks, memory.given, chatters, memory.storage, state)
        if is_cold:
            guess(graph, chosen, demand.offset, state)
            start_outlets(graph, model.outlets, state)
        links.steer_links(
            graph,
            model.devices,
            model.curves,
            operation.links,
            operation.lines,
            memory.given,
            memory.storage,
            solving,
            is_cold,
            chosen,
            work.duty,
            state,
        )
        losses.round_pipes(model.law, chosen, graph.devices, state.rough)
        if not is_cold:
            if is_loaded and solution == 0:
                losses.follow_demands(graph, model.law, chosen, demand.offset, pipework, state)
            losses.linearise(graph, model.law, chosen, demand.offset, graph.devices, state)
            losses.take_chords(graph, model.law, state)
        iterations += iterate(model, losses.linearise, demand.offset, demand.draw, solving, work)
        recording.find_heads(graph, state, memory.heads.present)
        solved = solving & (iterations < math.inf)
        solving = controls.apply_pressure_controls(
            operation.controls, memory.heads.present, solved, memory.given
        )
        if operation.clock.duration:
            first_fixed, scale = len(model.pattern.first) - 1, operation.tanks.flow_scale
            tanks.find_inflows(graph, first_fixed, scale, state, memory.storage)
            solving |= tanks.settle_tanks(operation.tanks, solved, memory.given, memory.storage)
        if not bits(solving):
            break
    return where(solving, math.inf, iterations)


@merged
def _record(
    model: Model,
    operation: Operation,
    work: Work,
    memory: Memory,
    step: int,
    record: Record,
    first: int,
) -> tuple[Lanes, Lanes]:
    """Returns the demand that is not delivered for want of pressure, and the leakage."""
    graph, meters, state, demand = model.graph, operation.meters, work.state, memory.demand
    outflows = recording.find_outflows(graph, model.outlets, meters, state, demand)
    recording.widen_extremes(record.extremes.shape[1], step == 0, memory.heads)
    recording.write_rows(memory.heads.present, meters.heads, record.head[step], first)
    recording.write_rows(demand.drawn, meters.demands, record.demand[step], first)
    recording.write_rows(demand.leaked, meters.leaks, record.leakage[step], first)
    recording.write_flows(
        graph,
        operation.links,
        meters.flows,
        work.chosen,
        demand.offset,
        state,
        record.flow[step],
        first,
    )
    recording.write_power(
        graph,
        model.devices,
        operation.lines,
        meters,
        work.duty,
        state,
        record.pump_power[step],
        first,
    )
    return outflows


@merged
def _move_on(
    model: Model,
    operation: Operation,
    upcoming: int,
    time: Lanes,
    running: Mask,
    work: Work,
    memory: Memory,
) -> tuple[Lanes, Mask]:
    """Fill the tanks until something changes. Returns how long that is, and where it repeats."""
    clock, own, given, storage = operation.clock, operation.tanks, memory.given, memory.storage
    regular = where(running, _regular_step(clock, time), 0.0)
    end = time + controls.until_control(
        model.devices,
        operation.controls,
        own,
        storage,
        given,
        memory.orders,
        work.chosen,
        work.state,
        upcoming,
        time,
        modulo(time + clock.clock_start, DAY),
        tanks.until_full_or_empty(own, storage, regular),
    )

    now, repeats, waiting = time, mask(0), running
    while bits(waiting):
        interval = smaller(end - now, clock.rule_step - modulo(now, clock.rule_step))
        interval = where(waiting, interval, 0.0)
        now += interval
        repeats |= tanks.fill_tanks(own, operation.lines, interval, given, storage)
        if len(operation.rules.device):
            rules.choose_actions(
                model.devices,
                operation.rules,
                own,
                work.state,
                now,
                modulo(now + clock.clock_start, DAY),
                interval,
                memory,
            )
            waiting &= ~rules.take_actions(
                model.devices,
                operation.links,
                operation.rules,
                work.chosen,
                work.state,
                waiting,
                memory.orders,
                given,
            )
        waiting &= now < end
    tanks.settle_tanks(own, running, given, storage)
    tanks.forget_limits(own, running & (now == time + regular), storage)
    return now - time, repeats
