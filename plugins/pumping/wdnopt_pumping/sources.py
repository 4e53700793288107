"""The price of the water from each source, and what a schedule takes from each."""

from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from wdnopt_core import (
    Batch,
    Caution,
    Context,
    Description,
    EnergyBill,
    Floats,
    Id,
    InputError,
    NodeKind,
    Objective,
    Score,
    Sheet,
    SourceFlows,
    suggest,
)

_LARGE_SHIFT = 0.1


class OperatingCost(Objective):
    """What a day costs: the energy of the pumps, and the water taken from each source."""

    name = "operating_cost"
    since_api = 4
    dimension = "money"
    unit = "a day"

    source_prices: dict[Id, Annotated[float, Field(ge=0)]] = {}
    """For each m³, by reservoir, such as `{Lake: 0.04, River: 0.11}`. Any other is free."""

    def prepare(self, context: Context) -> Score:
        nodes = context.network.nodes
        sources = [nodes.ids[node] for node in np.flatnonzero(nodes.kind == NodeKind.RESERVOIR)]
        for name in sorted(set(self.source_prices) - set(sources)):
            message = f"the network has no reservoir {name!r}. {suggest(name, sources)}"
            raise InputError(message, place=("source_prices", name))
        if not (self.source_prices or any(pump.price for pump in context.network.pumps)):
            raise InputError("nothing has a price. Add `source_prices`, such as `{Lake: 0.04}`.")
        prices = np.array([self.source_prices.get(name, 0.0) for name in sources])

        def score(batch: Batch) -> Floats:
            water = (SourceFlows(batch).daily * prices).sum(axis=1)
            return np.asarray(EnergyBill(batch).total + water)

        return score


def describe_sources(
    design: Batch, baselines: Mapping[str, Batch], *, are_free: bool
) -> Description:
    """The table `sources`, and a caution where one takes over much of the supply."""
    flows = SourceFlows(design)
    if not flows.ids:
        return Description()
    volumes, shares = {"volume": flows.daily[0]}, {"share": flows.share()[0]}
    for name, run in baselines.items():
        before = SourceFlows(run)
        volumes[f"volume_{name}"], shares[f"share_{name}"] = before.daily[0], before.share()[0]
    units: dict[str, Any] = dict.fromkeys(volumes, "volume") | dict.fromkeys(shares, "fraction")
    sheet = Sheet.of("Sources, a day", {"source": flows.ids, **volumes, **shares}, volumes, **units)
    today, cautions = shares.get("share_today", shares["share"]), []
    if (shift := shares["share"] - today).max() > _LARGE_SHIFT and not are_free:
        up, down = shift.argmax(), shift.argmin()
        text = (
            f"The schedule moves supply between sources: {flows.ids[up]} gives "
            f"{shares['share'][up]:.0%} of the water, against {today[up]:.0%} today, and "
            f"{flows.ids[down]} gives {shares['share'][down]:.0%}, against {today[down]:.0%}. "
            "Check their licences, treatment and price. Bar it with `max_source_shift`, or allow "
            "it with `free_sources: true`."
        )
        cautions.append(Caution(kind="source_shift", text=text))
    return Description(tables={"sources": sheet}, cautions=cautions)
