"""Districting as a search sees it."""

from collections.abc import Mapping, Sequence
from functools import partial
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
    Levers,
    Limit,
    Loading,
    Plan,
    Scenario,
    Search,
    Settings,
    Site,
    Space,
    period,
)
from wdnopt_districts.decisions import read_decisions, write_decisions
from wdnopt_districts.kernel.layout import VALVE
from wdnopt_districts.limits.inlets import InletCheck, facts_of
from wdnopt_districts.limits.tanks import TanksFill
from wdnopt_districts.options import DistrictOptions
from wdnopt_districts.preparation.districting import Districting
from wdnopt_districts.reporting import diagnosis, report
from wdnopt_districts.reporting.audit import audit
from wdnopt_districts.reporting.savings import compare
from wdnopt_districts.starts import Descent, largest_districts
from wdnopt_numerics.compiling import announcing

_COMPILING = "Compiling the district search. This happens once."


class DistrictPlan(Plan):
    """Closures cannot raise a pressure, so no node is asked for more than it has with none."""

    limits_eased_to = "no_works"

    def __init__(self, problem: DistrictOptions, site: Site) -> None:
        self._site, self._problem = site, problem
        self._no_works = no_works = site.baseline.no_works
        self.scenarios = self._all_day()
        self.requirements = (TanksFill(),) if site.network.tanks else ()
        runs = [no_works, *(site.baseline.over_period().no_works for _ in self.scenarios)]
        with announcing(partial(no_works.task.announce, _COMPILING)):
            self._districting = districting = Districting(problem, site, runs)
            districting.compile()
        self.network = site.network
        counted = not np.isnan(districting.mains.connections).any()
        self.provides = frozenset(["districts"] + ["connections"] * counted)

        count = len(districting.variables)
        self.space = Space(np.full(count, 2), np.zeros(count, np.bool_))
        links = site.network.links
        pipes = np.flatnonzero(districting.closable)
        self.levers = Levers(
            pipes,
            diameter=np.repeat(links.diameter[pipes, None], 2, axis=1),
            roughness=np.repeat(links.roughness[pipes, None], 2, axis=1),
            is_open=np.tile([True, False], (len(pipes), 1)),
        )
        self._note_what_is_checked()
        if site.network.has_leaks and (problem.loss_share or problem.n1):
            site.note("`loss_share` and `n1` do nothing here, as the file has its own leakage.")

    def decode(self, choices: Choices) -> Designs:
        layouts = self._districting.layouts(choices)
        closed = (layouts.device[:, self.levers.pipes] == VALVE).astype(np.int16, order="C")
        cost = self._districting.prices.total(layouts.device)
        return Designs(
            Settings(closed), cost + self._districting.trunk_districts.cost, facts_of(layouts)
        )

    def neighbours(self, choices: Choices, rng: np.random.Generator, context: Context) -> Choices:
        if not len(self.space):
            return choices.copy()
        chosen = rng.integers(len(self.space), size=(len(choices), 1))
        return self._districting.moved(choices, self._districting.variables.area[chosen], rng)

    def starts(self, search: Search) -> Choices:
        largest = largest_districts(self._districting)
        if self._problem.first_design == "largest_districts" or not len(self.space):
            return largest
        return np.concatenate([Descent(self._districting, search).run(), largest])

    def checks(self) -> Mapping[str, Check]:
        may_add_inlets = self._districting.may_add_inlets
        return {"max_inlets": InletCheck(self._problem.max_inlets)} if may_add_inlets else {}

    def decisions(self, choice: Choices) -> dict[str, Any]:
        return write_decisions(self._districting, choice)

    def encode(self, decisions: Mapping[str, Any]) -> Choices:
        return read_decisions(self._districting, decisions)

    def edits(self, choice: Choices) -> Edits:
        edits = report.edits(self._districting, self._districting.whole_layout(choice))
        if faults := audit(self.network, edits):
            raise RuntimeError(f"the design failed its independent check: {faults[0]}")
        return edits

    def layers(self, choice: Choices) -> Description:
        return report.layers(self._districting, self._districting.whole_layout(choice))

    def describe(self, design: Batch, before: Batch | None) -> Description:
        return report.describe(self._districting, design, before)

    def compared(self, choice: Choices, before: Batch, after: Batch) -> Description:
        return compare(self._site, before, after)

    def explain(self, limits: Sequence[Limit], closest: Batch) -> list[str]:
        return diagnosis.why_not(self._districting, limits, closest)

    def _all_day(self) -> tuple[Scenario, ...]:
        """The run over the file's period, if designs must hold in it beside the steady cases."""
        site, no_works, duration = self._site, self._no_works, period(self._site.network)
        is_wanted = self._problem.all_day and duration and not no_works.task.loading.extended
        if not is_wanted or no_works.hydraulics.failed[0]:
            return ()
        if site.baseline.over_period().no_works.hydraulics.failed[0]:
            site.note("The network does not run for its whole period, so designs need not.")
            return ()
        edits = Edits() if site.network.times.duration else Edits(duration=duration)
        return (Scenario("all_day", "over the whole period", edits, loading=Loading()),)

    def _note_what_is_checked(self) -> None:
        no_works = self._no_works
        if no_works.hydraulics.failed[0]:
            self._site.note(
                "The network does not solve as it stands, so nothing is compared with today."
            )
        elif self.scenarios:
            span = self.network.units.show(period(self.network), "time")
            tanks = ", with tanks that still fill" * bool(self.network.tanks)
            self._site.note(f"The design must hold at every step of {span}{tanks}.")
        elif self.network.tanks and self.network.times.duration and no_works.task.loading.cases:
            self._site.note(
                "Tanks keep their routes from the sources, but only `loading: extended` checks "
                "that they still fill."
            )
