"""The problem `tank_sizing`."""

from wdnopt_core import Plan, Problem, Site
from wdnopt_storage.options import TankOptions
from wdnopt_storage.plan import StoragePlan


class TankSizing(TankOptions, Problem):
    """Enlarge tanks, or build new ones with their risers and levels, from a catalogue."""

    name = "tank_sizing"
    extended_only = True
    role = "equips"

    def prepare(self, site: Site) -> Plan:
        return StoragePlan(self, site)
