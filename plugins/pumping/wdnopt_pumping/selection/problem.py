"""The problem `pump_selection`."""

from wdnopt_core import Floats, Network, Plan, Problem, Site, StartingSpec
from wdnopt_pumping.selection.options import SelectionOptions
from wdnopt_pumping.selection.plan import SelectionPlan
from wdnopt_pumping.selection.starting_spec import fitted_specs


class PumpSelection(SelectionOptions, Problem):
    """Replace pumps, or add some in parallel, from a catalogue of curves and prices."""

    name = "pump_selection"
    since_api = 3
    role = "equips"

    def prepare(self, site: Site) -> Plan:
        return SelectionPlan(self, site)

    @classmethod
    def starting_spec(cls, network: Network, peak_pressure: Floats | None) -> list[StartingSpec]:
        return [] if peak_pressure is None else fitted_specs(network, peak_pressure)
