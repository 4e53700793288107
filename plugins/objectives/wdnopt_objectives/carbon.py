"""The carbon of building a design, and of running its pumps."""

from typing import Annotated

import numpy as np
from pydantic import Field

from wdnopt_core import Batch, Context, EnergyBill, Floats, InputError, Objective, Score


class Carbon(Objective):
    """What is embodied in the works, from each catalogue's `carbon`, plus the pumps' energy."""

    name = "carbon"
    since_api = 3
    unit = "kg"

    per_kwh: Annotated[float, Field(ge=0)] = 0.4
    """The kg of CO2 for each kWh. Give your supplier's figure; 0 counts the works alone."""
    years: Annotated[int, Field(ge=1, le=1000)] = 20
    """How long the design runs."""
    days_a_year: Annotated[float, Field(gt=0, le=366)] = 365
    """How many days like the simulated one make a year. Use fewer if that is a peak day."""

    def needs(self) -> frozenset[str]:
        return frozenset({"hydraulics"} if self.per_kwh else ())

    def prepare(self, context: Context) -> Score:
        has_energy = bool(self.per_kwh and context.network.pumps)
        if "carbon" not in context.plan.provides and len(context.plan.space):
            if not has_energy:
                raise InputError(
                    "no catalogue has a `carbon` column and no energy counts, so this is always 0. "
                    "Add `carbon_per_m` to a catalogue of pipes, or `carbon` to any other."
                )
            context.note("No catalogue has a `carbon` column, so carbon counts the energy alone.")
        if has_energy and "per_kwh" not in self.model_fields_set:
            context.note(f"Energy counts as {self.per_kwh} kg of CO2 a kWh. `per_kwh` sets that.")
        per_joule = self.per_kwh * self.years * self.days_a_year / EnergyBill.JOULES_A_KWH

        def carbon(batch: Batch) -> Floats:
            embodied = batch.facts.get("carbon", np.zeros(len(batch)))
            energy = EnergyBill(batch).energy.sum(axis=1) if has_energy else 0.0
            return np.asarray(embodied + per_joule * energy)

        return carbon
