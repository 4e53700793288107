"""The problem `pipe_sizing`."""

from wdnopt_core import Diameter, LinkSelection, Plan, Problem, Site, Table
from wdnopt_sizing.options import Work
from wdnopt_sizing.plan import SizingPlan
from wdnopt_sizing.variables import fixed_pipe_costs, lay_out


class PipeSizing(Problem):
    """Choose pipe sizes from a catalogue, and what to do with existing pipes."""

    name = "pipe_sizing"

    catalogue: Table | None = None
    """The sizes: `diameter_mm` or `diameter_in`, `cost_per_m` or `cost_per_ft`, and optionally
    `roughness`, `replace_cost_per_m` and `duplicate_cost_per_m`."""
    pipes: LinkSelection | None = None
    """The new pipes to size. The default is all; or none, where there are `works`."""
    min_diameter: Diameter | None = None
    """The least size that may be laid."""
    max_diameter: Diameter | None = None
    """The greatest size that may be laid."""
    works: tuple[Work, ...] = ()
    """Pipes with actions, a catalogue or size limits of their own, or that share one decision."""
    count_fixed_pipes: bool = False
    """Whether the pipes that are not decided count in the cost too, at the catalogue's prices."""

    def prepare(self, site: Site) -> Plan:
        variables = lay_out(self, site)
        fixed = fixed_pipe_costs(self, site.network, variables) if self.count_fixed_pipes else {}
        return SizingPlan(site, variables, fixed)
