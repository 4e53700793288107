"""Pressure management as a search sees it."""

import copy
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from wdnopt_core import (
    Batch,
    Check,
    Choices,
    Context,
    Description,
    Designs,
    Edits,
    InputError,
    Ints,
    Limit,
    Loading,
    Network,
    Plan,
    Search,
    Settings,
    Site,
    under,
)
from wdnopt_pressure.design import moves
from wdnopt_pressure.design.checks import AtInlets, NoSuction, TanksStayFull, WorksEnough
from wdnopt_pressure.design.decisions import read_decisions, write_decisions
from wdnopt_pressure.design.fitting import closing, fitted, inner_junctions
from wdnopt_pressure.design.levers import ValveLevers
from wdnopt_pressure.design.losses import fitted_leaks
from wdnopt_pressure.design.readings import ValveReadings
from wdnopt_pressure.design.valves import Valve
from wdnopt_pressure.design.variables import Design, Variables
from wdnopt_pressure.options import ValveOptions
from wdnopt_pressure.reporting import tables
from wdnopt_pressure.reporting.cautions import no_pressure
from wdnopt_pressure.reporting.savings import savings
from wdnopt_pressure.search.run import ValveRun

_SHARE_FOR_STARTS = 0.7


class ValvePlan(Plan):
    """Settings are levers. A new valve changes the network, so each layout has its own file."""

    def __init__(self, problem: ValveOptions, site: Site) -> None:
        self._problem, self._site = problem, site
        if problem.only_at and not any(each.name == "districts" for each in site.problems):
            message = "only `districts` makes inlets. List it before this problem."
            raise InputError(message, place=("only_at",))
        self._leaks, self._unchanged = Edits(), site.network
        if problem.loss_share is not None:
            with under("loss_share"):
                self._leaks = fitted_leaks(site, problem.loss_share, problem.n1 or 1.0)
            self._unchanged = site.edited(self._leaks)
        self.variables = variables = Variables(problem, site, site.simulate(self._unchanged))
        self.requirements = (NoSuction(),)
        # Beside another problem, the tanks may be meant to work otherwise than they do.
        if site.network.tanks and (len(site.problems) == 1 or len(variables.slots)):
            self.requirements += (TanksStayFull(),)
        self.network, self.space = self._unchanged, variables.space
        self._new_valves: list[Valve] = []
        """Known once a layout is fitted."""
        self._fitted: tuple[ValveLevers, list[int]] | None = None
        if len(variables.slots):
            self.layout_variables = variables.slots
        else:
            self._fit(self.nearest_existing())
        if len(variables.timetable.checked) < len(variables.timetable):
            site.note("At the times that no loading case checks, a valve has its highest setting.")

    @property
    def is_by_file(self) -> bool:
        return self._fitted is None

    def with_layout(self, choice: Choices) -> Plan:
        plan = copy.copy(self)
        plan._fit(choice)
        return plan

    def _fit(self, choice: Choices) -> None:
        valves, closed = self.variables.layout(choice)
        clocks, edits = self.variables.timetable.clocks, self._leaks | closing(closed)
        levers = ValveLevers(self._site, edits, list(valves.values()), clocks)
        self.network, self.levers = levers.network, levers.levers
        self._fitted = levers, list(valves)
        self._new_valves = [valve for valve in valves.values() if valve.is_new]

    def decode(self, choices: Choices) -> Designs:
        variables, cost = self.variables, self.variables.cost(choices)
        if self._fitted is None:
            return Designs(Settings.unchanged(len(choices)), cost)
        levers, rows = self._fitted
        values, night = (
            variables.values(choices)[:, rows],
            choices[:, variables.night].astype(np.intp),
        )
        return Designs(levers.settings(variables.timetable.spread(values, night)), cost)

    def decisions(self, choice: Choices) -> dict[str, Any]:
        return write_decisions(self.variables, self.variables.design(choice))

    def encode(self, decisions: Mapping[str, Any]) -> Choices:
        return self.variables.choice(read_decisions(self.variables, self._site.network, decisions))

    def edits(self, choice: Choices) -> Edits:
        design, clocks = self.variables.design(choice), self.variables.timetable.clocks
        valves = fitted(self._site.network, design.valves, self.variables.by_period(design), clocks)
        return self._leaks | closing(design.closed) | valves

    def nearest_existing(self) -> Choices:
        """Each of the file's valves at the highest setting that it has today."""
        network, variables = self._site.network, self.variables
        settings = np.empty((len(variables.own), variables.timetable.count))
        for row, valve in zip(settings, variables.own, strict=True):
            given = [c.setting for c in network.controls if c.link == valve.link and c.setting]
            own = network.links.setting[network.links.index(valve.link)]
            row[:] = max([np.nan_to_num(own, nan=np.inf), *given])
        night = np.zeros(len(variables.night), np.intp)
        return variables.choice(Design(tuple(variables.own), (), settings, night))

    def idle_options(self) -> Ints:
        """A new valve or a closure can wait. Settings are the same in every phase."""
        return np.where(np.isin(np.arange(len(self.space)), self.variables.slots), 0, -1)

    def baseline(self, given: Network) -> tuple[Network, float]:
        return self._unchanged, 0.0

    def neighbours(self, choices: Choices, rng: np.random.Generator, context: Context) -> Choices:
        return moves.neighbours(self.variables, choices, rng)

    def run(self, search: Search) -> ValveRun:
        """A search of places and settings."""
        places = self.variables.possible
        choice = self.nearest_existing()
        first = search.simulate(choice[None])
        if self._problem.only_at:
            links = self._site.network.links
            places = [v for v in places if first.facts["inlet"][0, links.index(v.link)]]
        if least := self.variables.min_flow:
            flows = np.abs(first.hydraulics.flow[0]).max(axis=0)
            places = [v for v in places if flows[first.network.links.index(v.link)] >= least]
        edits = self._leaks.followed_by(search.other_edits)
        return ValveRun(search, self.variables, choice, places, edits, first.solved_by)

    def starts(self, search: Search) -> Choices:
        run = self.run(search if search.budget.is_unlimited else search.share(_SHARE_FOR_STARTS))
        next(run.rounds(), None)
        return run.found()

    def checks(self) -> Mapping[str, Check]:
        checks, variables = dict[str, Check](), self.variables
        if self._problem.only_at:
            checks["valves_at_inlets"] = AtInlets(variables, self._site.network)
        valves = self._new_valves
        readings = ValveReadings(valves, self._site.network, self.network)
        if variables.min_flow:
            checks["min_flow"] = WorksEnough(valves, readings, "flow", variables.min_flow)
        if variables.min_drop:
            checks["min_drop"] = WorksEnough(valves, readings, "pressure", variables.min_drop)
        return checks

    def adjust(self, limit: Limit, loading: Loading) -> Limit:
        """A limit on nodes passes over the junctions of a new valve, which serve nobody."""
        if self._problem.margin and limit.side == "min" and limit.measure in ("pressure", "head"):
            limit = self._with_margin(limit, self._problem.margin.si(self.network.units))
        if not (limit.on_nodes and (inner := inner_junctions(self._site.network, self.network))):
            return limit
        values = limit.values.copy()
        values[..., inner] = np.nan
        return replace(limit, values=values)

    def _with_margin(self, limit: Limit, margin: float) -> Limit:
        """Only at nodes that keep twice the margin with no works, so that some design holds."""
        no_works = self._site.baseline.no_works
        has = np.full(len(self.network.nodes), -np.inf)
        nodes = self.network.nodes.indices(no_works.network.nodes.ids)
        has[nodes] = limit.measured(no_works).min(axis=0)
        self._site.note("Each least pressure that is shown has the valves' `margin` in it.")
        return replace(limit, values=limit.values + margin * (has > limit.values + 2 * margin))

    def layers(self, choice: Choices) -> Description:
        return tables.devices(self.variables.design(choice), self.network)

    def describe(self, design: Batch, before: Batch | None) -> Description:
        problem, site, choice = self._problem, self._site, design.choices[0]
        chosen, given = self.variables.design(choice), site.network
        described = tables.settings(self.variables, chosen, given)
        if design.hydraulics.failed[0]:
            return described
        described |= tables.valves_at_work(chosen, design, before, given, problem.max_pressure_drop)
        if before is None:
            return described
        return described | Description(cautions=list(no_pressure(design, before)))

    def compared(self, choice: Choices, before: Batch, after: Batch) -> Description:
        chosen = self.variables.design(choice)
        cost = self.variables.price(chosen.valves, chosen.closed)
        pressures = tables.before_and_after(self._site.network, before, after)
        return pressures | savings(self._problem, self._site, before, after, cost)
