"""A group of scenarios on today's network."""

from dataclasses import replace

from wdnopt_core.interfaces.fixed_plan import FixedPlan
from wdnopt_core.model.edits import Edits
from wdnopt_core.runtime.scenarios.group import ScenarioGroup
from wdnopt_core.runtime.scenarios.preparation import Preparation


def as_today(group: ScenarioGroup) -> Preparation:
    """With no works and no growth. The criteria that do not apply to that are left out."""
    site, own = group.site, group.prepared.given
    plan = FixedPlan(site.baseline.of_today.network, 0.0)
    plan.limits_need_demand, plan.limits_eased_to = own.limits_need_demand, own.limits_eased_to
    if site.baseline.has_growth:
        site = site.under(group.definition.without_growth(plan.network))
    # Today is held to a limit as it is stated, whatever its `by_year`.
    site = site.under(site.definition)
    site.has_backlog = False
    return replace(group.prepared, site=site, given=plan, edits=Edits(), lenient=True)
