"""The works of one phase that meet, with what each such project costs, saves and fixes."""

from dataclasses import dataclass, field

import numpy as np

from wdnopt_core.arrays import Bools, Choices, Ints
from wdnopt_core.interfaces.backlog import Backlog
from wdnopt_core.phases.places import places_of
from wdnopt_core.phases.timing import Timing
from wdnopt_core.runtime.assembly import Assembly


@dataclass(eq=False)
class Project:
    stage: int
    works: str
    """Its elements, in words."""
    cost: float
    items: Ints
    """As `Timing` numbers them."""
    saves: float = 0.0
    """What it takes off an objective such as `burst_cost`."""
    fixes: list[Backlog.Entry] = field(default_factory=list)


def projects_in(assembly: Assembly, choice: Choices, stage: int) -> list[Project]:
    """What does most for its cost comes first."""
    plan, backlog = assembly.context.plan, assembly.context.backlog
    blank = Timing(plan)
    by_stage, previous = blank.standing(choice), blank.previous[stage]
    items = np.flatnonzero((by_stage[stage] != blank.idle) & (blank.idle >= 0))
    timing = Timing(plan, by_stage[stage], apart=items)
    is_old = (by_stage[previous] != blank.idle)[items] & (previous >= 0)
    names, sets = places_of(plan, timing, np.flatnonzero(~is_old))
    if not names:
        return []
    *spent, bare = timing.spending(timing.at_once(np.vstack([sets, np.zeros_like(is_old)])))[:, 0]
    rows = zip(names, spent, sets, strict=True)
    projects = [Project(stage, name, cost - bare, items[its]) for name, cost, its in rows]
    if "phases" in assembly.context.objectives[0].needs():
        designs = np.array([*(blank.without(choice, each.items) for each in projects), choice])
        *without, whole = assembly.floor(designs).objectives[:, 0]
        for project, value in zip(projects, without, strict=True):
            project.saves = value - whole
    if backlog is None or not backlog.entries:
        return sorted(projects, key=lambda each: (-each.saves / max(each.cost, 1e-9), -each.cost))
    every = np.arange(len(backlog.entries))

    def failing(is_built: Bools) -> Bools:
        return backlog.shortfall(timing.at_once(is_built), stage, every) > 0

    # Each is ranked by what it fixes alone, and then by what would fail without it.
    alone = failing(is_old[None]).sum() - failing(is_old | sets).sum(axis=1)
    costs = np.array([max(each.cost, 1e-9) for each in projects])
    order = np.lexsort((-failing(~sets).sum(axis=1), -alone / costs))
    so_far = failing(np.logical_or.accumulate(np.vstack([is_old, sets[order]])))
    if previous >= 0:
        # What only this phase's growth would break was fixed before.
        so_far &= backlog.shortfall(choice[None], previous, every) > 0
    # An entry counts for the project after which it fails no more.
    will_fail = np.logical_or.accumulate(so_far[::-1])[::-1]
    for place, is_fixed in zip(order, will_fail[:-1] & ~will_fail[1:], strict=True):
        projects[place].fixes = [backlog.entries[each] for each in every[is_fixed].tolist()]
    return [projects[place] for place in order]
