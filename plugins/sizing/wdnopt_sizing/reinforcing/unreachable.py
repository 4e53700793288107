"""Nodes that no work on offer can lift to their limit, and whether they hold today."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from wdnopt_core import Batch, Choices, Dimension, Ints, Limit, LinkKind, listing
from wdnopt_sizing.reinforcing.reinforcer import Reinforcer
from wdnopt_sizing.reinforcing.trials import UNSOLVED, Requirement

_FIRST_CASES, _MOST_CASES, _MOST_ROWS = 4, 32, 16
_ROUNDS = (False, False, False, True, True)
"""Whether the pipes that do not help are at their narrowest, or else as they are."""


class _Unreachable(NamedTuple):
    node: str
    figures: str
    holds_today: bool
    weak_pumps: list[str]


def note_unreachable(reinforcer: Reinforcer, no_works: Choices) -> dict[int, Ints]:
    """By case, the rows that cannot be met; or nothing, if no node is found to be out of reach.

    A row is taken to be out of reach if it fails both with no works and with all of them, unless
    a design that suits it is found. The user is told at once, unless another problem may help.
    """
    trials, largest = reinforcer.trials, reinforcer.ladders.largest
    search = trials.search
    cases = trials.cases
    cases = cases[trials.excess(no_works[None], cases)[0] > 0]
    excess = trials.excess(largest[None], cases)[0] if len(cases) else np.empty(0)
    failing = cases[np.argsort(-excess, kind="stable")[: np.count_nonzero(excess > 0)]]
    found: dict[str, _Unreachable] = {}
    rows: dict[int, Ints] = {}
    for number, case in enumerate(failing.tolist()):
        if number == _FIRST_CASES and not found:
            break
        rows[case] = _in_case(reinforcer, no_works, case, found, may_try=number < _MOST_CASES)
    if not found:
        return {}
    rows = {case: own for case, own in rows.items() if len(own)}
    if len(search.context.site.problems) == 1:
        more = f" In all, {len(rows):,} cases fail in this way." * (len(rows) > _FIRST_CASES)
        announce = trials.look(no_works, int(failing[0]))[0].task.announce
        has_year = any(each.by_year is not None for each in search.context.constraints)
        for text in _sentences(list(found.values()), more, has_year=has_year):
            search.context.note(text)
            announce(text)
    return rows


def _sentences(found: list[_Unreachable], more: str, *, has_year: bool) -> Iterator[str]:
    def named(nodes: list[_Unreachable]) -> str:
        return listing((f"{each.node} ({each.figures})" for each in nodes), _MOST_ROWS)

    if short := [each for each in found if not each.holds_today]:
        easing = "Add `no_worse_than_today: true` to the limit"
        easing = "Give the limit a `by_year` after the last phase" if has_year else easing
        yield (
            "These nodes fall short today, and no work on offer lifts them to their limit: "
            f"{named(short)}.{more} {easing}, or leave them out of its `nodes`."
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


def _in_case(
    reinforcer: Reinforcer,
    no_works: Choices,
    case: int,
    found: dict[str, _Unreachable],
    *,
    may_try: bool,
) -> Ints:
    """The rows that are out of reach. Nodes that are shown to be so are added to `found`."""
    trials = reinforcer.trials
    design, now = trials.look(no_works, case)
    if design.hydraulics.failed[0]:
        return np.empty(0, np.intp)
    least = np.minimum(now, trials.look(reinforcer.ladders.largest, case)[1])
    rows = np.argsort(-least, kind="stable")[: min(np.count_nonzero(least > 0), _MOST_ROWS)]
    rows = rows if may_try else rows[:0]
    for row, requirement in zip(rows, trials.requirements(design, case, rows), strict=True):
        limit, step, node = requirement
        if limit is None or limit.side != "min" or limit.measure not in ("head", "pressure"):
            continue
        if (name := design.network.nodes.ids[node]) in found:
            continue
        least[row] = min(least[row], _least_shortfall(reinforcer, design, case, row))
        if least[row] > 0:
            has = limit.measured(design)[step, node]
            best, asked = has + now[row] - least[row], has + now[row]
            values = (has, best, asked)
            found[name] = _described(reinforcer, design, case, requirement, limit, values)
    return np.flatnonzero(least > 0)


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
