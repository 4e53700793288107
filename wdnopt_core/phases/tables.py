"""What is shown of a design in phases: each work's year, and each phase's spending."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from wdnopt_core.arrays import Floats
from wdnopt_core.model.description import Column, Description, Figure, Layer, Sheet
from wdnopt_core.model.edits import Edits, PipeEdit
from wdnopt_core.model.network import Network
from wdnopt_core.model.units import Dimension
from wdnopt_core.phases.budgets import missing_money
from wdnopt_core.phases.stages import Stage

Standing = Sequence[tuple[Stage, Edits]]
"""Stages in order of time, each with the edits that stand by then."""


def dated_tables(described: Description, standing: Standing) -> Description:
    """Each table of works gets the column `year`. Such a table adds up a cost, by element."""
    nodes, links = _built_in(standing)
    stages, tables = nodes | links, dict(described.tables)
    for name, sheet in tables.items():
        found = [stages.get(str(each)) for each in sheet.columns[0].values]
        if "cost" in sheet.totals and any(found):
            years = Column(name="year", values=[stage and stage.year for stage in found])
            tables[name] = sheet.model_copy(update={"columns": [*sheet.columns, years]})
    return described.model_copy(update={"tables": tables})


def dated_layers(network: Network, standing: Standing) -> Description:
    """The layers `built_in`."""
    nodes, links = (
        {"built_in": Layer(values=[stages[i].name if i in stages else None for i in elements.ids])}
        if stages
        else {}
        for stages, elements in zip(
            _built_in(standing), (network.nodes, network.links), strict=True
        )
    )
    return Description(node_layers=nodes, link_layers=links)


def _built_in(standing: Standing) -> tuple[dict[str, Stage], dict[str, Stage]]:
    """For each node, and for each link, that has a work: the first stage that has it."""
    nodes: dict[str, Stage] = {}
    links: dict[str, Stage] = {}
    for stage, edits in reversed(standing):
        nodes |= dict.fromkeys([*edits.tanks, *(tank.id for tank in edits.new_tanks)], stage)
        added = [pipe.id for pipe in edits.new_pipes] + [pump.id for pump in edits.new_pumps]
        added += [valve.id for valve in edits.new_valves]
        # A pipe that is not built yet is closed.
        pipes = (name for name, edit in edits.pipes.items() if edit != PipeEdit(is_open=False))
        links |= dict.fromkeys([*pipes, *edits.pumps, *added], stage)
    return nodes, links


def with_spending(described: Description, stages: Sequence[Stage], spending: Floats) -> Description:
    """With the table `phases`. The columns of a problem's own table of that name join it."""
    has_futures = any(stage.future for stage in stages)
    budgets = np.array([stage.budget for stage in stages])
    missing = missing_money(spending, budgets)
    columns: dict[str, Any] = {"year": [stage.year for stage in stages]}
    if has_futures:
        columns["future"] = [stage.future or "all" for stage in stages]
    columns["demand_factor"] = [stage.demand_factor for stage in stages]
    own = described.tables.get("phases", Sheet(title="", columns=[]))
    columns |= {column.name: column.values for column in own.columns} | {"spending": spending}
    if np.isfinite(budgets).any():
        columns |= {"budget": budgets, "missing": missing}
    value = "expected_present_value" if has_futures else "present_value"
    columns[value] = spending * [stage.weight for stage in stages]
    dimensions: dict[str, Dimension] = {c.name: c.dimension for c in own.columns if c.dimension}
    dimensions |= dict.fromkeys(("spending", "budget", "missing", value), "money")
    totals = [value] if has_futures else [*own.totals, "spending", value]
    figures = [
        Figure(label=f"{words} in {stage.name}", value=amount, dimension="money")
        for words, amounts in (("Spending", spending), ("Money missing", missing))
        for stage, amount in zip(stages, amounts, strict=True)
        if amount or amounts is spending
    ]
    tables = {"phases": Sheet.of("Phases", columns, totals, **dimensions)}
    first = Description(figures=figures, tables=tables)
    return first | described | Description(tables=tables)
