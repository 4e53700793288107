"""Water age after it has settled. No water is older than the run, so a short run flatters it."""

import math
from dataclasses import replace

import numpy as np

from wdnopt_core.interfaces.batch import Batch
from wdnopt_core.model.description import Caution, describe_margin
from wdnopt_core.model.edits import Edits
from wdnopt_core.model.loading import Loading
from wdnopt_core.model.network import Source
from wdnopt_core.model.units import DAY
from wdnopt_core.runtime.confirming.export import Verdict
from wdnopt_core.runtime.judging.judge import Judge
from wdnopt_core.runtime.preparing.site import StudySite

_KIND = "water_age"
_SETTLED = 1.05
"""The age has settled if twice the run makes it no greater than this many times."""
_LONGEST, _MOST_VALUES = 128 * DAY, 3_000_000
"""The second is steps × links."""


def check_water_age(
    site: StudySite, judge: Judge, design: Batch, source: Source, verdict: Verdict
) -> None:
    """Adds to the verdict. A limit that the settled age breaks is a fault."""
    network = design.network
    if design.hydraulics.water_age is None or not network.has_demand.any():
        return
    longest = min(_LONGEST, _MOST_VALUES * network.times.hydraulic_step // len(network.links))
    run, is_settled = design, False
    while not is_settled and (duration := 2 * max(run.network.times.duration, DAY)) <= longest:
        longer = site.simulate(site.edited(Edits(duration=duration), source), Loading())
        if longer.hydraulics.failed[0]:
            break
        run, is_settled = longer, _oldest(longer) <= _SETTLED * _oldest(run)
    if is_settled and _oldest(run) <= _SETTLED * _oldest(design):
        return
    if run is design and _oldest(design) < network.times.duration / 2:
        return

    days = math.ceil(run.network.times.duration / DAY)
    studied, reached = (network.units.show(_oldest(each), "time") for each in (design, run))
    text = f"The water's age has not settled in this study's run, where it is at most {studied}."
    if run is not design:
        text += f" In {days} days it {'settles at' if is_settled else 'grows to'} {reached}."
    fix = f"Set a `duration` of {24 * days * (1 if is_settled else 2)} h under `conditions`."
    places = [network.nodes.index(name) for name in run.network.nodes.ids]
    for stated in judge.stated_limits:
        if stated.limit.measure == _KIND and not stated.constraint.no_worse_than_today:
            limit = replace(stated.limit, values=stated.limit.values[..., places])
            for margin in limit.check(run.network).margins(run)[:1]:
                if margin.spare < 0:
                    breach = describe_margin(margin, network.units)
                    verdict.fail(_KIND, f"{text} Then {breach}. {fix}", margin)
                    return
    verdict.cautions.append(Caution(kind=_KIND, text=f"{text} {fix}"))


def _oldest(run: Batch) -> float:
    return float(np.max(run.water_age[0][:, run.network.has_demand]))
