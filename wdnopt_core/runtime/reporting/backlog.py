"""What still fails after each phase."""

import numpy as np

from wdnopt_core.errors import listing
from wdnopt_core.model.description import Description, Figure, Sheet
from wdnopt_core.runtime.assembly import Assembly
from wdnopt_core.runtime.confirming.confirmer import Confirmed


def with_backlog(details: Description, assembly: Assembly, design: Confirmed) -> Description:
    """Adds the table `backlog`, and the column `still_failing` to the phases."""
    backlog, stages = assembly.context.backlog, assembly.site.stages
    if backlog is None:
        return details
    if not (entries := backlog.entries):
        return details | Description(notes=["Nothing breaks a limit with a `by_year` today."])
    failing = backlog.failing(design.main.batch)[0]
    order = np.argsort(-failing.sum(axis=0), kind="stable")
    columns = {
        "kind": [entries[each].kind for each in order],
        "id": [entries[each].id for each in order],
        "fails_after": [
            listing((s.name for s, fails in zip(stages, own, strict=True) if fails), len(stages))
            or None
            for own in failing.T[order]
        ],
    }
    counts = failing.sum(axis=1).tolist()
    figures = [
        Figure(label=f"Backlog left after {stage.name}", value=f"{count:,} of {len(entries):,}")
        for stage, count in zip(stages, counts, strict=True)
    ]
    phases = details.tables["phases"].with_columns(still_failing=counts)
    tables = {"phases": phases, "backlog": Sheet.of("Backlog", columns)}
    return Description(figures=figures) | details | Description(tables=tables)
