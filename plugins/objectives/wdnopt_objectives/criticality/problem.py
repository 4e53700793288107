"""The problem `criticality`."""

import numpy as np

from wdnopt_core import (
    Choices,
    FixedPlan,
    Floats,
    InputError,
    Network,
    Plan,
    Problem,
    Site,
    StartingSpec,
)
from wdnopt_objectives.criticality.objective import UnservedDemand

_STARTING_KEYS = """\
problem: criticality
objectives:
  - type: unserved_demand
    required_pressure: {pressure}     # below this, a node gets less than its demand
"""


class _AsItStands(FixedPlan):
    def existing(self) -> Choices:
        """Its one design, so that the network with no works is not ranked a second time."""
        return np.empty(0, np.int16)


class Criticality(Problem):
    """Change nothing, and rank the pipes by the demand that goes unserved when each bursts."""

    name = "criticality"
    since_api = 3
    default_objective = "unserved_demand"
    default_loading = "peak"

    def prepare(self, site: Site) -> Plan:
        is_listed = len(site.problems) > 1 and (site.objectives or site.problems[0] is not self)
        if not any(isinstance(each, UnservedDemand) for each in site.objectives) and is_listed:
            raise InputError(
                "the ranking comes from the objective `unserved_demand`, and this study has "
                "none. Add it to `objectives`, or remove this problem."
            )
        return _AsItStands(site.network, 0.0)

    @classmethod
    def starting_spec(cls, network: Network, peak_pressure: Floats | None) -> StartingSpec | None:
        if peak_pressure is None or not (network.has_demand.any() and network.links.is_pipe.any()):
            return None
        keys = _STARTING_KEYS.format(pressure="20 m" if network.units.metric else "30 psi")
        return StartingSpec("rank the pipes by the harm of a burst", keys, preference=-7)
