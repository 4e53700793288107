"""The exported file at a finer time step.

EPANET holds flows still through a step, and a search can come to lean on that error.
"""

from wdnopt_core.interfaces.batch import Batch
from wdnopt_core.model.description import Caution, Figure, describe_margin
from wdnopt_core.model.network import Source
from wdnopt_core.runtime.confirming.cut_off import presentable
from wdnopt_core.runtime.confirming.export import Verdict, worst_breach
from wdnopt_core.runtime.confirming.replays import overlaid, replay
from wdnopt_core.runtime.judging.judge import Judge
from wdnopt_core.runtime.preparing.site import StudySite

_OBJECTIVE_MOVES = 0.01
_KIND = "finer_step"
_FIX = "Set a shorter `time_step` under `conditions`, or leave a margin in the limits."


def check_finer_step(
    site: StudySite, judge: Judge, design: Batch, source: Source, verdict: Verdict
) -> list[Figure]:
    """Adds to the verdict. Demand that is cut off is a fault, and any other change a caution."""
    network = design.network
    step = network.times.finer_step
    if design.task.loading.cases or not network.tanks or step >= network.times.hydraulic_step:
        return []
    finer = overlaid(design, replay(site, source, step=step))
    opening = f"In time steps of {step / 60:.3g} min,"
    if not finer.hydraulics.converged[0]:
        text = f"{opening} the exported file does not solve. {_FIX}"
        verdict.cautions.append(Caution(kind=_KIND, text=text))
        return []

    shown, failures = presentable(finer)
    undelivered = (m for m in judge.margins(shown) if m.constraint == "demand_delivered")
    for margin in (*failures.margins, *(each for each in undelivered if each.spare < 0)):
        text = " ".join([f"{opening} the design cuts off demand.", *failures.causes[:1], _FIX])
        verdict.fail(_KIND, text, margin)
        return []

    changes = []
    if breach := worst_breach(judge, finer):
        changes.append(f"it breaks {breach.constraint} ({describe_margin(breach, network.units)})")
    goal, coarse, fine = judge.goals[0], judge.values(design)[0, 0], judge.values(finer)[0, 0]
    # Both are NaN in a run that the objectives are not scored on.
    if abs(fine - coarse) > _OBJECTIVE_MOVES * abs(coarse):
        changes.append(f"its {goal.name} moves by {(fine - coarse) / abs(coarse or fine):+.1%}")
    if changes:
        text = f"{opening} {', and '.join(changes)}. {_FIX}"
        verdict.cautions.append(Caution(kind=_KIND, text=text))
    label = f"{goal.name} in steps of {step / 60:.3g} min"
    figure = Figure(label=label, value=fine, dimension=goal.dimension, unit=goal.unit)
    return [figure] if abs(fine - coarse) > 0 else []
