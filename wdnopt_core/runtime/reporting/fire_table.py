"""The fire-flow table and its map layers."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from wdnopt_core.errors import listing
from wdnopt_core.model.description import Cell, Description, Figure, Layer, Sheet
from wdnopt_core.model.network import Network
from wdnopt_core.model.units import Dimension
from wdnopt_core.runtime.reporting.hydrants import Hydrants

FAILING = "Hydrants that fail"
_WORDS = {"today": "today", "no_works": "with no works"}


def fire_table(design: Hydrants, baselines: Mapping[str, Hydrants]) -> Description:
    """`baselines` may have "today" and "no_works", which end the names of their columns."""
    columns: dict[str, Iterable[Any]] = {"id": design.nodes}
    if len(set(design.nodes)) < len(design.nodes):
        columns["case"] = [case.name for case in design.cases]
    columns["required_flow"] = [case.fire_flow for case in design.cases]
    columns |= _findings(design)
    dimensions: dict[str, Dimension] = {"required_flow": "flow"}
    for suffix in ("", *(f"_{name}" for name in baselines)):
        dimensions |= {f"residual_pressure{suffix}": "pressure", f"available_flow{suffix}": "flow"}
    for suffix, before in baselines.items():
        row = {case.name: number for number, case in enumerate(before.cases)}
        for name, values in _findings(before).items():
            matched = (values[row[c.name]] if c.name in row else None for c in design.cases)
            columns[f"{name}_{suffix}"] = list(matched)
    against = (f"{(~each.passes).sum():,} {_WORDS[name]}" for name, each in baselines.items())
    text = f"{(~design.passes).sum():,} of {len(design.nodes):,}"
    text += f", against {' and '.join(against)}" * bool(baselines)
    return Description(
        figures=[Figure(label=FAILING, value=text)],
        tables={"fire_flow": Sheet.of("Fire flow", columns, **dimensions)},
        notes=list(_notes(design, baselines.values())),
    )


def fire_layers(network: Network, hydrants: Hydrants) -> Description:
    """A hydrant that is in several cases shows its worst."""
    verdict: list[Cell] = [None] * len(network.nodes)
    available = verdict.copy()
    for row in (-hydrants.available).argsort().tolist():
        if hydrants.nodes[row] not in network.nodes:
            continue
        node = network.nodes.index(hydrants.nodes[row])
        available[node] = hydrants.available[row]
        verdict[node] = "passes" if hydrants.passes[row] and verdict[node] != "fails" else "fails"
    layers = {
        "hydrant": Layer(values=verdict),
        "available_fire_flow": Layer(dimension="flow", values=available),
    }
    return Description(node_layers=layers)


def _notes(design: Hydrants, baselines: Iterable[Hydrants]) -> Iterator[str]:
    findings = zip(design.limited_by, design.available, strict=True)
    if always := dict.fromkeys(name for name, flow in findings if name and flow == 0):
        yield (
            f"Some hydrants have no flow available, since a limit fails at {listing(always)} with "
            "no fire at all. If that is of no concern, leave it out of the limit."
        )
    if not all(each.is_whole for each in (design, *baselines)):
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
