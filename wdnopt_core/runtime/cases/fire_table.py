"""The fire-flow table and its map layers."""

from collections.abc import Iterable, Iterator
from typing import Any

from wdnopt_core.errors import listing
from wdnopt_core.model.description import Cell, Description, Figure, Layer, Sheet
from wdnopt_core.model.network import Network
from wdnopt_core.runtime.cases.hydrants import Hydrants


def fire_table(network: Network, design: Hydrants, today: Hydrants | None) -> Description:
    names = [network.nodes.ids[case.hydrant or 0] for case in design.cases]
    columns: dict[str, Iterable[Any]] = {"id": names}
    if len(set(names)) < len(names):
        columns["case"] = [case.name for case in design.cases]
    columns["required_flow"] = [case.fire_flow for case in design.cases]
    columns |= _findings(design)
    text = f"{(~design.passes).sum():,} of {len(names):,}"
    if today is not None:
        row = {case.name: number for number, case in enumerate(today.cases)}
        for name, values in _findings(today).items():
            matched = (values[row[c.name]] if c.name in row else None for c in design.cases)
            columns[f"{name}_today"] = list(matched)
        text += f", against {(~today.passes).sum():,} today"
    sheet = Sheet.of(
        "Fire flow", columns,
        required_flow="flow", residual_pressure="pressure", available_flow="flow",
        residual_pressure_today="pressure", available_flow_today="flow",
    )  # fmt: skip
    return Description(
        figures=[Figure(label="Hydrants that fail", value=text)],
        tables={"fire_flow": sheet},
        notes=list(_notes(design, today)),
    )


def fire_layers(network: Network, hydrants: Hydrants) -> Description:
    """A hydrant that is in several cases shows its worst."""
    verdict: list[Cell] = [None] * len(network.nodes)
    available = verdict.copy()
    for row in (-hydrants.available).argsort().tolist():
        node = hydrants.cases[row].hydrant or 0
        available[node] = hydrants.available[row]
        verdict[node] = "passes" if hydrants.passes[row] and verdict[node] != "fails" else "fails"
    layers = {
        "hydrant": Layer(values=verdict),
        "available_fire_flow": Layer(dimension="flow", values=available),
    }
    return Description(node_layers=layers)


def _notes(design: Hydrants, today: Hydrants | None) -> Iterator[str]:
    findings = zip(design.limited_by, design.available, strict=True)
    if always := dict.fromkeys(name for name, flow in findings if name and flow == 0):
        yield (
            f"Some hydrants have no flow available, since a limit fails at {listing(always)} with "
            "no fire at all. If that is of no concern, leave it out of the limit."
        )
    if not design.is_whole or (today and not today.is_whole):
        yield (
            "There was time for the available flows of the weakest hydrants only. `wdnopt "
            "evaluate` with this result as the spec's `design` gives them all."
        )


def _findings(hydrants: Hydrants) -> dict[str, list[Any]]:
    return {
        "residual_pressure": hydrants.residual.tolist(),
        "available_flow": hydrants.available.tolist(),
        "limited_by": hydrants.limited_by,
        "passes": hydrants.passes.tolist(),
    }
