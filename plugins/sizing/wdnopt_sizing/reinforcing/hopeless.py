"""Nodes that fall short today, and that no work on offer can lift to their limit."""

import numpy as np

from wdnopt_core import Choices, Dimension, listing
from wdnopt_sizing.reinforcing.reinforcer import Reinforcer
from wdnopt_sizing.reinforcing.trials import UNSOLVED

_MOST_CASES, _MOST_ROWS = 4, 16
_ROUNDS = (False, False, False, True, True)
"""Whether the pipes that do not help are at their narrowest, or else as they are today."""


def name_the_hopeless(reinforcer: Reinforcer, today: Choices) -> bool:
    """Tells the user at once. Says whether there are any."""
    trials, largest = reinforcer.trials, reinforcer.ladders.largest
    search = trials.search
    cases = np.arange(search.loading_count)
    cases = cases[trials.excess(today[None], cases)[0] > 0]
    excess = trials.excess(largest[None], cases)[0] if len(cases) else np.empty(0)
    failing = cases[np.argsort(-excess, kind="stable")[: np.count_nonzero(excess > 0)]]
    found: dict[str, str] = {}
    for case in failing[:_MOST_CASES].tolist():
        found = _in_case(reinforcer, today, case) | found
    if not found:
        return False
    more = f" Up to {len(failing):,} cases fail in this way." * (len(failing) > _MOST_CASES)
    text = (
        f"These nodes fall short today, and no work on offer lifts them to their limit: "
        f"{listing(found.values(), _MOST_ROWS)}.{more} Add `no_worse_than_today: true` to the "
        "limit, or leave them out of its `nodes`."
    )
    search.context.note(text)
    search.simulate(today[None], cases[:1]).task.announce(text)
    return True


def _in_case(reinforcer: Reinforcer, today: Choices, case: int) -> dict[str, str]:
    """A larger pipe can draw a node's head down too, so each node gets the design that suits it."""
    trials, ladders = reinforcer.trials, reinforcer.ladders
    design, now = trials.look(today, case)
    least = np.minimum(now, trials.look(ladders.largest, case)[1])
    rows = np.argsort(-least, kind="stable")[: min(np.count_nonzero(least > 0), _MOST_ROWS)]
    network, found = design.network, {}
    if design.hydraulics.failed[0]:
        return {}
    for row, requirement in zip(rows, trials.requirements(design, case, rows), strict=True):
        limit, step, node = requirement
        if limit is None or limit.side != "min" or limit.measure not in ("head", "pressure"):
            continue
        suited, shortfall = design, least[row]
        for may_narrow in _ROUNDS:
            helps = reinforcer.influence.on(suited, [requirement])[1][:, 0] > 0
            others = 0 * today if may_narrow else today
            suited, shortfalls = trials.look(np.where(helps, ladders.largest, others), case)
            shortfall = min(shortfall, shortfalls[row])
            if shortfall <= 0:
                break
            suited = design if shortfalls[row] >= UNSOLVED else suited
        else:
            value = limit.measured(design)[step, node]
            dimension: Dimension = "length" if limit.measure == "head" else "pressure"
            has, most, asked = (
                network.units.show(value + gain, dimension)
                for gain in (0, now[row] - shortfall, now[row])
            )
            name, where = network.nodes.ids[node], design.step_name(step)
            where = f" in {where}" * (len(trials.search.context.loading.cases) != 1)
            found[name] = f"{name} ({has}{where}, at best {most}, against {asked})"
    return found
