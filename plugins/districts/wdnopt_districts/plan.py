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
)
from wdnopt_districts import diagnosis, report
from wdnopt_districts.audit import audit
from wdnopt_districts.decisions import read_decisions, write_decisions
from wdnopt_districts.districting import Districting
from wdnopt_districts.problem import Districts
from wdnopt_districts.sizes import MEASURES, SizeCheck
from wdnopt_districts.standing import TanksFill, eased, report_failing
from wdnopt_districts.starts import Descent, largest_districts
from wdnopt_districts.variables import decode_batch

_FACTS = [f"district_{measure}" for measure in (*MEASURES, "inlets")]


class DistrictPlan(Plan):
    def __init__(self, problem: Districts, site: Site) -> None:
        self._site, self._problem = site, problem
        self._today = site.simulate()
        self._districting = districting = Districting(problem, site, self._today)
        self.network = site.network
        counted = not np.isnan(districting.mains.connections).any()
        self.provides = frozenset(["districts"] + ["connections"] * counted)

        count = len(districting.variables.link)
        self.space = Space(np.full(count, 2), np.zeros(count, np.bool_))
        links = site.network.links
        pipes = np.flatnonzero(districting.areas.can_close & districting.areas.in_loop)
        self.levers = Levers(
            pipes,
            diameter=np.repeat(links.diameter[pipes, None], 2, axis=1),
            roughness=np.repeat(links.roughness[pipes, None], 2, axis=1),
            is_open=np.tile([True, False], (len(pipes), 1)),
        )
        self._note_what_is_unchecked()

    def decode(self, choices: Choices) -> Designs:
        districting = self._districting
        closed, cost, facts = decode_batch(
            districting.areas,
            districting.variables,
            districting.prices.cost,
            self.levers.pipes,
            np.require(choices, np.int16, ["C", "W"]),
        )
        return Designs(
            Settings(closed), cost, dict(zip(_FACTS, facts.transpose(2, 0, 1), strict=True))
        )

    def neighbours(self, choices: Choices, rng: np.random.Generator, context: Context) -> Choices:
        if not len(self.space):
            return choices.copy()
        districting = self._districting
        links = rng.choice(districting.variables.link, (len(choices), 1))
        return districting.moved(choices, districting.areas.link_area[links], rng)

    def starts(self, search: Search) -> Choices:
        largest = largest_districts(self._districting)
        if self._problem.first_design == "largest_districts" or not len(self.space):
            return largest
        return np.concatenate([Descent(self._districting, search).run(), largest])

    def checks(self) -> Mapping[str, Check]:
        checks: dict[str, Check] = {}
        areas = self._districting.areas
        # Optional meters stop at the limit by themselves; these two can pass it.
        if self._problem.cascade or not areas.can_close[areas.in_loop].all():
            checks["max_inlets"] = SizeCheck("inlets", "max", self._problem.max_inlets)
        today = self._today
        if self.network.tanks and today.task.loading.extended and not today.hydraulics.failed[0]:
            checks["tanks_fill"] = TanksFill(today)
        return checks

    def adjust(self, limit: Limit, loading: Loading | None = None) -> Limit:
        today = self._today
        if loading is not None and len(loading.cases) != len(today.task.loading.cases):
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
        return report.describe(self._districting, design, before)

    def explain(self, limits: Sequence[Limit], closest: Batch) -> list[str]:
        return diagnosis.why_not(self._districting, limits, closest)

    def _note_what_is_unchecked(self) -> None:
        today = self._today
        if today.hydraulics.failed[0]:
            self._site.note(
                "The network does not solve as it stands, so nothing is compared with today."
            )
        elif self.network.tanks and self.network.times.duration and today.task.loading.cases:
            self._site.note(
                "Tanks keep their routes from the sources, but only `loading: extended` checks "
                "that they still fill."
            )
