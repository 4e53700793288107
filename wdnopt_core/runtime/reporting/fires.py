"""Testing the hydrants of a design, of the network with no works, and of today's."""

from contextlib import closing

from wdnopt_core.interfaces.fixed_plan import NO_CHOICE
from wdnopt_core.runtime.confirming.confirmer import Confirmed
from wdnopt_core.runtime.confirming.overtime import Overtime
from wdnopt_core.runtime.confirming.tightest import has_too_many
from wdnopt_core.runtime.reporting.hydrants import Hydrants, hydrants_of
from wdnopt_core.runtime.reporting.today import as_today
from wdnopt_core.runtime.scenarios.group import ScenarioGroup


def hydrants_by_stage(design: Confirmed, overtime: Overtime) -> dict[str, Hydrants]:
    found: dict[str, list[Hydrants]] = {}
    groups = _with_fires(design, overtime)
    for number, group in enumerate(groups):
        share = overtime.share(1 / (len(groups) - number))
        if own := hydrants_of(group, group.decode(design.choice[None]), share):
            found.setdefault(group.definition.stage_name, []).append(own)
    return {stage: Hydrants.join(parts) for stage, parts in found.items()}


def todays_hydrants(no_works: Confirmed, overtime: Overtime) -> dict[str, Hydrants]:
    """By stage, for those that have growth. In any other, `no_works` is today."""
    groups = _with_fires(no_works, overtime)
    grown = {group.definition.stage_name for group in groups if group.site.baseline.has_growth}
    found: dict[str, list[Hydrants]] = {}
    known: dict[tuple[object, ...], Hydrants | None] = {}
    for group in (each for each in groups if each.definition.stage_name in grown):
        places = tuple(place for place, _ in group.definition.entries)
        if places not in known:
            with closing(ScenarioGroup(as_today(group))) as today:
                known[places] = hydrants_of(today, today.decode(NO_CHOICE), overtime)
        if own := known[places]:
            found.setdefault(group.definition.stage_name, []).append(own)
    return {stage: Hydrants.join(parts) for stage, parts in found.items()}


def _with_fires(design: Confirmed, overtime: Overtime) -> list[ScenarioGroup]:
    return [
        group
        for group in design.searched.groups
        if group.definition.declared is None
        and any(entry.fire_flow for _, entry in group.definition.entries)
        and not (overtime.interrupted and has_too_many(group))
    ]
