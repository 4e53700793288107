"""The solver `gdp`, and its model for those who would work on it themselves."""

from collections.abc import Iterator, Mapping
from itertools import compress
from pathlib import Path
from typing import Any

from wdnopt_core import Context, InputError, LinkKind, Search, Solver, Study
from wdnopt_exact.gdp.options import FlowDirections, GdpOptions
from wdnopt_exact.model.refusal import named, sizing_refusal


class Gdp(GdpOptions, Solver):
    """Cassiolato's disjunctive model of pipe sizing, for SCIP or any other solver of Pyomo's."""

    name = "gdp"
    gives_bounds = True

    def refusal(self, context: Context) -> str | None:
        if reason := sizing_refusal(context):
            return reason
        links = context.network.links
        unfit = named("check valves", compress(links.ids, links.kind == LinkKind.CHECK_VALVE_PIPE))
        if context.head_loss.formula == "darcy_weisbach":
            unfit.append("the Darcy-Weisbach formula")
        return f"its model cannot hold {'; '.join(unfit)}" if unfit else None

    def preference(self, context: Context) -> int:
        return 2

    def solve(self, search: Search) -> Iterator[None]:
        from wdnopt_exact.gdp.run import GdpRun

        return GdpRun(self, search).steps()


def gdp_model(
    study: Study | str | Path | Mapping[str, Any], flow_directions: FlowDirections = "free"
) -> Any:
    """A study's disjunctive model in Pyomo, with its limits tightened, and not yet reformulated.

    Its components are:

    - `cost`: the objective.
    - `choice[v]` and `size[v, k]`: the disjunction of the plan's variable v, and its option k. A
      last variable holds the pipes that are not decided.
    - `head[n]`: in metres, with the network's nodes repeated for each loading case.
    - `flow[a]` and `arc_name[a]`: an arc's flow in m³/s, and its pipes and loading case.
    """
    from wdnopt_exact.gdp.disjunctive import Formulation
    from wdnopt_exact.gdp.run import tightened
    from wdnopt_exact.model.box import EmptyBoxError
    from wdnopt_exact.model.pipework import Pipework

    solver = Gdp(flow_directions=flow_directions)
    with Study.load(study).assemble() as assembly:
        if reason := solver.refusal(assembly.context):
            raise InputError(f"gdp cannot run this study: {reason}.")
        try:
            *_, last = tightened(Pipework(assembly.context), flow_directions == "as_drawn")
        except EmptyBoxError:
            raise InputError(
                "no design can meet these limits. Ease them, or add larger sizes."
            ) from None
        return Formulation(last.box).model
