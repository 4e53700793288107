"""Nodes that no work on offer can lift to their limit, and whether they hold today."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from wdnopt_core import Batch, Choices, Dimension, Limit, LinkKind, listing
from wdnopt_sizing.reinforcing.reinforcer import Reinforcer
from wdnopt_sizing.reinforcing.trials import UNSOLVED, Requirement

_MOST_CASES, _MOST_ROWS = 4, 16
_ROUNDS = (False, False, False, True, True)
"""Whether the pipes that do not help are at their narrowest, or else as they are."""


class _Unreachable(NamedTuple):
    node: str
    figures: str
    holds_today: bool
    weak_pumps: list[str]


def note_unreachable(reinforcer: Reinforcer, no_works: Choices) -> bool:
    """Says whether there are any, and tells the user at once unless another problem may help."""
    trials, largest = reinforcer.trials, reinforcer.ladders.largest
    search = trials.search
    cases = np.arange(search.case_count)
    cases = cases[trials.excess(no_works[None], cases)[0] > 0]
    excess = trials.excess(largest[None], cases)[0] if len(cases) else np.empty(0)
    failing = cases[np.argsort(-excess, kind="stable")[: np.count_nonzero(excess > 0)]]
    found: dict[str, _Unreachable] = {}
    for case in failing[:_MOST_CASES].tolist():
        found = {each.node: each for each in _in_case(reinforcer, no_works, case)} | found
    if found and len(search.context.site.problems) == 1:
        more = f" Up to {len(failing):,} cases fail in this way." * (len(failing) > _MOST_CASES)
        announce = trials.look(no_works, int(failing[0]))[0].task.announce
        for text in _sentences(list(found.values()), more):
            search.context.note(text)
            announce(text)
    return bool(found)


def _sentences(found: list[_Unreachable], more: str) -> Iterator[str]:
    def named(nodes: list[_Unreachable]) -> str:
        return listing((f"{each.node} ({each.figures})" for each in nodes), _MOST_ROWS)

    if short := [each for each in found if not each.holds_today]:
        yield (
            "These nodes fall short today, and no work on offer lifts them to their limit: "
            f"{named(short)}.{more} Add `no_worse_than_today: true` to the limit, or leave them "
            "out of its `nodes`."
        )
    if grown := [each for each in found if each.holds_today]:
        advice = "Offer larger sizes or more pipes, or lower the limit."
        if pumps := list(dict.fromkeys(pump for each in grown for pump in each.weak_pumps)):
            advice = (
                f"Pump{'s' * (len(pumps) > 1)} {listing(pumps)} cannot carry the growth. List the "
                "problem `pump_selection` beside this one."
            )
        yield (
            "The growth takes these nodes below their limit, and no work on offer lifts them back: "
            f"{named(grown)}.{more} {advice}"
        )


def _in_case(reinforcer: Reinforcer, no_works: Choices, case: int) -> Iterator[_Unreachable]:
    trials = reinforcer.trials
    design, now = trials.look(no_works, case)
    if design.hydraulics.failed[0]:
        return
    least = np.minimum(now, trials.look(reinforcer.ladders.largest, case)[1])
    rows = np.argsort(-least, kind="stable")[: min(np.count_nonzero(least > 0), _MOST_ROWS)]
    for row, requirement in zip(rows, trials.requirements(design, case, rows), strict=True):
        limit, step, node = requirement
        if limit is None or limit.side != "min" or limit.measure not in ("head", "pressure"):
            continue
        shortfall = min(least[row], _least_shortfall(reinforcer, design, case, row))
        if shortfall > 0:
            has = limit.measured(design)[step, node]
            best, asked = has + now[row] - shortfall, has + now[row]
            yield _described(reinforcer, design, case, requirement, limit, (has, best, asked))


def _least_shortfall(reinforcer: Reinforcer, design: Batch, case: int, row: int) -> float:
    """A larger pipe can draw a node's head down too, so each node gets the design that suits it."""
    trials, no_works = reinforcer.trials, design.choices[0]
    suited, least = design, np.inf
    for may_narrow in _ROUNDS:
        # Each run over time has its own steps.
        requirements = trials.requirements(suited, case, np.array([row]))
        helps = reinforcer.influence.on(suited, trials.scenario(case), requirements)[1][:, 0] > 0
        choice = np.where(helps, reinforcer.ladders.largest, 0 if may_narrow else no_works)
        suited, shortfalls = trials.look(choice.astype(np.int16), case)
        if (least := min(least, shortfalls[row])) <= 0:
            break
        suited = design if shortfalls[row] >= UNSOLVED else suited
    return least


def _described(
    reinforcer: Reinforcer,
    design: Batch,
    case: int,
    requirement: Requirement,
    limit: Limit,
    values: tuple[float, float, float],
) -> _Unreachable:
    """`values` are what the node has with no works, the most that it can get, and its limit."""
    scenario, network, (_, step, node) = (
        reinforcer.trials.scenario(case),
        design.network,
        requirement,
    )
    dimension: Dimension = "length" if limit.measure == "head" else "pressure"
    has, best, asked = (network.units.show(value, dimension) for value in values)
    if len(reinforcer.trials.search.context.loading.cases) != 1:
        has += f" in {design.step_name(step)}"
    has += f" in {scenario.stage}" * bool(scenario.stage)
    name, figures = network.nodes.ids[node], f"{has}, at best {best}, against {asked}"
    baseline = scenario.baseline
    if baseline is None or not baseline.has_growth or baseline.today.hydraulics.failed[0]:
        return _Unreachable(name, figures, False, [])
    today = baseline.today
    steps = slice(None) if today.task.loading.extended else slice(step, step + 1)
    value = limit.measured(today)[steps, today.network.nodes.index(name)].min()
    figures = f"{network.units.show(value, dimension)} today; with the growth {figures}"
    lost = _least_lift(today, steps) - _least_lift(design, steps)
    pumps = network.links.kind == LinkKind.PUMP
    zones = network.pump_zones()
    is_weak = (zones[network.links.end[pumps]] == zones[node]) & (lost >= values[2] - values[1])
    weak = [network.links.ids[pump] for pump in np.flatnonzero(pumps)[is_weak]]
    return _Unreachable(name, figures, bool(value >= values[2]), weak)


def _least_lift(run: Batch, steps: slice) -> np.ndarray:
    """By pump, while it runs; NaN for one that never does."""
    links, solved = run.network.links, run.hydraulics
    pumps, head = np.flatnonzero(links.kind == LinkKind.PUMP), solved.head[0, steps]
    lift = head[:, links.end[pumps]] - head[:, links.start[pumps]]
    return np.asarray(np.fmin.reduce(np.where(solved.flow[0, steps][:, pumps] > 0, lift, np.nan)))
