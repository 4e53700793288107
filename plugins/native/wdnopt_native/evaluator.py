"""The evaluator and its options."""

from dataclasses import replace
from typing import Annotated

from pydantic import Field

from wdnopt_core import Evaluator, HeadLoss, Levers, Network, Options, Simulator, Task
from wdnopt_native.extended.simulator import ExtendedSimulator
from wdnopt_native.refusal import refusals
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
    supports = Levers.KINDS

    hazen_williams: HazenWilliams | None = None
    """Constants to use in place of EPANET's. The result then gives EPANET's figures beside them."""

    def refusal(self, task: Task) -> str | None:
        formula = task.network.head_loss.formula
        if self.hazen_williams and formula != "hazen_williams":
            name = formula.replace("_", "-").title()
            return f"`hazen_williams` is set, but the network's head loss is by {name}"
        return next(refusals(task), None)

    def head_loss(self, network: Network) -> HeadLoss:
        if self.hazen_williams is None:
            return network.head_loss
        return replace(network.head_loss, flow_scale=1.0, **self.hazen_williams.model_dump())

    def prepare(self, task: Task) -> Simulator:
        simulator = SteadySimulator if SteadySimulator.takes(task) else ExtendedSimulator
        return simulator(task, self.head_loss(task.network))
