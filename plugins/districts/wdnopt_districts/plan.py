"""Districting as a search sees it."""

from collections.abc import Mapping, Sequence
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
    Search,
    Settings,
    Site,
    Space,
    period,
)
from wdnopt_districts.decisions import read_decisions, write_decisions
from wdnopt_districts.kernel.compiling import announcing
from wdnopt_districts.kernel.layout import EXTRA_INLET, INLET, VALVE
from wdnopt_districts.limits.all_day import AllDay, todays_run
from wdnopt_districts.limits.baseline import TanksFill, eased, report_failing
from wdnopt_districts.limits.inlets import InletCheck
from wdnopt_districts.limits.sizes import MEASURES
from wdnopt_districts.options import DistrictOptions
from wdnopt_districts.preparation.districting import Districting
from wdnopt_districts.reporting import diagnosis, report
from wdnopt_districts.reporting.audit import audit
from wdnopt_districts.reporting.savings import Losses, compare
from wdnopt_districts.starts import Descent, largest_districts


class DistrictPlan(Plan):
    def __init__(self, problem: DistrictOptions, site: Site) -> None:
        self._site, self._problem = site, problem
        self._today = site.simulate()
        day = self._todays_run()
        today = [self._today] if day is None else [self._today, day]
        with announcing(self._today.task.announce):
            self._districting = districting = Districting(problem, site, today)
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
        self._all_day = None if day is None else AllDay(site, self, day)
        self._note_what_is_checked()

    def decode(self, choices: Choices) -> Designs:
        layouts = self._districting.layouts(choices)
        closed = (layouts.device[:, self.levers.pipes] == VALVE).astype(np.int16, order="C")
        facts = {f"district_{name}": layouts.size[..., i] for i, name in enumerate(MEASURES)}
        facts["inlet"] = (layouts.device == INLET) | (layouts.device == EXTRA_INLET)
        return Designs(
            Settings(closed),
            self._districting.prices.total(layouts.device),
            {**facts, "district": layouts.district, "device": layouts.device},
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
        return np.concatenate([Descent(self._districting, search, self._all_day).run(), largest])

    def checks(self) -> Mapping[str, Check]:
        checks: dict[str, Check] = {}
        if self._districting.may_add_inlets:
            checks["max_inlets"] = InletCheck(self._problem.max_inlets)
        today = self._today
        if self.network.tanks and today.task.loading.extended and not today.hydraulics.failed[0]:
            checks["tanks_fill"] = TanksFill(today)
        if self._all_day is not None:
            checks["all_day"] = self._all_day
        return checks

    def adjust(self, limit: Limit, loading: Loading) -> Limit:
        today = self._today
        if len(loading.cases) != len(today.task.loading.cases):
            today = self._site.simulate(loading=loading)
        amended = eased(limit, today)
        report_failing(self._site, limit, amended)
        return amended

    def decisions(self, choice: Choices) -> dict[str, Any]:
        return write_decisions(self._districting, choice)

    def encode(self, decisions: Mapping[str, Any]) -> Choices:
        return read_decisions(self._districting, decisions)

    def edits(self, choice: Choices) -> Edits:
        edits = report.edits(self._districting, self._districting.layout(choice))
        if faults := audit(self.network, edits):
            raise RuntimeError(f"the design failed its independent check: {faults[0]}")
        return edits

    def layers(self, choice: Choices) -> Description:
        return report.layers(self._districting, self._districting.layout(choice))

    def describe(self, design: Batch, before: Batch | None) -> Description:
        description = report.describe(self._districting, design, before)
        if before is None or design.hydraulics.failed[0]:
            return description
        losses = Losses.of(self._problem, self._site.objectives)
        edits = self.edits(design.choices[0])
        return description | compare(losses, self._site, edits, before, design)

    def explain(self, limits: Sequence[Limit], closest: Batch) -> list[str]:
        return diagnosis.why_not(self._districting, limits, closest)

    def _todays_run(self) -> Batch | None:
        """Over the period, if designs are to be held to it beside the study's steady cases."""
        site, today = self._site, self._today
        # Beside other problems, these closures alone would not be the design.
        is_wanted = self._problem.all_day and len(site.problems) == 1 and period(site.network)
        if not is_wanted or today.task.loading.extended or today.hydraulics.failed[0]:
            return None
        if (run := todays_run(site)).hydraulics.failed[0]:
            site.note("Today's network does not run for its whole period, so designs need not.")
            return None
        return run

    def _note_what_is_checked(self) -> None:
        today = self._today
        if today.hydraulics.failed[0]:
            self._site.note(
                "The network does not solve as it stands, so nothing is compared with today."
            )
        elif self._all_day is not None:
            span = self.network.units.show(period(self.network), "time")
            tanks = ", with tanks that still fill" * bool(self.network.tanks)
            self._site.note(f"The design must hold at every step of {span}{tanks}.")
        elif self.network.tanks and self.network.times.duration and today.task.loading.cases:
            self._site.note(
                "Tanks keep their routes from the sources, but only `loading: extended` checks "
                "that they still fill."
            )
