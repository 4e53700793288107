"""The programme of a design in phases: each project's year, its cost, and what it fixes."""

from itertools import pairwise
from typing import Any

import numpy as np

from wdnopt_core.arrays import Choices, Floats
from wdnopt_core.errors import listing
from wdnopt_core.model.description import Description, Plot, Sheet
from wdnopt_core.model.units import Dimension
from wdnopt_core.phases.timing import Timing
from wdnopt_core.runtime.assembly import Assembly
from wdnopt_core.runtime.confirming.overtime import Overtime
from wdnopt_core.runtime.reporting.needs import NOT_NEEDED, needs_of
from wdnopt_core.runtime.reporting.phased_projects import Project, projects_in


def programme(assembly: Assembly, choice: Choices, overtime: Overtime) -> Description:
    """The table `programme` and its chart. Within a phase, what does most for its cost is first."""
    stages = assembly.site.stages
    projects = [p for stage in range(len(stages)) for p in projects_in(assembly, choice, stage)]
    if not projects:
        return Description()
    columns: dict[str, Any] = {"year": [stages[each.stage].year for each in projects]}
    if has_futures := any(stage.future for stage in stages):
        columns["future"] = [stages[each.stage].future or "all" for each in projects]
    columns |= {"works": [each.works for each in projects], "cost": [p.cost for p in projects]}
    dimensions: dict[str, Dimension] = dict.fromkeys(("cost", "cost_per_fix", "saves"), "money")
    if assembly.context.backlog:
        columns["fixes"] = [len(each.fixes) for each in projects]
        columns["cost_per_fix"] = [p.cost / len(p.fixes) if p.fixes else None for p in projects]
        columns["fixed"] = [listing(map(" ".join, each.fixes)) or None for each in projects]
    if any(each.saves > 0 for each in projects):
        columns["saves"] = [each.saves for each in projects]
    if others := [each for each in projects if not each.fixes and each.saves <= 0]:
        needs = _needs(assembly, choice, others, overtime)
        for place, name in enumerate(("needed_in", "needed_by")):
            columns[name] = [needs.get(each, (None, None))[place] for each in projects]
    totals = [name for name in ("cost", "fixes", "saves") if name in columns and not has_futures]
    table = Sheet.of("Programme", columns, totals, **dimensions)
    return Description(tables={"programme": table}, plots=[_plot(assembly, projects)])


def _needs(
    assembly: Assembly, choice: Choices, projects: list[Project], overtime: Overtime
) -> dict[Project, tuple[str | None, str | None]]:
    """What fails if a project comes a phase later; or else, if it is left out."""
    blank = Timing(assembly.context.plan)
    needs: dict[Project, tuple[str | None, str | None]] = {}
    for change in (blank.put_off, blank.without):
        if waiting := [each for each in projects if needs.get(each, NOT_NEEDED) == NOT_NEEDED]:
            designs = np.array([change(choice, each.items) for each in waiting])
            needs |= zip(waiting, needs_of(assembly, choice, designs, overtime), strict=True)
    return needs


def _plot(assembly: Assembly, projects: list[Project]) -> Plot:
    """Along the future of the final stage: what the money does, or else when it is spent."""
    stages, backlog = assembly.site.stages, assembly.context.backlog
    path = [n for n, stage in enumerate(stages) if stages[assembly.site.final].follows(stage)]
    shown = [each for each in projects if each.stage in path]
    spent = np.cumsum([0.0, *(each.cost for each in shown)]).tolist()
    ends = [sum(each.stage <= stage for each in shown) for stage in path]
    years = [stages[stage].year for stage in path]

    def by_spending(y_label: str, values: Floats, dimension: Dimension | None) -> Plot:
        points = list(zip(spent, values.tolist(), strict=True))
        return Plot(
            title="Programme",
            x_label="Spending so far",
            y_label=y_label,
            lines={"project by project": points},
            points=[points[end] for end in ends],
            points_show=f"the spending of the years {', '.join(map(str, years))}, each at its end",
            x_dimension="money",
            y_dimension=dimension,
        )

    if backlog and any(each.fixes for each in shown):
        fixed = np.cumsum([0.0, *(len(each.fixes) for each in shown)])
        return by_spending("what still fails", len(backlog.entries) - fixed, None)
    if any(each.saves > 0 for each in shown):
        return by_spending("what it saves", np.cumsum([0.0, *(p.saves for p in shown)]), "money")
    rises = zip(years, pairwise([0, *ends]), strict=True)
    line = {"spending": [(year, spent[end]) for year, pair in rises for end in pair]}
    return Plot(
        title="Programme",
        x_label="Year",
        y_label="spending so far",
        lines=line,
        y_dimension="money",
    )
