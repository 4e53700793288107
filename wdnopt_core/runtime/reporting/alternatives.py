"""The alternatives, confirmed, and side by side with the best design."""

import numpy as np

from wdnopt_core.arrays import Choices
from wdnopt_core.interfaces.blame import blaming
from wdnopt_core.model.description import Description, Figure, Sheet
from wdnopt_core.results.result import Result, Solution
from wdnopt_core.results.works import works_in_words
from wdnopt_core.runtime.alternatives import LEAST_DIFFERENCE, differs_from_all
from wdnopt_core.runtime.assembly import Assembly
from wdnopt_core.runtime.confirming.confirmer import Confirmer
from wdnopt_core.runtime.confirming.overtime import Overtime
from wdnopt_core.runtime.confirming.picking import narrow
from wdnopt_core.runtime.reporting.solutions import by_stage, joined, with_details
from wdnopt_core.runtime.searching.archive import Archive
from wdnopt_core.runtime.searching.findings import Findings


def with_alternatives(result: Result, assembly: Assembly, designs: Choices) -> Result:
    """They follow the best in `solutions`. `designs` are those to choose from, the best first."""
    if not (wanted := assembly.study.alternatives):
        return result
    others, notes = list[Solution](), []
    if len(designs) and result.feasible:
        taken = [assembly.context.plan.encode(result.best.decisions)]
        for design in designs:
            is_wanted = len(others) < wanted and differs_from_all(assembly, design, taken)
            if is_wanted and (solution := _confirmed(assembly, design, taken[0])) is not None:
                others.append(solution)
                taken.append(design)
    if len(result.goals) > 1:
        notes.append("`alternatives` does nothing here, as a front has many designs already.")
    elif result.feasible and len(others) < wanted:
        notes.append(
            f"{len(others)} of {wanted} alternatives were found. One counts only if "
            f"{LEAST_DIFFERENCE:.0%} of what it costs to build is in works that differ."
        )
    solutions = result.solutions
    if others:
        solutions = [with_details(result.best, _side_by_side(result, others)), *others]
    return result.model_copy(update={"solutions": solutions, "notes": result.notes + notes})


def _confirmed(assembly: Assembly, choice: Choices, best: Choices) -> Solution | None:
    site = assembly.site
    with site.silenced(), Confirmer(assembly) as confirmer:
        narrow(assembly, confirmer, choice, Findings(Archive(0, 1), overtime=Overtime()))
        design = confirmer.confirm(confirmer.simulate(choice))
        if not design.feasible:
            return None
        with blaming(site.study.problem), np.errstate(all="ignore"):
            tables = design.main.plan.describe(design.main.batch, None).tables
        shown = confirmer.holding(best).main.prepared.plan.network
        solution = joined(site, design, by_stage(site, design, shown))
    return with_details(solution, Description(tables=tables))


def _side_by_side(result: Result, others: list[Solution]) -> Description:
    goal, solutions = result.goals[0], [result.best, *others]
    works = [works_in_words(each.details, result.units) for each in solutions]
    elements = list(dict.fromkeys(element for own in works for element in own))
    shared = [each for each in elements if len({own.get(each) for own in works}) == 1]
    elements.sort(key=lambda each: (each not in shared, -sum(each in own for own in works)))
    values = [each.objectives[goal.name] for each in solutions]
    designs = {
        "design": range(len(solutions)),
        goal.name: values,
        "works": [len(own) for own in works],
        "works_not_in_the_best": [len(own.items() - works[0].items()) for own in works],
    }
    columns = {f"design_{n}": [own.get(each) for each in elements] for n, own in enumerate(works)}
    figures = [
        Figure(label=f"Alternative {n}", value=value, dimension=goal.dimension, unit=goal.unit)
        for n, value in enumerate(values[1:], 1)
    ]
    figures.append(Figure(label="Works that all of them share", value=len(shared)))
    dimensions = {goal.name: goal.dimension} if goal.dimension else {}
    tables = {
        "alternatives": Sheet.of("Alternatives", designs, (), **dimensions),
        "works_of_alternatives": Sheet.of(
            "Works of the alternatives",
            {"id": elements, "in_all": [each in shared for each in elements], **columns},
        ),
    }
    return Description(figures=figures, tables=tables)
