"""Good designs that really differ from the best, each found by forbidding some of its works."""

from collections.abc import Iterator

import numpy as np

from wdnopt_core.arrays import Choices, Floats
from wdnopt_core.inputs.budget import Budget
from wdnopt_core.interfaces.blame import blaming
from wdnopt_core.interfaces.services import Workers
from wdnopt_core.interfaces.view import View
from wdnopt_core.runtime.assembly import Assembly
from wdnopt_core.runtime.confirming.overtime import Overtime
from wdnopt_core.runtime.confirming.pruning import idle_options, prune, without_each_work
from wdnopt_core.runtime.preparing.choosing import choose_solver
from wdnopt_core.runtime.searching.driver import Driver
from wdnopt_core.runtime.searching.findings import Findings
from wdnopt_core.runtime.searching.restarts import restarting
from wdnopt_core.runtime.searching.search import Search

LEAST_DIFFERENCE = 0.2
"""The share of a design's cost that must lie in decisions which another takes otherwise."""
_SEARCHES_FOR_EACH = 3


def search_alternatives(assembly: Assembly, workers: Workers, findings: Findings) -> Choices:
    """Feasible designs, the best first. One that beats the best of `findings` joins its archive.

    The dearest work is forbidden and the search is run again, and so on until the design differs
    from all that were found before. A work without which no design is found stays allowed.
    """
    count, archive = assembly.study.alternatives, findings.archive
    if not count or len(assembly.judge.goals) > 1 or not archive.feasible or findings.interrupted:
        return archive.choices[:0]
    prune(assembly, findings)
    best, top = archive.choices[0], (assembly.context.plan.space.sizes - 1).astype(np.int16)
    found, distinct, tried = [best], [best], set[bytes]()
    design, highest = best, top
    searches = _SEARCHES_FOR_EACH * count
    for number in range(1, searches + 1):
        vetoes = (each for each in _vetoes(assembly, design, top) if each.tobytes() not in tried)
        if (veto := next(vetoes, None)) is None:
            if design is best:
                break
            design, highest = best, top
            continue
        tried.add(veto.tobytes())
        assembly.site.announce(f"Looking for alternatives: search {number} of at most {searches}.")
        capped = np.minimum(highest, veto)
        other = _searched(assembly, workers, design, capped, 1 / searches)
        if other.interrupted:
            break
        if other.archive.feasible:
            design, highest = other.archive.choices[0], capped
            archive.add(design[None], other.archive.scores[:1])
            found.append(design)
            if differs_from_all(assembly, design, distinct):
                distinct.append(design)
                design, highest = best, top
    designs = np.unique(found, axis=0)
    return np.asarray(designs[assembly.score(designs).order()])


def differs_from_all(assembly: Assembly, design: Choices, others: list[Choices]) -> bool:
    rest = np.where(np.array(others) == design, design, _least(assembly))
    cost = _cost(assembly, np.vstack([design, _least(assembly), *rest]))
    whole, own = cost[0] - cost[1], cost[0] - cost[2:]
    return bool(whole > 0 and (own >= LEAST_DIFFERENCE * whole).all())


def _least(assembly: Assembly) -> Choices:
    """No work where there can be none, and elsewhere the smallest."""
    return idle_options(assembly).clip(min=0).astype(np.int16)


def _cost(assembly: Assembly, choices: Choices) -> Floats:
    return assembly.decode(choices).cost


def _vetoes(assembly: Assembly, design: Choices, top: Choices) -> Iterator[Choices]:
    """For each work, the dearest first, the highest options that are left by its veto."""
    sized = np.flatnonzero((idle_options(assembly) < 0) & (design > 0))
    smaller = np.tile(design, (len(sized), 1))
    smaller[np.arange(len(sized)), sized] -= 1
    lesser = np.concatenate([without_each_work(assembly, design), smaller])
    if len(lesser):
        cost = _cost(
            assembly, np.vstack([design, np.where(lesser == design, design, _least(assembly))])
        )
        saving = cost[0] - cost[1:]
        for row in np.argsort(-saving, kind="stable")[: np.count_nonzero(saving > 0)]:
            yield np.where(lesser[row] == design, top, lesser[row])


class _Capped(View):
    """An option above the highest counts as the highest, so a solver gains nothing from it."""

    def __init__(self, highest: Choices) -> None:
        self._highest = highest

    def whole(self, choices: Choices) -> Choices:
        return np.minimum(choices, self._highest)


def _searched(
    assembly: Assembly, workers: Workers, start: Choices, highest: Choices, share: float
) -> Findings:
    study, solver = assembly.study, assembly.solver
    if solver.gives_bounds:
        # An exact model is of the whole problem, and would not see the veto.
        solver = choose_solver(None, assembly.context, searches_only=True)
    seconds, evaluations = study.budget.seconds, study.budget.evaluations
    budget = Budget(
        seconds=seconds and share * seconds,
        evaluations=evaluations and max(int(share * evaluations), 1),
    )
    search = Search(assembly, budget, study.seed, workers.score, score_in=workers.score_in)
    search.starts, search.workers = np.minimum(start, highest)[None], workers.count
    with assembly.site.silenced(wholly=True), blaming(solver, assembly.site.origin, ("solver",)):
        steps = restarting(solver, search._through(_Capped(highest)), solver.solve)
        Driver(assembly.judge.goals, None, None).drive(solver, search, steps)
        overtime = Overtime.after(budget, search.seconds, interrupted=search.interrupted)
        findings = Findings(search.archive, interrupted=search.interrupted, overtime=overtime)
        prune(assembly, findings)
    return findings
