"""The problem `districts`."""

from wdnopt_core import Floats, Network, Plan, Problem, Site, StartingSpec
from wdnopt_districts.options import DistrictOptions
from wdnopt_districts.starting_spec import fitted_spec


class Districts(DistrictOptions, Problem):
    """Split a network into metered districts: which pipes get a meter, and which a closed valve."""

    name = "districts"
    default_loading = "peak"

    def prepare(self, site: Site) -> Plan:
        from wdnopt_districts.plan import DistrictPlan

        return DistrictPlan(self, site)

    @classmethod
    def starting_spec(cls, network: Network, peak_pressure: Floats | None) -> StartingSpec | None:
        return fitted_spec(network, peak_pressure)
