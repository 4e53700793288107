"""The problem `districts`."""

from wdnopt_core import Plan, Problem, Site
from wdnopt_districts.options import DistrictOptions


class Districts(DistrictOptions, Problem):
    """Split a network into metered districts: which pipes get a meter, and which a closed valve."""

    name = "districts"
    default_loading = "peak"

    def prepare(self, site: Site) -> Plan:
        from wdnopt_districts.plan import DistrictPlan

        return DistrictPlan(self, site)
