"""The works and the spending of each phase."""

from collections.abc import Sequence
from typing import Any

from wdnopt_core import Choices, Description, Dimension, Figure, Network, Sheet
from wdnopt_sizing.phases.stages import Stage
from wdnopt_sizing.phases.timetable import Timetable
from wdnopt_sizing.quantities import bill_of_quantities
from wdnopt_sizing.variables import Outcome, Variable


def by_phase(
    timetable: Timetable,
    pipes: Sequence[Variable],
    given: Network,
    fixed_costs: dict[int, float],
    choice: Choices,
) -> Description:
    stages, choice = timetable.stages, timetable.effective(choice)
    works: list[dict[int, Outcome]] = [{} for _ in stages]
    sizes, built_in = (timetable.pick(t, choice) for t in (timetable.size, timetable.stage))
    for variable in (built_in >= 0).nonzero()[0]:
        pipe = pipes[timetable.pipe[variable]]
        works[built_in[variable]] |= zip(pipe.pipes, pipe.options[sizes[variable]], strict=True)
    own_tables = [
        bill_of_quantities(given, own, {} if number else fixed_costs).tables
        for number, own in enumerate(works)
    ]
    tables = {name: _stacked(stages, [own[name] for own in own_tables]) for name in own_tables[0]}

    has_futures = timetable.branch_count > 1
    spending, missing = timetable.spending(choice), timetable.missing(choice)
    columns: dict[str, Any] = {
        **_labels(stages, has_futures),
        "demand_factor": [stage.demand_factor for stage in stages],
        "pipes": [len(own) for own in works],
        "length": [given.links.length[list(own)].sum() for own in works],
        "spending": spending,
    }
    if timetable.has_budgets:
        columns |= {"budget": timetable.budgets, "missing": missing}
    value = "expected_present_value" if has_futures else "present_value"
    columns[value] = spending * [stage.weight for stage in stages]
    totals = [value] if has_futures else ["pipes", "length", "spending", value]
    figures = [
        Figure(label=f"{words} in {stage.name}", value=amount, dimension="money")
        for words, amounts in (("Spending", spending), ("Money missing", missing))
        for stage, amount in zip(stages, amounts, strict=True)
        if amount or amounts is spending
    ]
    money: dict[str, Dimension] = dict.fromkeys(("spending", "budget", "missing", value), "money")
    phases = Sheet.of("Phases", columns, totals, length="length", **money)
    return Description(figures=figures, tables={"phases": phases} | tables)


def _labels(stages: Sequence[Stage], has_futures: bool) -> dict[str, list[Any]]:
    futures = {"future": [stage.future or "all" for stage in stages]} if has_futures else {}
    return {"year": [stage.year for stage in stages], **futures}


def _stacked(stages: Sequence[Stage], sheets: list[Sheet]) -> Sheet:
    """One table of all the stages. The works of different futures do not add up."""
    has_futures = any(stage.future for stage in stages)
    counts = [len(sheet.columns[0].values) for sheet in sheets]
    rows = [stage for stage, count in zip(stages, counts, strict=True) for _ in range(count)]
    columns = _labels(rows, has_futures)
    widest = max(sheets, key=lambda sheet: len(sheet.columns))
    for sheet, count in zip(sheets, counts, strict=True):
        own = {column.name: column.values for column in sheet.columns}
        for column in widest.columns:
            columns.setdefault(column.name, []).extend(own.get(column.name, [None] * count))
    dimensions = {column.name: column.dimension for column in widest.columns if column.dimension}
    return Sheet.of(widest.title, columns, () if has_futures else widest.totals, **dimensions)
