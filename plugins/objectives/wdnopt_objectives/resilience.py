"""How much head a design has to spare, in its worst loading case or time step."""

from typing import Literal

import numpy as np

from wdnopt_core import Batch, Bools, Context, Floats, InputError, Objective, Pressure, Score
from wdnopt_objectives.power import Consumers, power_supplied, summed
from wdnopt_objectives.uniformity import Uniformity

PumpPower = Literal["hydraulic", "electrical"]


class _HeadToSpare(Objective):
    sense = "max"

    required_pressure: Pressure | None = None
    """At every junction. The default is what `min_pressure` and `min_head` ask for."""

    def _required_head(self, context: Context) -> Floats:
        """Shape (junctions, cases); -inf where nothing is required."""
        nodes = context.network.nodes
        required = context.bounds("head")[0]
        if self.required_pressure is not None:
            asked = nodes.elevation + self.required_pressure.si(context.units)
            required = np.broadcast_to(asked, required.shape)
        required = required.T[nodes.is_junction]
        if not np.isfinite(required).any():
            raise InputError(
                f"{self.name} measures pressure above what is required, and none is. Add a "
                "constraint such as `{type: min_pressure, value: 20 m}`, or `required_pressure`."
            )
        return required


class MinPressureSurplus(_HeadToSpare):
    """The least pressure above the required one, at any junction."""

    name = "min_pressure_surplus"
    dimension = "pressure"

    def prepare(self, context: Context) -> Score:
        required = self._required_head(context)[..., None]
        return lambda batch: (batch.hydraulics.head.T[: len(required)] - required).min(axis=(0, 1))


class ModifiedResilience(_HeadToSpare):
    """Surplus pressure as a share of the required pressure, weighted by demand.

    Σ q (p − p_min) / Σ q p_min: Jayaram and Srinivasan's (2008) index, taken on pressures.
    """

    name = "modified_resilience"
    dimension = "fraction"

    def prepare(self, context: Context) -> Score:
        consumers = Consumers(context, self._required_head(context))
        pressure = consumers.required_head - consumers.elevation
        if not (pressure > 0).any():
            raise InputError(
                f"{self.name} divides by the required pressure, which is not above zero. "
                "Raise the limit, or give a `required_pressure`."
            )

        def score(batch: Batch) -> Floats:
            demand = consumers.demand(batch)
            needed = summed(demand, pressure)
            surplus = summed(demand, consumers.surplus_head(batch))
            return _least(surplus / needed, consumers.counts(demand) & (needed > 0))

        return score


class Todini(_HeadToSpare):
    """The share of the power to spare that reaches the consumers (Todini, 2000).

    Σ q (H − H_req) / (power from reservoirs, tanks and pumps − Σ q H_req), from 0 to 1.
    """

    name = "todini"

    pump_power: PumpPower = "hydraulic"
    """Whether a pump counts with the power that it gives the water, or with what it draws."""

    def prepare(self, context: Context) -> Score:
        consumers = Consumers(context, self._required_head(context))
        supplied = power_supplied(context, electrical=self.pump_power == "electrical")
        weights = self._weights(context)

        def score(batch: Batch) -> Floats:
            demand = consumers.demand(batch)
            if weights is None:
                surplus = summed(demand, consumers.surplus_head(batch))
            else:
                surplus = weights.surplus_power(batch, demand, consumers.required_head)
            # A design far short of pressure can have less than none to spare; keep it negative.
            to_spare = np.abs(supplied(batch) - summed(demand, consumers.required_head))
            return _least(surplus / to_spare, consumers.counts(demand))

        return score

    def _weights(self, context: Context) -> Uniformity | None:
        return None


class NetworkResilience(Todini):
    """Todini's index, favouring junctions whose pipes are alike in size (Prasad and Park, 2004).

    Each junction's surplus is weighted by the mean over the largest diameter of its open pipes.
    """

    name = "network_resilience"

    pump_power: PumpPower = "electrical"
    """What a pump draws, as in the published fronts of this index; or what it gives the water."""

    def _weights(self, context: Context) -> Uniformity:
        return Uniformity(context.network, context.plan.levers)


def _least(index: Floats, counts: Bools) -> Floats:
    """Over the steps that count; 0 if none does."""
    least = np.where(counts, index, np.inf).min(axis=0)
    return np.where(counts.any(axis=0), least, 0.0)
