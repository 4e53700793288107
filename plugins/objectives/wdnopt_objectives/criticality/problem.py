"""The problem `criticality`."""

from wdnopt_core import FixedPlan, Plan, Problem, Site


class Criticality(Problem):
    """Change nothing, and rank the pipes by the demand that goes unserved when each bursts."""

    name = "criticality"
    default_objective = "unserved_demand"
    default_loading = "peak"

    def prepare(self, site: Site) -> Plan:
        return FixedPlan(site.network, 0.0)
