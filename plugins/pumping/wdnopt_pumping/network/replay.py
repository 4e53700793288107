"""A second look at a schedule, at a finer time step than the one that it was found with."""

from dataclasses import replace

from wdnopt_core import (
    Batch,
    Context,
    Description,
    Edits,
    Figure,
    FixedPlan,
    Loading,
    Margin,
    Site,
    describe_margin,
)
from wdnopt_pumping.network.accounts import Accounts

_FINER = 6
_COARSEST = 300
_COST_MOVES = 0.01
_MEND = "Shorten the file's hydraulic time step, or leave a margin in the limits, and run again."


def replay_finer(site: Site, edits: Edits, design: Batch) -> Description:
    """EPANET holds flows still through a step, and a search can come to lean on that error."""
    step = max(min(design.network.times.hydraulic_step // _FINER, _COARSEST), 1)
    finer = site.simulate(site.edited(replace(edits, hydraulic_step=step)))
    units = design.network.units
    shown = f"{step / 60:.3g} min" if step >= 60 else f"{step} s"
    warning = f"Warning: replayed in steps of {shown},"
    if finer.hydraulics.failed[0]:
        fault = "cuts off demand" if finer.hydraulics.converged[0] else "does not solve"
        return Description(notes=[f"{warning} the schedule {fault}. {_MEND}"])

    coarse, fine = Accounts.of(design).total, Accounts.of(finer).total
    faults = []
    if abs(fine - coarse) > _COST_MOVES * abs(coarse):
        faults.append(f"its cost moves by {(fine - coarse) / abs(coarse or fine):+.1%}")
    already = _breaches(site, site.simulate(site.edited(edits)))
    faults += [
        f"it breaks {name} ({describe_margin(margin, units)})"
        for name, margin in _breaches(site, finer).items()
        if name not in already
    ]
    return Description(
        figures=[Figure(label=f"Cost in steps of {shown}", value=fine, unit="a day")] * bool(fine),
        notes=[f"{warning} {', and '.join(faults)}. {_MEND}"] * bool(faults),
    )


def _breaches(site: Site, design: Batch) -> dict[str, Margin]:
    """The worst breach of each of the study's constraints, by a network as it stands."""
    plan = FixedPlan(design.network, 0.0)
    plan.limits_need_demand = True
    context = Context(site, plan, Loading(), design.network.head_loss)
    worst = {}
    for constraint in site.constraints:
        for margin in constraint.prepare(context).margins(design)[:1]:
            if margin.spare < 0:
                worst[constraint.label] = margin
    return worst
