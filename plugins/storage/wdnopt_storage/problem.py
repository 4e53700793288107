"""The problem `tank_sizing`."""

from wdnopt_core import Floats, Network, Plan, Problem, Site, StartingSpec
from wdnopt_storage.options import TankOptions
from wdnopt_storage.plan import StoragePlan
from wdnopt_storage.starting_spec import fitted_specs


class TankSizing(TankOptions, Problem):
    """Enlarge tanks, or build new ones with their risers and levels, from a catalogue."""

    name = "tank_sizing"
    since_api = 3
    extended_only = True
    role = "equips"

    def prepare(self, site: Site) -> Plan:
        return StoragePlan(self, site)

    @classmethod
    def starting_spec(cls, network: Network, peak_pressure: Floats | None) -> list[StartingSpec]:
        return [] if peak_pressure is None else fitted_specs(network)
