"""What is peculiar to the Battle of the Water Networks II, written as an outside plugin is."""

from collections.abc import Callable
from typing import Any

import numpy as np

from wdnopt_core import (
    HOUR,
    Batch,
    Bools,
    Check,
    Choices,
    Constraint,
    Context,
    Description,
    Designs,
    Edits,
    EnergyBill,
    Floats,
    GridPlan,
    Levers,
    Network,
    Objective,
    Problem,
    Score,
    Settings,
    Sheet,
    Site,
    ValveEdit,
    grid,
)
from wdnopt_pumping import PowerCut

VALVE, VALVE_PIPE, TAG = "N15", "2", "generator"
_AT_FLOOR = 2e-3
_STATIONS = ((1, 2, 3), (4, 5), (6, 7), (8, 9), (10, 11))


class Extras(Problem):
    """Which pumps a generator feeds, and whether the new zone gets its valve."""

    name = "d_town_extras"
    role = "operates"

    max_setting: float
    """Of the valve, in metres."""

    def prepare(self, site: Site) -> GridPlan:
        return _ExtrasPlan(site.network, self.max_setting)


class _ExtrasPlan(GridPlan):
    """Their prices follow from other problems' choices, so `YearlyCost` works them out."""

    def __init__(self, network: Network, max_setting: float) -> None:
        self._pumps = [network.links.ids[pump.link] for pump in network.pumps]
        options: dict[str, list[Any]] = {name: ["mains", TAG] for name in self._pumps}
        super().__init__(network, options | {VALVE: [*grid(25, max_setting, 5), "none"]})
        self.levers = Levers(links=network.links.indices([VALVE]))

    def decode(self, choices: Choices) -> Designs:
        setting = np.nan_to_num(self.values(choices)[:, -1:], nan=Settings.OPEN)
        facts = {"on_generator": choices[:, :-1] > 0, "has_valve": np.isfinite(setting[:, 0])}
        return Designs(Settings(link_setting=setting), np.zeros(len(choices)), facts)

    def edits(self, choice: Choices) -> Edits:
        decisions = self.decisions(choice)
        setting = decisions.pop(VALVE)
        return Edits(
            valves={VALVE: ValveEdit(is_open=True) if setting == "none" else ValveEdit(setting)},
            link_tags={pump: TAG for pump, supply in decisions.items() if supply == TAG},
        )

    def nearest_existing(self) -> Choices:
        return (self.space.sizes - 1).astype(np.int16)

    def describe(self, design: Batch, before: Batch | None) -> Description:
        decisions = self.decisions(design.choices[0])
        supply = {"pump": self._pumps, "in_a_power_cut": [decisions[p] for p in self._pumps]}
        return Description(tables={"generators": Sheet.of("Supply of the pumps", supply)})


def _on_generator(batch: Batch) -> Bools:
    """By candidate and pump."""
    return batch.facts.get("on_generator", np.zeros((len(batch), len(batch.network.pumps)), bool))


class GeneratorCut(PowerCut):
    """A power cut in which the pumps that `Extras` puts on generators run."""

    name = "d_town_power_cut"

    def on_standby(self, context: Context) -> Callable[[Batch], Bools]:
        links, pumps = context.network.links, [pump.link for pump in context.network.pumps]

        def running(batch: Batch) -> Bools:
            runs = np.zeros((len(batch), len(links)), np.bool_)
            runs[:, pumps] = _on_generator(batch)
            return runs

        return running


class NeverEmpty(Constraint):
    """No tank is at its floor, not even one that empties today. The contest allows one step."""

    name = "d_town_never_empty"

    def prepare(self, context: Context) -> Check:
        return _TimeAtFloor()


class _TimeAtFloor(Check):
    scale = 1200.0

    def violation(self, batch: Batch) -> Floats:
        is_empty = batch.tank_level <= batch.tank_values("min_level")[:, None] + _AT_FLOOR
        return batch.hydraulics.integrate(is_empty.sum(axis=2) * 1.0)


class YearlyCost(Objective):
    """The yearly price of everything bought, generators included, plus the energy."""

    name = "d_town_cost"
    dimension = "money"
    unit = "a year"

    rules: dict[str, Any]
    """The contest's problem.json."""

    def prepare(self, context: Context) -> Score:
        network, rules = context.network, self.rules
        days = 7 * rules["weeks_per_year"] / rules["peak_factor"]
        generators = sorted(
            (float(kw), cost) for kw, cost in rules["generators_kW_to_cost"].items()
        )
        sizes, prices = np.transpose([(0, 0), *generators])
        valves = np.transpose(
            [(p["diameter_mm"] / 1000, p["prv_N15_cost"]) for p in rules["pipes"]]
        )
        pipe, rated, stations = (
            network.links.index(VALVE_PIPE),
            self._rated(context),
            _stations(network),
        )

        def cost(batch: Batch) -> Floats:
            total = batch.cost + days * EnergyBill(batch).total
            if "has_valve" in batch.facts:
                load = (rated(batch) * _on_generator(batch)) @ stations
                total += prices[np.searchsorted(sizes, load)].sum(axis=1)
                total += batch.facts["has_valve"] * np.interp(batch.diameter[:, pipe], *valves)
            return total

        return cost

    def _rated(self, context: Context) -> Callable[[Batch], Floats]:
        """In kW, by candidate and pump. A model is known by its curve."""
        levers, pumps = context.plan.levers, [pump.link for pump in context.network.pumps]
        models = {
            np.array(model["curve_lps_m"], float).round(3).tobytes(): model["rated_kW"]
            for model in self.rules["pump_models"].values()
        }
        columns = [levers.pumps.tolist().index(link) for link in pumps if link in levers.pumps]
        power = np.array(
            [
                [models[np.multiply(curve, (1000, 1)).round(3).tobytes()] for curve in curves]
                for curves in levers.head_curves
            ]
        )

        def rated(batch: Batch) -> Floats:
            settings = batch.designs.settings
            chosen = power[np.arange(len(power)), settings.pump_option]
            chosen[:, np.isin(levers.pumps, levers.optional)] *= settings.is_built
            return chosen[:, columns]

        return rated


def _stations(network: Network) -> Floats:
    """Shape (pumps, stations). An added pump shares its inlet with one of the file's."""
    links = network.links
    inlets = [links.start[links.indices(f"PU{n}" for n in own)] for own in _STATIONS]
    return np.array([[links.start[p.link] in own for own in inlets] for p in network.pumps], float)


class OldWater(Objective):
    """The demand times its age in hours, where that is over a threshold, over all the demand."""

    name = "d_town_water_age"

    threshold: float = 48
    """In hours."""

    def needs(self) -> frozenset[str]:
        return frozenset({"extended_period", "water_age"})

    def prepare(self, context: Context) -> Score:
        def score(batch: Batch) -> Floats:
            solved, age = batch.hydraulics, batch.water_age / HOUR
            is_new = np.diff(solved.time, axis=1, prepend=-1) > 0
            drawn = solved.demand.clip(min=0) * (is_new & (solved.time % HOUR == 0))[..., None]
            return (drawn * age * (age >= self.threshold)).sum(axis=(1, 2)) / drawn.sum(axis=(1, 2))

        return score
