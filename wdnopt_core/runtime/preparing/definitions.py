"""What the spec says of each group of scenarios, before any is prepared."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from wdnopt_core.arrays import Ints
from wdnopt_core.errors import Place
from wdnopt_core.inputs.document import Origin
from wdnopt_core.interfaces.blame import blaming
from wdnopt_core.interfaces.hydrant_test import IN_A_FIRE
from wdnopt_core.interfaces.problem import Problem
from wdnopt_core.interfaces.scenario import Scenario
from wdnopt_core.model.edits import Edits
from wdnopt_core.model.loading import Case, Loading, period
from wdnopt_core.model.network import Network
from wdnopt_core.phases.stages import Stage
from wdnopt_core.spec.cases import AnyLoading, LoadingCase
from wdnopt_core.spec.keys import Spec

Entry = tuple[Place, LoadingCase]
"""A loading case of the spec, with its place there."""


@dataclass(frozen=True, eq=False)
class Definition:
    """Scenarios that share one network: one run over time, or any number of steady cases."""

    kind: Literal["extended", "peak", "start", "cases"]
    """The kind "start" is the file's first state, and "cases" are those of `entries`."""
    entries: tuple[Entry, ...] = ()
    edits: Edits = field(default_factory=Edits)
    """What the entries change in the file. The exported file does not hold it."""
    stage: Stage | None = None
    stage_name: str = ""
    growth: Edits = field(default_factory=Edits)
    """What the phase changes in the file. The phase's exported file holds it."""
    is_main: bool = False
    """Whether it is the study's first group, whose hydraulics the objectives are scored on."""
    declared: Scenario | None = None
    """The plan's own scenario, if it is one."""
    varies: "Definition | None" = None
    """The group whose loading that scenario repeats with other edits, if it has none of its own."""

    @property
    def all_edits(self) -> Edits:
        return self.growth.followed_by(self.edits)

    @property
    def run_name(self) -> str:
        """That of a run over time which the spec lists among its loading cases."""
        if self.kind != "extended" or not self.entries:
            return ""
        place, entry = self.entries[0]
        return entry.name or f"case {int(place[-1]) + 1}"

    @property
    def place(self) -> Place:
        return self.entries[0][0] if self.entries else ("problem",)

    def loading(self, network: Network, origin: Origin) -> tuple[Loading, list[Ints]]:
        """On a network that has `all_edits`. With it come the cases that each entry became."""
        if self.kind != "cases":
            steady = Loading.peak(network) if self.kind == "peak" else None
            start = (Case.at(network),) if self.kind == "start" else ()
            return steady or Loading(start), [np.zeros(1, np.intp) for _ in self.entries]
        cases: list[Case] = []
        of_entries = []
        for place, entry in self.entries:
            with blaming(None, origin, place):
                resolved = entry.resolve(network, int(place[-1]) + 1)
            of_entries.append(len(cases) + np.arange(len(resolved)))
            cases += resolved
        return Loading(tuple(cases)), of_entries

    def without_growth(self, network: Network) -> "Definition":
        entries = tuple((place, entry.without_growth()) for place, entry in self.entries)
        edits = entries[0][1].edits(network) if entries else self.edits
        edits = replace(edits, pressure_demand=self.edits.pressure_demand)
        return replace(self, entries=entries, edits=edits, growth=Edits())

    def over_period(self, network: Network) -> "Definition":
        """The same phase over the file's period, or at its one state if nothing varies."""
        edits = Edits(duration=None if network.times.duration else period(network) or None)
        kind: Literal["extended", "peak"] = "extended" if period(network) else "peak"
        return Definition(kind, (), edits, self.stage, self.stage_name, self.growth)

    def with_scenario(self, scenario: Scenario) -> "Definition":
        """That of a scenario which the plan declares, beside this one."""
        beside = replace(self, is_main=False, declared=scenario)
        if scenario.loading is None:
            edits = self.edits.followed_by(scenario.edits)
            return replace(beside, edits=edits, varies=self)
        return replace(beside, kind="extended", entries=(), edits=scenario.edits)


def definitions_of(
    study: Spec, network: Network, origin: Origin, stage: Stage | None
) -> list[Definition]:
    """Those of one phase, or of a study with none. Runs over time come first."""
    place: Place = ("loading",)
    asked = study.loading
    blank = Definition("extended")
    if stage is not None:
        blank = replace(blank, stage=stage, stage_name=stage.name, growth=stage.conditions(network))
        if stage.loading is not None:
            asked, place = stage.loading, stage.loading_place
    return list(_defined(study, asked, place, network, origin, blank))


def _defined(
    study: Spec,
    asked: AnyLoading | None,
    place: Place,
    network: Network,
    origin: Origin,
    blank: Definition,
) -> Iterator[Definition]:
    problem = study.problem
    listed = asked if isinstance(asked, tuple) else ()
    entries = [((*place, index), entry) for index, entry in enumerate(listed)]
    runs = [each for each in entries if each[1].extended]
    if not problem.needs_network and asked not in (None, "extended"):
        raise origin.error(f"{problem.label} runs over the whole period. Remove this key.", place)
    if problem.extended_only and asked not in (None, "extended") and not runs:
        raise origin.error(
            f"{problem.label} runs over the whole period, since a steady case cannot show how "
            "tanks fill and empty. Remove this key, or list `{extended: true}` beside the steady "
            "cases.",
            place,
        )
    if not entries:
        kind = _kind(problem, asked, network)
        if asked == "extended" and kind != "extended":
            message = "the file has no duration. Add `conditions: {duration: 24 h}`."
            raise origin.error(message, place)
        yield replace(blank, kind=kind)
        return
    groups: list[Definition] = []
    for own_place, entry in (*runs, *(each for each in entries if not each[1].extended)):
        with blaming(None, origin, own_place):
            edits = entry.edits(network)
        if entry.fire_flow and network.pressure_driven and not study.allowed_shortfall:
            edits = replace(edits, pressure_demand=IN_A_FIRE)
        alike = (n for n, g in enumerate(groups) if g.kind == "cases" and g.edits == edits)
        if entry.extended or (number := next(alike, None)) is None:
            group = replace(blank, entries=((own_place, entry),), edits=edits)
            groups.append(group if entry.extended else replace(group, kind="cases"))
        else:
            joined = (*groups[number].entries, (own_place, entry))
            groups[number] = replace(groups[number], entries=joined)
    yield from groups


def _kind(
    problem: Problem, asked: AnyLoading | None, network: Network
) -> Literal["extended", "peak", "start"]:
    if problem.extended_only or not problem.needs_network:
        return "extended"
    wants_peak = problem.steady_at_peak and not network.times.duration
    if (asked or problem.default_loading) == "peak" or wants_peak:
        return "peak"
    return "extended" if network.times.duration else "start"
