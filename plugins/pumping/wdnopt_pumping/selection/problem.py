"""The problem `pump_selection`."""

from wdnopt_core import Plan, Problem, Site
from wdnopt_pumping.selection.options import SelectionOptions
from wdnopt_pumping.selection.plan import SelectionPlan


class PumpSelection(SelectionOptions, Problem):
    """Replace pumps, or add some in parallel, from a catalogue of curves and prices."""

    name = "pump_selection"
    since_api = 3
    role = "equips"

    def prepare(self, site: Site) -> Plan:
        return SelectionPlan(self, site)
