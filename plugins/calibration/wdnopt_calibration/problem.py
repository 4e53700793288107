"""The problem `calibration`."""

from wdnopt_calibration.options import CalibrationOptions
from wdnopt_core import Floats, Network, Plan, Problem, Site, StartingSpec

_STARTING_KEYS = """\
problem:
  type: calibration
  new_loggers: {count}           # where to put loggers. Once you have readings, add:
  # readings:
  #   - {{table: loggers.csv, measure: pressure, unit: {pressure}}}
  #   - {{table: meters.csv, measure: flow, unit: {flow}}}
  # fit_until: 24 h          # later readings check the fit, and show what changed
"""


class Calibration(CalibrationOptions, Problem):
    """Fit roughness, demand and valve losses to readings, and name what is wrong in the field."""

    name = "calibration"
    since_api = 4
    default_objective = "misfit"
    default_loading = "peak"

    def prepare(self, site: Site) -> Plan:
        from wdnopt_calibration.plan import CalibrationPlan

        return CalibrationPlan(self, site)

    @classmethod
    def starting_spec(cls, network: Network, peak_pressure: Floats | None) -> StartingSpec | None:
        if peak_pressure is None or not network.has_demand.any():
            return None
        count = min(max(int(network.nodes.is_junction.sum()) // 40, 1), 30)
        units = network.units
        keys = _STARTING_KEYS.format(count=count, pressure=units.pressure, flow=units.label("flow"))
        job = "place loggers, and then match their readings"
        return StartingSpec(job, keys, "add your readings", preference=-9, name="calibrate")
