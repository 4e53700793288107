"""Damping, for a model in which EPANET now and then fails to converge as a pump starts."""

from dataclasses import replace

from wdnopt_core import Edits, Site
from wdnopt_pumping.network.options import WEEK


def damped_if_needed(site: Site, conditions: Edits) -> Edits:
    """With damping, if the file's own controls fail within a week or the period, and that cures it.

    A search changes when the pumps start, so nearly all of its designs would fail too.
    """
    if not site.network.tanks:
        return conditions
    duration = max(conditions.duration or site.network.times.duration, WEEK)
    plain = replace(conditions, duration=duration)
    if (run := site.simulate(site.edited(plain)).hydraulics).converged[0]:
        return conditions
    if not site.simulate(site.edited(replace(plain, is_damped=True))).hydraulics.converged[0]:
        return conditions
    site.note(
        f"EPANET fails to converge {run.time[0, -1] / 3600:.0f} h into the file's own run. So the "
        "study and the exported file have damping (`DAMPLIMIT`) and more `TRIALS`."
    )
    return replace(conditions, is_damped=True)
