"""The solver `gdp`, and its model for those who would work on it themselves."""

import json
from collections.abc import Iterator, Mapping
from contextlib import suppress
from itertools import compress
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator

from wdnopt_core import Context, InputError, LinkKind, Search, Solver, Study
from wdnopt_exact.refusal import named, sizing_refusal

FlowDirections = Literal["free", "as_drawn"]


def _typed(value: object) -> object:
    """A spec's scalars arrive as text, and solvers want numbers and switches."""
    with suppress(TypeError, ValueError):
        return json.loads(value) if isinstance(value, str) else value
    return value


class Gdp(Solver):
    """Cassiolato's disjunctive model of pipe sizing, for SCIP or any other solver of Pyomo's."""

    name = "gdp"
    gives_bounds = True

    reformulation: Literal["hull", "big_m"] = "hull"
    """How the disjunctions become algebra. The convex hull is larger, and tighter."""
    flow_directions: FlowDirections = "free"
    """`as_drawn` sends water from each pipe's start to its end. The bound then holds only so."""
    solver: str = "scip"
    """Or the name of any solver in Pyomo that takes mixed-integer nonlinear models."""
    solver_options: dict[str, Annotated[int | float | bool | str, BeforeValidator(_typed)]] = {}
    """That solver's own settings, by its names for them."""
    is_global: bool = False
    """Whether that other solver is global, as BARON is. If not, its bounds are not believed."""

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
        from wdnopt_exact.gdp_run import GdpRun

        return GdpRun(self, search).steps()


def gdp_model(
    study: Study | str | Path | Mapping[str, Any], flow_directions: FlowDirections = "free"
) -> Any:
    """A study's disjunctive model in Pyomo, with its limits tightened, and not yet reformulated."""
    from wdnopt_exact.box import EmptyBoxError
    from wdnopt_exact.disjunctive import Formulation
    from wdnopt_exact.gdp_run import tightened
    from wdnopt_exact.pipework import Pipework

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
