"""The problem `pipe_sizing`."""

from typing import Self

from wdnopt_core import Floats, Network, PhaseOptions, Plan, Problem, Site, StartingSpec
from wdnopt_sizing.options import SizingOptions
from wdnopt_sizing.phases.plan import SizingWithPhases
from wdnopt_sizing.projects.plan import ProjectPlan
from wdnopt_sizing.starting_spec import fitted_specs
from wdnopt_sizing.variables import fixed_pipe_costs, lay_out


class PipeSizing(PhaseOptions, SizingOptions, Problem):
    """Choose pipe sizes from a catalogue, and what to do with existing pipes."""

    name = "pipe_sizing"

    _upsizes_to_same_size: bool = False

    def as_first_released(self) -> Self:
        former = self.model_copy()
        former._upsizes_to_same_size = True
        return former

    def prepare(self, site: Site) -> Plan:
        variables = lay_out(self, site, same_size=self._upsizes_to_same_size)
        fixed = fixed_pipe_costs(self, site.network, variables) if self.count_fixed_pipes else {}
        if self.projects is not None:
            return ProjectPlan(site, variables, fixed, self.projects)
        return SizingWithPhases(site, variables, fixed)

    @classmethod
    def starting_spec(cls, network: Network, peak_pressure: Floats | None) -> list[StartingSpec]:
        return fitted_specs(network, peak_pressure)
