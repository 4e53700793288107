"""The works of each phase."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from wdnopt_core import Choices, Description, Floats, Phasing, Sheet, Stage
from wdnopt_sizing.plan import WorksPlan
from wdnopt_sizing.quantities import bill_of_quantities
from wdnopt_sizing.variables import Outcome


def by_phase(
    phasing: Phasing, sizing: WorksPlan, choice: Choices, overheads: Floats | None = None
) -> Description:
    """`overheads` are by stage. The study adds the spending to the table `phases`."""
    stages, given, choice = phasing.stages, sizing.given, phasing.effective(choice)
    works: list[dict[int, Outcome]] = [{} for _ in stages]
    sizes, built_in = (phasing.pick(table, choice) for table in (phasing.size, phasing.stage))
    for variable in (built_in >= 0).nonzero()[0]:
        pipe = sizing.variables[phasing.item[variable]]
        works[built_in[variable]] |= zip(pipe.pipes, pipe.options[sizes[variable]], strict=True)
    overheads = np.zeros(len(stages)) if overheads is None else overheads
    own_tables = [
        bill_of_quantities(
            given, own, {} if number else sizing.fixed_costs, overheads[number]
        ).tables
        for number, own in enumerate(works)
    ]
    tables = {name: _stacked(stages, [own[name] for own in own_tables]) for name in own_tables[0]}
    columns = {
        "pipes": [len(own) for own in works],
        "length": [given.links.length[list(own)].sum() for own in works],
    }
    phases = Sheet.of("Phases", columns, tuple(columns), length="length")
    return Description(tables={"phases": phases} | tables)


def _stacked(stages: Sequence[Stage], sheets: list[Sheet]) -> Sheet:
    """One table of all the stages. The works of different futures do not add up."""
    has_futures = any(stage.future for stage in stages)
    counts = [len(sheet.columns[0].values) for sheet in sheets]
    rows = [stage for stage, count in zip(stages, counts, strict=True) for _ in range(count)]
    columns: dict[str, list[Any]] = {"year": [stage.year for stage in rows]}
    if has_futures:
        columns["future"] = [stage.future or "all" for stage in rows]
    widest = max(sheets, key=lambda sheet: len(sheet.columns))
    for sheet, count in zip(sheets, counts, strict=True):
        own = {column.name: column.values for column in sheet.columns}
        for column in widest.columns:
            columns.setdefault(column.name, []).extend(own.get(column.name, [None] * count))
    dimensions = {column.name: column.dimension for column in widest.columns if column.dimension}
    return Sheet.of(widest.title, columns, () if has_futures else widest.totals, **dimensions)
