"""A task as the arrays that the extended kernel reads."""

from dataclasses import dataclass, replace

import numpy as np

from wdnopt_core import HOUR, Bools, Floats, HeadLoss, Ints, Network, Task
from wdnopt_native.extended.controls import tabulate_controls
from wdnopt_native.extended.links import Curve, Standing, switched_pipes
from wdnopt_native.extended.patterns import by_case, over_time
from wdnopt_native.extended.rules import RuleBook
from wdnopt_native.kernel.data import Model
from wdnopt_native.kernel.extended.data import Chatter, Clock, Meters, Operation, Polylines, Tanks
from wdnopt_native.model import ModelIndex, contiguous, lay_out
from wdnopt_native.pumps import water_weight
from wdnopt_native.valves import THROTTLING

_NEVER = 1e15
_FINE_TOLERANCE = 1e-7
_CHATTER = Chatter(
    short_step=20.0, most_in_a_row=16.0, most_spells=1.0, most_repeats=64.0, repeat_rate=8 / HOUR
)
# A run that needs more steps than these allow is switching its links without end.
_SPARE_STEPS, _SPARE_STEPS_A_STEP = 200, 20


@dataclass(frozen=True, eq=False)
class Tables:
    layout: ModelIndex
    operation: Operation
    link_settings: Floats
    """By device and case."""
    control_order: Ints
    """By control: its index in `Network.controls`."""
    rules: RuleBook


def tabulate(task: Task, head_loss: HeadLoss, is_stalled: Bools) -> Tables:
    network, cases = task.network, task.loading.cases
    standing = Standing.of(task, is_stalled)
    has_throttles = standing.throttle.any() or np.isin(network.links.kind, THROTTLING).any()
    levers = task.levers
    if (is_switched := switched_pipes(task)).any():
        levers = replace(levers, is_open=levers.is_open | is_switched[:, None])
    layout = lay_out(
        replace(task, levers=levers),
        head_loss,
        is_device=standing.is_device,
        may_shut=np.asarray(standing.is_out.any(axis=1)),
        draws=_draws(task),
        has_throttles=bool(has_throttles),
    )
    if task.loading.extended:
        layout = replace(layout, model=_with_precision(layout.model, network))
    patterns = by_case(network, cases, layout) if cases else over_time(network, layout)
    patterns = patterns._replace(is_scaled="demand_factor" in task.needs)
    control_order, controls = tabulate_controls(task, layout)
    rules = RuleBook.of(task, layout, len(patterns.factor) - 1)
    lines: list[Curve] = []
    tanks, meters = _tanks(network, layout, lines), _meters(task, layout, lines)
    links = standing.tables(task, layout, lines)
    operation = Operation(
        clock=_clock(task),
        patterns=patterns,
        links=links,
        lines=_polylines(lines),
        tanks=tanks,
        chatter=_chatter(network),
        controls=controls,
        rules=rules.tables,
        meters=meters,
        first_heads=network.nodes.elevation[layout.model.graph.node],
    )
    return Tables(layout, contiguous(operation), standing.setting, control_order, rules)


def regular_step(network: Network) -> int:
    times = network.times
    return min(times.hydraulic_step, times.pattern_step, times.report_step)


def _with_precision(model: Model, network: Network) -> Model:
    """Single precision serves, unless a rule and a control can keep undoing each other.

    A switch whose time rounds to the wrong second can then grow into centimetres of level.
    """
    controlled = {control.link for control in network.controls if control.node}
    if any(controlled.intersection(rule.links) for rule in network.rules):
        return model._replace(tolerance=_FINE_TOLERANCE)
    return model._replace(law=model.law._replace(is_rough=not model.law.is_darcy))


def _draws(task: Task) -> Bools:
    demands = task.network.demands
    draws = np.zeros(len(task.network.nodes), np.bool_)
    if task.loading.extended:
        draws[demands.node[demands.base != 0]] = True
    for case in task.loading.cases:
        draws |= case.demand > 0
    return draws


def _clock(task: Task) -> Clock:
    network, times = task.network, task.network.times
    rule_step = _rule_step(network)
    return Clock(
        duration=float(times.duration * task.loading.extended),
        hydraulic_step=float(times.hydraulic_step),
        pattern_step=float(times.pattern_step),
        pattern_start=float(times.pattern_start),
        report_step=float(times.report_step),
        clock_start=float(times.clock_start),
        rule_step=float(rule_step),
        most_steps=float(_SPARE_STEPS + len(network.controls) + 10 * len(network.tanks)),
        most_step_rate=(_SPARE_STEPS_A_STEP + len(network.tanks)) / regular_step(network)
        + 1 / rule_step,
    )


def _chatter(network: Network) -> Chatter:
    """More tanks repeat more often, and so do those that rules check at each of their steps."""
    rate = _CHATTER.repeat_rate * max(len(network.tanks) / 2, 1) + 1 / _rule_step(network)
    return _CHATTER._replace(repeat_rate=rate)


def _rule_step(network: Network) -> float:
    return max(network.times.rule_step, 1) if network.rules else _NEVER


def _tanks(network: Network, layout: ModelIndex, lines: list[Curve]) -> Tanks:
    line = []
    for tank in network.tanks:
        line.append(len(lines) if tank.volume_curve else -1)
        if tank.volume_curve:
            lines += (
                tank.volume_curve,
                tuple((volume, level) for level, volume in tank.volume_curve),
            )
    node = np.array([tank.node for tank in network.tanks], np.intp)
    return Tanks(
        node=node,
        hub=layout.hub[node],
        line=np.array(line, np.intp),
        can_overflow=np.array([tank.can_overflow for tank in network.tanks], np.bool_),
        flow_scale=float(network.head_loss.flow_scale),
    )


def _meters(task: Task, layout: ModelIndex, lines: list[Curve]) -> Meters:
    """What is read changes from batch to batch, and is left empty here."""
    network, line = task.network, []
    for pump in layout.pumps:
        line.append(len(lines) if pump.efficiency_curve else -1)
        if pump.efficiency_curve:
            lines.append(pump.efficiency_curve)
    nothing = np.empty(0, np.intp)
    return Meters(
        heads=nothing,
        flows=nothing,
        demands=nothing,
        leaks=nothing,
        pumps=layout.place[np.array([pump.link for pump in network.pumps], np.intp)],
        efficiency_line=np.array(line, np.intp),
        efficiency=float(network.energy.efficiency),
        weight=water_weight(network),
        zone=layout.zone,
        stops_at_failure=False,
    )


def _polylines(lines: list[Curve]) -> Polylines:
    x, y = np.reshape([point for line in lines for point in line], (-1, 2)).astype(np.float64).T
    run, rise = np.diff(x, append=x[-1:]), np.diff(y, append=y[-1:])
    slope = np.divide(rise, run, out=np.zeros_like(x), where=run > 0)
    return Polylines(np.cumsum([0, *map(len, lines)], dtype=np.intp), x, y, slope)
