"""The evaluator and its options."""

from dataclasses import replace
from typing import Annotated

import numpy as np
from pydantic import Field

from wdnopt_core import (
    Evaluator,
    HeadLoss,
    Hydraulics,
    Levers,
    Network,
    Options,
    Simulator,
    Task,
    listing,
)
from wdnopt_native.extended.coarse import can_coarsen, hourly
from wdnopt_native.extended.simulator import ExtendedSimulator
from wdnopt_native.refusal import refusals
from wdnopt_native.stalling import stalled_in, stalling_pumps
from wdnopt_native.steady.simulator import SteadySimulator


class HazenWilliams(Options):
    """The constants in h = k L Q^a / (C^a D^b), with metres and m³/s. Papers differ on them."""

    coefficient: Annotated[float, Field(gt=0)] = HeadLoss.coefficient
    """The k. EPANET's is 10.6668."""
    flow_exponent: Annotated[float, Field(ge=1, le=2)] = HeadLoss.flow_exponent
    """The a."""
    diameter_exponent: Annotated[float, Field(ge=4, le=6)] = HeadLoss.diameter_exponent
    """The b."""


class Native(Evaluator):
    """A compiled hydraulic solver that takes many designs at once."""

    name = "native"
    preference = 10
    thread_safe = True
    supports = Levers.KINDS | {"demand_factor"}

    hazen_williams: HazenWilliams | None = None
    """Constants to use in place of EPANET's. The result then gives EPANET's figures beside them."""
    stalled_pumps: tuple[str, ...] = ()
    """Constant-power pumps that never run. A study sets this to those that EPANET stalls."""

    def refusal(self, task: Task) -> str | None:
        formula = task.network.head_loss.formula
        if self.hazen_williams and formula != "hazen_williams":
            name = formula.replace("_", "-").title()
            return f"`hazen_williams` is set, but the network's head loss is by {name}"
        return next(refusals(task), None)

    def doubt(self, task: Task) -> str | None:
        if not len(pumps := stalling_pumps(task)):
            return None
        names = listing(task.network.links.ids[pump] for pump in pumps)
        return f"EPANET can stall constant-power pump{'s' * (len(pumps) > 1)} {names}"

    def following(self, task: Task, reference: Hydraulics) -> "Native":
        unaided = self.model_copy(update={"stalled_pumps": ()})
        names = (task.network.links.ids[pump] for pump in stalled_in(reference, task, unaided))
        return self.model_copy(update={"stalled_pumps": tuple(names)})

    def coarser(self, task: Task) -> Evaluator | None:
        is_of_use = task.loading.extended and can_coarsen(task.network)
        return _Hourly(**dict(self)) if is_of_use else None

    def head_loss(self, network: Network) -> HeadLoss:
        if self.hazen_williams is None:
            return network.head_loss
        return replace(network.head_loss, flow_scale=1.0, **self.hazen_williams.model_dump())

    def prepare(self, task: Task) -> Simulator:
        simulator = SteadySimulator if SteadySimulator.takes(task) else ExtendedSimulator
        links = task.network.links
        is_stalled = np.zeros(len(links), np.bool_)
        is_stalled[links.indices(self.stalled_pumps)] = True
        return simulator(task, self.head_loss(task.network), is_stalled)


class _Hourly(Native):
    """It runs over time in steps of an hour."""

    def prepare(self, task: Task) -> Simulator:
        network = hourly(task.network) if task.loading.extended else task.network
        return super().prepare(replace(task, network=network))
