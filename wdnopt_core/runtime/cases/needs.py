"""The case and the element that need each work, found by leaving the work out."""

from collections.abc import Callable

import numpy as np

from wdnopt_core.arrays import Choices, Ints
from wdnopt_core.interfaces.batch import Batch
from wdnopt_core.interfaces.offers import OffersWorks
from wdnopt_core.interfaces.problem import Plan
from wdnopt_core.model.description import Column, Description
from wdnopt_core.runtime.cases.overtime import Overtime
from wdnopt_core.runtime.cases.runner import CaseRunner

_CASES_AT_ONCE, _DESIGNS_AT_ONCE = 16, 16
_NOT_NEEDED = ("no case", None)

_Need = tuple[str | None, str | None]


def with_needs(
    details: Description,
    runner: CaseRunner,
    decode: Callable[[Choices], Batch],
    choice: Choices,
    overtime: Overtime,
) -> Description:
    """Adds `needed_in` and `needed_by` to the table "works". They are blank where time ran out."""
    table, undone = details.tables.get("works"), _undone(runner.judge.context.plan, choice)
    if table is None or not undone:
        return details
    designs = decode(np.array(list(undone.values())))
    needs = dict(zip(undone, _needs(runner, decode(choice[None]), designs, overtime), strict=True))
    case, element = zip(*(needs.get(name, (None, None)) for name in table["id"]), strict=True)
    added = [
        Column(name="needed_in", values=list(case)),
        Column(name="needed_by", values=list(element)),
    ]
    table = table.model_copy(update={"columns": table.columns + added})
    return details | Description(tables={"works": table})


def _undone(plan: Plan, choice: Choices) -> dict[str, Choices]:
    designs = {}
    for part, variables in plan.parts():
        if isinstance(part, OffersWorks):
            for name, own in part.undone(choice[variables]).items():
                designs[name] = choice.copy()
                designs[name][variables] = own
    return designs


def _needs(runner: CaseRunner, design: Batch, without: Batch, overtime: Overtime) -> list[_Need]:
    """The cases are tried from the design's tightest on, so most works soon find theirs."""
    needs: list[_Need] = [(None, None)] * len(without)
    cases = np.arange(runner.judge.case_count)
    if len(cases) > 1 and not overtime.is_over:
        cases = np.argsort(-runner.excess(design, cases)[0], kind="stable")
    waiting = np.arange(len(without))
    for block in _parts(cases, _CASES_AT_ONCE):
        for rows in _parts(waiting, _DESIGNS_AT_ONCE):
            if overtime.is_over:
                return needs
            excess = runner.excess(without.rows(rows), block)
            for row, own in zip(rows.tolist(), excess, strict=True):
                if own.max() > 0 and not overtime.is_over:
                    needs[row] = _worst(runner, without.rows([row]), int(block[own.argmax()]))
            waiting = np.setdiff1d(waiting, rows[excess.max(axis=1) > 0])
    for row in waiting.tolist():
        needs[row] = _NOT_NEEDED
    return needs


def _parts(numbers: Ints, size: int) -> list[Ints]:
    return [numbers[start : start + size] for start in range(0, len(numbers), size)]


def _worst(runner: CaseRunner, design: Batch, case: int) -> _Need:
    judge, cases = runner.judge, np.array([case])
    if case >= judge.loading_count:
        return judge.own_case_name(case - judge.loading_count), None
    batch, network = runner.solve(design, runner.loading_cases(cases)), design.network
    worst, step, element = 0.0, 0, None
    for limit in judge.context.limits if batch.hydraulics.converged[0] else ():
        own = limit.in_cases(cases) if judge.is_by_case else limit
        shortfall = own.shortfall(batch)[0] / limit.scale
        if shortfall.max() > worst:
            worst, elements = shortfall.max(), network.nodes if limit.on_nodes else network.links
            step, place = divmod(int(shortfall.argmax()), len(elements))
            element = f"{elements.noun} {elements.ids[place]}"
    return batch.step_name(step) if element or judge.is_by_case else "the loading", element
