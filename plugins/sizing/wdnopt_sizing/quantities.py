"""The bill of quantities, and the list of works."""

import math
from collections import defaultdict
from typing import Any

from wdnopt_core import Description, Figure, Network, Sheet
from wdnopt_sizing.variables import Outcome


def bill_of_quantities(
    network: Network,
    chosen: dict[int, Outcome],
    fixed_costs: dict[int, float],
    overhead: float = 0.0,
) -> Description:
    """`overhead` is the projects' fixed cost, in all."""
    links = network.links
    works = {
        pipe: outcome for pipe, outcome in chosen.items() if outcome.action not in ("leave", "omit")
    }
    items: defaultdict[tuple[str, float], list[tuple[float, float]]] = defaultdict(list)
    for pipe, outcome in works.items():
        items[outcome.action, outcome.diameter].append(
            (links.length[pipe], outcome.cost - outcome.fixed_cost)
        )
    for pipe, cost in fixed_costs.items():
        items["fixed", float(links.diameter[pipe])].append((links.length[pipe], cost))

    rows = sorted(items)
    lengths = [math.fsum(length for length, _ in items[row]) for row in rows]
    costs = [math.fsum(cost for _, cost in items[row]) for row in rows]
    bill: dict[str, list[Any]] = {
        "action": [action for action, _ in rows],
        "diameter": [diameter for _, diameter in rows],
        "pipes": [len(items[row]) for row in rows],
        "length": lengths,
        "rate": [cost / length for cost, length in zip(costs, lengths, strict=True)],
        "cost": costs,
    }
    if fixed := overhead + math.fsum(outcome.fixed_cost for outcome in works.values()):
        row = {"action": "fixed costs", "cost": fixed}
        bill = {name: [*values, row.get(name)] for name, values in bill.items()}
    old = [None if each.action == "build" else links.diameter[pipe] for pipe, each in works.items()]
    by_pipe: dict[str, list[Any]] = {
        "id": [links.ids[pipe] for pipe in works],
        "action": [outcome.action for outcome in works.values()],
        **({"old_diameter": old} if any(old) else {}),
        "diameter": [outcome.diameter for outcome in works.values()],
        "length": [links.length[pipe] for pipe in works],
        "cost": [outcome.cost for outcome in works.values()],
    }
    length = math.fsum(links.length[pipe] for pipe in works)
    return Description(
        figures=[
            Figure(
                label=f"Work on {len(works):,} pipe{'s' * (len(works) != 1)}",
                value=length,
                dimension="length",
            )
        ],
        tables={
            "bill_of_quantities": Sheet.of(
                "Bill of quantities",
                bill,
                ("pipes", "length", "cost"),
                diameter="diameter",
                length="length",
                rate="per_length",
                cost="money",
            ),
            "works": Sheet.of(
                "Works",
                by_pipe,
                ("length", "cost"),
                cost="money",
                old_diameter="diameter",
                diameter="diameter",
                length="length",
            ),
        },
    )
