"""One problem of several, and the study as that problem sees it."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from wdnopt_core.arrays import Choices
from wdnopt_core.combining.edits import merged
from wdnopt_core.combining.levers import SettingsJoiner, joined_levers
from wdnopt_core.combining.matched import MatchedHydraulics
from wdnopt_core.errors import InputError, listing
from wdnopt_core.interfaces.batch import Batch
from wdnopt_core.interfaces.context import Context, Site
from wdnopt_core.interfaces.limit import Limit
from wdnopt_core.interfaces.problem import Plan, Problem
from wdnopt_core.interfaces.scenario import LazyScenarios, Scenario
from wdnopt_core.model.edits import Edits
from wdnopt_core.model.loading import Case, Loading
from wdnopt_core.model.matching import Matching
from wdnopt_core.model.network import Network
from wdnopt_core.model.settings import Levers


class PartSite:
    """The study's site, with whatever `equipping` may add to its network.

    It remembers the problem's own edits behind each network, so that they can be merged.
    """

    def __init__(self, site: Site, equipping: "Sequence[Part]" = ()) -> None:
        self._site, self.equipping = site, equipping
        self._equipment = merged(part.network_edits for part in equipping)
        self.network = site.network if self._equipment == Edits() else site.edited(self._equipment)
        self._edits = WeakKeyDictionary({site.network: Edits(), self.network: Edits()})

    def __getattr__(self, name: str) -> Any:
        return getattr(self._site, name)

    def edited(self, edits: Edits) -> Network:
        network = self._site.edited(merged([self._equipment, edits]))
        self._edits[network] = edits
        return network

    def edits_of(self, network: Network) -> Edits:
        if network not in self._edits:
            raise InputError(
                "this problem does not make its network with `Site.edited`, so it cannot be "
                "joined with others. Give it a study of its own."
            )
        return self._edits[network]


class Part:
    """Its plan knows only its own network and variables. Everything is matched to those by id."""

    def __init__(self, name: str, problem: Problem, plan: Plan, site: PartSite) -> None:
        self.name, self.problem, self.plan, self.site = name, problem, plan, site
        self.equipping = site.equipping
        """The parts whose equipment it sees."""
        self.variables = slice(len(plan.space))
        """Its place in the study's variables."""
        self.network_edits = site.edits_of(plan.network)
        self._matchings: WeakKeyDictionary[Network, Matching] = WeakKeyDictionary()
        self._cases: WeakKeyDictionary[Case, Case] = WeakKeyDictionary()
        self._contexts: WeakKeyDictionary[Context, Context] = WeakKeyDictionary()

    def refuse_overlap(self, others: "Sequence[Part]") -> None:
        """One problem may size an element while another operates it."""
        for other in others:
            if shared := [name for _, name in sorted(self._decided & other._decided)]:
                raise InputError(
                    f"{other.name} and {self.name} both decide {listing(dict.fromkeys(shared))}. "
                    "Leave each of these to one of the two problems."
                )

    def matching(self, network: Network) -> Matching:
        """From the study's network to the part's own."""
        if network not in self._matchings:
            self._matchings[network] = Matching.of(network, self.plan.network)
        return self._matchings[network]

    def batch(self, batch: Batch) -> Batch:
        """With the levers of the equipment that it sees, after its own."""
        plan, choices = self.plan, self.own(batch.choices)
        levers, designs = plan.levers, plan.decode(choices)
        if self._equipped is not None:
            levers, join = self._equipped
            others = (p.plan.decode(p.own(batch.choices)).settings for p in self.equipping)
            designs = replace(designs, settings=join([designs.settings, *others]))
        designs = replace(designs, facts={**batch.facts, **designs.facts})
        loading = self.loading(batch.task.loading, batch.network)
        task = replace(batch.task, network=plan.network, levers=levers, loading=loading)
        solved = batch.solved and MatchedHydraulics.of(batch.solved, self.matching(batch.network))
        return Batch(task, choices, designs, solved, batch.solved_by)

    def unequipped(self, before: Batch) -> Batch:
        """A network as it stands, with the equipment that this part sees standing idle."""
        if not self.equipping or before.solved is None:
            return before
        network = self.plan.network
        matching = Matching.of(before.network, network)
        solved = matching.hydraulics(before.solved)
        head = np.where(matching.nodes < 0, network.nodes.elevation, solved.head)
        task = replace(before.task, network=network)
        return replace(before, task=task, solved=replace(solved, head=head))

    def own(self, choices: Choices) -> Choices:
        return np.ascontiguousarray(choices[..., self.variables])

    def context(self, context: Context) -> Context:
        if context not in self._contexts:
            network, scenarios = context.network, context.scenarios
            others_only = context.plan.provides - self.plan.provides
            self._contexts[context] = replace(
                context,
                plan=self.plan,
                loading=self.loading(context.loading, network),
                constraints=tuple(c for c in context.constraints if not c.needs() & others_only),
                limits=tuple(self.limit(limit, network) for limit in context.limits),
                scenarios=LazyScenarios(
                    len(scenarios), lambda number: self._scenario(scenarios[number], network)
                ),
            )
        return self._contexts[context]

    def _scenario(self, scenario: Scenario, network: Network) -> Scenario:
        return replace(
            scenario,
            loading=scenario.loading and self.loading(scenario.loading, network),
            limits=tuple(self.limit(limit, network) for limit in scenario.limits),
        )

    def limit(self, limit: Limit, network: Network) -> Limit:
        matching = self.matching(network)
        places = matching.nodes if limit.on_nodes else matching.links
        return replace(limit, values=np.where(places >= 0, limit.values[..., places], np.nan))

    def loading(self, loading: Loading, network: Network) -> Loading:
        matching = self.matching(network)
        if matching.is_same:
            return loading
        for case in loading.cases:
            if case not in self._cases:
                by_node = {name: getattr(case, name)[matching.nodes] for name in ("demand", "head")}
                by_link = {
                    name: getattr(case, name)[matching.links]
                    for name in ("is_open", "setting", "out_of_service")
                }
                self._cases[case] = replace(case, **by_node, **by_link)
        return Loading(tuple(self._cases[case] for case in loading.cases))

    @cached_property
    def _equipped(self) -> tuple[Levers, SettingsJoiner] | None:
        plans = [self.plan, *(part.plan for part in self.equipping)]
        if len(plans) == 1 or any(plan.is_by_file for plan in plans):
            return None
        return joined_levers(plans, self.plan.network), SettingsJoiner(plans)

    @cached_property
    def _decided(self) -> set[tuple[str, str]]:
        """Pairs of "size" or "operation" and an element."""
        plan, links, levers = self.plan, self.plan.network.links, self.plan.levers
        if plan.is_by_file:
            corners = np.array([plan.space.sizes - 1, plan.space.sizes * 0], np.int16)
            return {pair for corner in corners for pair in _edited(plan.edits(corner))}
        switched = levers.pipes[levers.is_open.any(axis=1) & ~levers.is_open.all(axis=1)]
        rules = {*levers.premises[:, 0], *levers.actions[:, 0]}
        operated = [links.ids[link] for link in (*switched, *levers.links)]
        operated += [plan.network.controls[index].link for index in levers.controls]
        operated += [link for rule in rules for link in plan.network.rules[rule].links]
        sized = [links.ids[link] for link in (*levers.pipes, *levers.pumps, *levers.optional)]
        return _pairs(sized, operated, [plan.network.nodes.ids[node] for node in levers.tanks])


def _edited(edits: Edits) -> set[tuple[str, str]]:
    sized = [name for name, edit in edits.pipes.items() if edit.diameter or edit.roughness]
    sized += [name for name, edit in edits.pumps.items() if edit.head_curve]
    operated = [name for name, edit in edits.pipes.items() if edit.is_open is not None]
    operated += [name for name, edit in edits.pumps.items() if not edit.head_curve]
    operated += [*edits.valves, *(control.link for control in edits.new_controls)]
    return _pairs(sized, operated, list(edits.tanks))


def _pairs(sized: list[str], operated: list[str], tanks: list[str]) -> set[tuple[str, str]]:
    return {
        *(("size", f"link {name}") for name in sized),
        *(("operation", f"link {name}") for name in operated),
        *(("size", f"tank {name}") for name in tanks),
    }


def in_a_row(parts: Sequence[Part]) -> None:
    """Give each part its place in the study's variables."""
    first = 0
    for part in parts:
        part.variables = slice(first, first := first + len(part.plan.space))
