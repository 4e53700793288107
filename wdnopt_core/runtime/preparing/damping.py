"""Damping, for a model in which EPANET now and then fails to converge as a pump starts."""

from dataclasses import replace
from typing import TYPE_CHECKING

from wdnopt_core.model.edits import Edits
from wdnopt_core.model.loading import Loading
from wdnopt_core.model.units import DAY, HOUR

if TYPE_CHECKING:
    from wdnopt_core.runtime.preparing.site import StudySite

_WEEK = 7 * DAY
_MOST_VALUES = 1_000_000
"""Steps × links. A larger model would take seconds to try."""


def is_quick_to_try(site: "StudySite", conditions: Edits) -> bool:
    step = conditions.hydraulic_step or site.network.times.hydraulic_step
    return max(conditions.duration or 0, _WEEK) // step * len(site.network.links) <= _MOST_VALUES


def damped_if_needed(site: "StudySite", conditions: Edits) -> Edits:
    """A search changes when the pumps start, so nearly all of its designs would fail too."""
    if not site.network.tanks:
        return conditions
    duration = max(conditions.duration or site.network.times.duration, _WEEK)
    plain = replace(conditions, duration=duration)
    if (run := site.simulate(site.edited(plain), Loading()).hydraulics).converged[0]:
        return conditions
    damped = site.edited(replace(plain, is_damped=True))
    if not site.simulate(damped, Loading()).hydraulics.converged[0]:
        return conditions
    site.note(
        f"EPANET fails to converge {run.time[0, -1] / HOUR:.0f} h into the file's own run. So the "
        "study and the exported file have damping (`DAMPLIMIT`) and more `TRIALS`."
    )
    return replace(conditions, is_damped=True)
