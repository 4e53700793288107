"""The scenario and the element that need each work, found by leaving the work out."""

from collections.abc import Iterator

import numpy as np

from wdnopt_core.arrays import Choices
from wdnopt_core.model.description import Description
from wdnopt_core.runtime.assembly import Assembly
from wdnopt_core.runtime.confirming.overtime import Overtime
from wdnopt_core.runtime.confirming.pruning import failing_scenarios, undone
from wdnopt_core.runtime.scenarios.group import WHOLE_LOADING

NOT_NEEDED = ("no case", None)

_Need = tuple[str | None, str | None]


def with_needs(
    details: Description, assembly: Assembly, choice: Choices, overtime: Overtime
) -> Description:
    """Adds `needed_in` and `needed_by` to the works and the projects, and `cases_fixed` to these.

    They are blank where time ran out.
    """
    designs = undone(assembly.context.plan, choice)
    if "works" not in details.tables or not designs:
        return details
    without, rows = np.unique(list(designs.values()), axis=0, return_inverse=True)
    found = needs_of(assembly, choice, without, overtime)
    needs = {name: found[row] for name, row in zip(designs, rows.ravel(), strict=True)}
    tables = {}
    for kind, key in (("works", "id"), ("projects", "name")):
        if (table := details.tables.get(kind)) is not None:
            if kind == "projects":
                each = [designs.get(name) for name in table[key]]
                table = table.with_columns(cases_fixed=_fixed(assembly, choice, each, overtime))
            own = [needs.get(name, (None, None)) for name in table[key]]
            tables[kind] = table.with_columns(
                needed_in=[case for case, _ in own], needed_by=[element for _, element in own]
            )
    return details | Description(tables=tables)


def _fixed(
    assembly: Assembly, choice: Choices, without: list[Choices | None], overtime: Overtime
) -> Iterator[int | None]:
    """Of the cases that fail with no project, how many fail without each."""
    bare, cases = choice, np.arange(len(assembly.scenarios))
    for design in without:
        bare = bare if design is None else np.where(design == choice, bare, design)
    if without and not overtime.is_over:
        cases = cases[assembly.excess(bare[None], cases)[0] > 0]
    for design in without:
        if design is None or overtime.is_over:
            yield None
        else:
            yield int((assembly.excess(design[None], cases) > 0).sum()) if len(cases) else 0


def needs_of(
    assembly: Assembly, choice: Choices, without: Choices, overtime: Overtime
) -> list[_Need]:
    needs: list[_Need] = [(None, None)] * len(without)
    for row, scenario in failing_scenarios(assembly, choice, without, overtime).items():
        if scenario is None:
            needs[row] = NOT_NEEDED
        elif not overtime.is_over:
            needs[row] = _worst(assembly, without[row], scenario)
    return needs


def _worst(assembly: Assembly, choice: Choices, number: int) -> _Need:
    scenario = assembly.context.scenarios[number]
    where, element, worst = [scenario.name], None, 0.0
    batch = assembly.simulate(choice[None], scenario=number) if scenario.limits else None
    for limit in scenario.limits if batch and batch.hydraulics.converged[0] else ():
        assert batch is not None
        shortfall = limit.shortfall(batch)[0] / limit.scale
        if shortfall.max() > worst:
            elements = batch.network.nodes if limit.on_nodes else batch.network.links
            step, place = divmod(int(shortfall.argmax()), len(elements))
            worst, element = shortfall.max(), f"{elements.noun} {elements.ids[place]}"
            is_named_run = batch.task.loading.extended and scenario.name != WHOLE_LOADING
            where = [scenario.name] * is_named_run + [batch.step_name(step)]
    return ", ".join([scenario.stage] * bool(scenario.stage) + where), element
