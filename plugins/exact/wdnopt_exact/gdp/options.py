"""The options of `gdp`."""

import json
from contextlib import suppress
from typing import Annotated, Literal

from pydantic import BeforeValidator

from wdnopt_core import Options

FlowDirections = Literal["free", "as_drawn"]


def _typed(value: object) -> object:
    """A spec's scalars arrive as text, and solvers want numbers and switches."""
    with suppress(TypeError, ValueError):
        return json.loads(value) if isinstance(value, str) else value
    return value


class GdpOptions(Options):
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
