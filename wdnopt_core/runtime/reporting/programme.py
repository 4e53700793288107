"""The programme of a design in phases: each project's year, its cost, and what it fixes."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from wdnopt_core.arrays import Bools, Choices, Floats, Ints
from wdnopt_core.errors import listing
from wdnopt_core.interfaces.backlog import Backlog
from wdnopt_core.model.description import Description, Plot, Sheet
from wdnopt_core.model.units import Dimension
from wdnopt_core.phases.places import places_of
from wdnopt_core.phases.timing import Timing
from wdnopt_core.runtime.assembly import Assembly
from wdnopt_core.runtime.confirming.overtime import Overtime
from wdnopt_core.runtime.reporting.needs import _NOT_NEEDED as NOT_NEEDED
from wdnopt_core.runtime.reporting.needs import _needs as needs_of


@dataclass(eq=False)
class _Project:
    """Works of one phase that meet."""

    stage: int
    works: str
    cost: float
    items: Ints
    gain: float
    """What it takes off the part of the objective that needs no simulation."""
    fixes: list[Backlog.Entry] = field(default_factory=list)


def programme(assembly: Assembly, choice: Choices, overtime: Overtime) -> Description:
    """The table `programme` and its chart. Within a phase, what does most for its cost is first."""
    stages = assembly.site.stages
    projects = [p for stage in range(len(stages)) for p in _projects(assembly, choice, stage)]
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
    if any(each.gain > 0 for each in projects):
        columns["saves"] = [each.gain for each in projects]
    if others := [each for each in projects if not each.fixes and each.gain <= 0]:
        needs = _needs(assembly, choice, others, overtime)
        for place, name in enumerate(("needed_in", "needed_by")):
            columns[name] = [needs.get(each, (None, None))[place] for each in projects]
    totals = [name for name in ("cost", "fixes", "saves") if name in columns and not has_futures]
    table = Sheet.of("Programme", columns, totals, **dimensions)
    return Description(tables={"programme": table}, plots=_plots(assembly, projects))


def _projects(assembly: Assembly, choice: Choices, stage: int) -> list[_Project]:
    plan, backlog = assembly.context.plan, assembly.context.backlog
    blank = Timing(plan)
    by_stage = blank.standing(choice)
    previous = int(np.flatnonzero(blank.follows[stage, :stage]).max(initial=0))
    before = by_stage[previous] if stage else blank.idle
    timing = Timing(
        plan, by_stage[stage], np.flatnonzero((by_stage[stage] != blank.idle) & (blank.idle >= 0))
    )
    items = np.array([item for (item,) in timing.works], np.intp)
    is_old = before[items] != blank.idle[items]
    names, sets = places_of(plan, timing, np.flatnonzero(~is_old))
    if not names:
        return []
    spent = timing.spending(timing.at_once(np.vstack([sets, np.zeros_like(is_old)])))[:, 0]
    costs, own_items = spent[:-1] - spent[-1], [items[each] for each in sets]
    gains = np.zeros(len(names))
    if "phases" in assembly.context.objectives[0].needs():
        values = assembly.floor(
            np.vstack([*(blank.without(choice, each) for each in own_items), choice])
        ).objectives[:, 0]
        gains = values[:-1] - values[-1]
    projects = list(map(_Project, [stage] * len(names), names, costs.tolist(), own_items, gains))
    if backlog is None or not backlog.entries:
        return sorted(projects, key=lambda each: (-each.gain / max(each.cost, 1e-9), -each.cost))

    def failing(is_built: Bools) -> Bools:
        return (
            backlog.shortfall(timing.at_once(is_built), stage, np.arange(len(backlog.entries))) > 0
        )

    # Each is ranked by what it fixes alone, and then by what would fail without it.
    alone = failing(is_old[None]).sum() - failing(is_old | sets).sum(axis=1)
    order = np.lexsort((-failing(~sets).sum(axis=1), -alone / costs.clip(min=1e-9)))
    so_far = failing(np.logical_or.accumulate(np.vstack([is_old, sets[order]])))
    if stage:
        # What this phase's own growth would break was fixed before.
        every = np.arange(len(backlog.entries))
        so_far &= backlog.shortfall(choice[None], previous, every) > 0
    # An entry counts for the project after which it fails no more.
    will_fail = np.logical_or.accumulate(so_far[::-1])[::-1]
    for place, is_fixed in zip(order, will_fail[:-1] & ~will_fail[1:], strict=True):
        projects[place].fixes = [
            backlog.entries[each] for each in np.flatnonzero(is_fixed).tolist()
        ]
    return [projects[place] for place in order]


def _needs(
    assembly: Assembly, choice: Choices, projects: list[_Project], overtime: Overtime
) -> dict[_Project, tuple[str | None, str | None]]:
    """What fails if a project comes a phase later; or else, if it is left out."""
    blank = Timing(assembly.context.plan)
    needs: dict[_Project, tuple[str | None, str | None]] = {}
    for change in (blank.put_off, blank.without):
        if waiting := [each for each in projects if needs.get(each, NOT_NEEDED) == NOT_NEEDED]:
            designs = np.array([change(choice, each.items) for each in waiting])
            needs |= zip(waiting, needs_of(assembly, choice, designs, overtime), strict=True)
    return needs


def _plots(assembly: Assembly, projects: list[_Project]) -> list[Plot]:
    """Along the future of the final stage, with a point at the end of each phase."""
    stages, backlog = assembly.site.stages, assembly.context.backlog
    path = [n for n, stage in enumerate(stages) if stages[assembly.site.final].follows(stage)]
    shown = [each for each in projects if each.stage in path]
    spent = np.cumsum([0.0, *(each.cost for each in shown)])
    ends = [sum(each.stage <= stage for each in shown) for stage in path]
    years = listing((str(stages[stage].year) for stage in path), len(path))
    x_label = f"Spending so far, with a point after each of the years {years}"
    dimension: Dimension | None
    values: Floats
    if backlog and any(each.fixes for each in shown):
        left = len(backlog.entries) - np.cumsum([0, *(len(each.fixes) for each in shown)])
        title, y_label, values, dimension = "Backlog", "what still fails", left, None
    elif any(each.gain > 0 for each in shown):
        saved = np.cumsum([0.0, *(each.gain for each in shown)])
        title, y_label, values, dimension = "Programme", "what it saves", saved, "money"
    else:
        steps = [
            (stages[s].year, spent[e])
            for s, end, start in zip(path, ends, [0, *ends], strict=False)
            for e in (start, end)
        ]
        line = {"spending": steps}
        return [
            Plot(
                title="Programme",
                x_label="Year",
                y_label="spending so far",
                lines=line,
                y_dimension="money",
            )
        ]
    points = list(zip(spent.tolist(), values.tolist(), strict=True))
    return [
        Plot(
            title=title, x_label=x_label, y_label=y_label, lines={"project by project": points},
            points=[points[end] for end in ends], x_dimension="money", y_dimension=dimension,
        )
    ]  # fmt: skip
