"""The tables and figures of the design that a result shows, in each of its stages."""

import numpy as np

from wdnopt_core.combining.descriptions import joined
from wdnopt_core.interfaces.batch import Batch
from wdnopt_core.interfaces.blame import blaming
from wdnopt_core.interfaces.offers import OffersComparison
from wdnopt_core.model.description import Description
from wdnopt_core.phases.study import standing
from wdnopt_core.results.over_time import over_time
from wdnopt_core.results.state import state_tables
from wdnopt_core.runtime.confirming.confirmer import Outcome
from wdnopt_core.runtime.confirming.cut_off import presentable
from wdnopt_core.runtime.preparing.site import StudySite
from wdnopt_core.runtime.reporting.fire_cost import fire_cost
from wdnopt_core.runtime.reporting.solutions import of_objectives
from wdnopt_core.runtime.reporting.unsolved import why_unsolved


def stage_details(site: StudySite, outcomes: list[Outcome], before: Batch | None) -> Description:
    """`before` is the network with no works under the first outcome's loading, if it solves."""
    first = outcomes[0]
    shown = presentable(first.batch)[0]
    with blaming(site.study.problem), np.errstate(all="ignore"):
        described = first.plan.describe(shown, before)
        if before is not None and first.solved and all(each.holds for each in outcomes):
            described |= _compared(site, first)
    described |= of_objectives(first, "describe")
    causes = [c for each in outcomes if not each.holds for c in presentable(each.batch)[1].causes]
    causes += [cause for each in outcomes for cause in why_unsolved(each)]
    described |= Description(figures=first.finer_figures or [], notes=causes)
    if first.definition.is_main:
        name = "with no works" if first.group.site.baseline.has_growth else "today"
        described |= over_time(shown, before, name, described)
    return described | state_tables(shown, described, site.network)


def _compared(site: StudySite, outcome: Outcome) -> Description:
    """What the whole design changes over the period, as each of its problems tells it."""
    designs = zip(site.problems, standing(outcome.plan, outcome.batch.choices[0]), strict=True)
    offering = [(problem, *own) for problem, own in designs if isinstance(own[0], OffersComparison)]
    if not offering:
        return Description()
    baseline = outcome.group.site.baseline.over_period()
    before, after = baseline.no_works, outcome.batch
    if not after.task.loading.extended:
        network = site.edited(outcome.edits.followed_by(baseline.definition.edits))
        after = site.under(baseline.definition).simulate(network)
    if before.hydraulics.failed[0] or after.hydraulics.failed[0]:
        return Description(notes=["The water saved is not known: the network fails at some hour."])
    described = Description()
    for problem, plan, choice in offering:
        assert isinstance(plan, OffersComparison)
        described = joined(described, plan.compared(choice, before, after), problem.label)
    entries = (entry for stage in site.definitions for each in stage for _, entry in each.entries)
    if not any(entry.fire_flow for entry in entries):
        designed = site.edited(outcome.edits)
        described |= fire_cost(site, before.network, designed, baseline.of_no_works.name)
    return described.model_copy(update={"notes": list(dict.fromkeys(described.notes))})
