"""The evaluator `wntr`."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from wdnopt_core import Evaluator, InputError, LinkKind, Pressure, Simulator, Task
from wdnopt_wntr.models import beyond_wntr

_LEAST_PRESSURE_RANGE = 0.1


class Wntr(Evaluator):
    """WNTR's simulators, as a second opinion. They are slow, so `auto` never takes them."""

    name = "wntr"

    simulator: Literal["auto", "wntr", "epanet"] = "auto"
    """WNTR's own solver, or the EPANET 2.2 that it ships. `auto` prefers its own."""
    required_pressure: Pressure | None = None
    """Makes demand depend on pressure: it is met in full from this up. The default is the file's
    demand model."""
    minimum_pressure: Pressure | None = None
    """With `required_pressure`: no water is drawn below this. The default is 0."""
    pressure_exponent: Annotated[float, Field(gt=0)] | None = None
    """With `required_pressure`: the power by which demand rises. The default is 0.5."""

    @model_validator(mode="after")
    def _has_required_pressure(self) -> Self:
        shaping = self.minimum_pressure is not None or self.pressure_exponent is not None
        if shaping and self.required_pressure is None:
            raise ValueError("pressure-dependent demand needs a `required_pressure`. Add one.")
        return self

    def refusal(self, task: Task) -> str | None:
        if reason := beyond_wntr(task.network):
            return reason
        if self.simulator == "wntr" and (lack := _own_solver_lacks(task)):
            return f"WNTR's own solver has no {lack}. Use `simulator: epanet`"
        return None

    def prepare(self, task: Task) -> Simulator:
        from wdnopt_wntr.engines import run_epanet, run_own_solver
        from wdnopt_wntr.simulator import WntrSimulator

        is_own = self.simulator != "epanet" and not _own_solver_lacks(task)
        engine = run_own_solver if is_own else run_epanet
        return WntrSimulator(task, engine, _demand_model(self, task))


def _own_solver_lacks(task: Task) -> str | None:
    network = task.network
    nodes, links = network.nodes, network.links
    if network.head_loss.formula != "hazen_williams":
        return "head-loss formula but Hazen-Williams"
    for link in np.flatnonzero(np.isin(links.kind, (LinkKind.PBV, LinkKind.GPV))):
        return f"valve such as link {links.ids[link]}"
    for node in np.flatnonzero(nodes.emitter):
        return f"emitters, and node {nodes.ids[node]} has one"
    for pump in network.pumps:
        name = links.ids[pump.link]
        speeds = {
            links.setting[pump.link],
            *(c.setting for c in network.controls if c.link == name),
        }
        if pump.speed_pattern >= 0 or not speeds <= {0, 1, None}:
            return f"variable speeds, and pump {name} has them"
        if len(pump.head_curve) not in (0, 1, 3):
            return f"piecewise pump curves, and pump {name} has one"
    return None


def _demand_model(options: Wntr, task: Task) -> dict[str, Any]:
    """WNTR's hydraulic options, where the spec overrides the file's."""
    if options.required_pressure is None:
        return {}
    units = task.network.units
    required = options.required_pressure.si(units)
    minimum = options.minimum_pressure.si(units) if options.minimum_pressure else 0.0
    if required < minimum + _LEAST_PRESSURE_RANGE:
        raise InputError(
            f"it must be at least {units.show(minimum + _LEAST_PRESSURE_RANGE, 'pressure')}, to "
            "lie above `minimum_pressure`.",
            place=("required_pressure",),
        )
    return {
        "demand_model": "PDA",
        "required_pressure": required,
        "minimum_pressure": minimum,
        "pressure_exponent": options.pressure_exponent or 0.5,
    }
