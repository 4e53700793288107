"""The user's network and loading, as problems see them."""

from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from functools import cached_property
from weakref import WeakKeyDictionary, WeakSet

import numpy as np

from wdnopt_core.arrays import Ints
from wdnopt_core.errors import InputError
from wdnopt_core.inputs.document import Origin
from wdnopt_core.inputs.walk import walk
from wdnopt_core.interfaces.batch import Batch
from wdnopt_core.interfaces.blame import blaming
from wdnopt_core.interfaces.criteria import Constraint, Criterion, Objective
from wdnopt_core.interfaces.evaluator import Evaluator, Task
from wdnopt_core.interfaces.problem import Designs, Plan, Problem
from wdnopt_core.interfaces.services import NetworkFormat
from wdnopt_core.model.edits import Edits
from wdnopt_core.model.loading import Case, Loading
from wdnopt_core.model.matching import Layout
from wdnopt_core.model.network import Network, Source
from wdnopt_core.model.settings import Levers, Settings
from wdnopt_core.registry import installed
from wdnopt_core.runtime.controlled_pipes import following_controls
from wdnopt_core.runtime.side_simulator import SideSimulator
from wdnopt_core.spec.keys import Spec
from wdnopt_core.spec.problems import parts_of


class StudySite:
    def __init__(self, study: Spec, origin: Origin, announce: Callable[[str], None]) -> None:
        self.study = study
        self.origin = origin
        self.announce = announce
        given = study.network or Network.empty()
        self.file_allows_backflow = given.emitter_backflow
        self.network = _without_backflow(given)
        self.notes: dict[str, None] = dict.fromkeys(given.notes)
        self.dry_today: frozenset[str] = frozenset()
        """The tanks that run empty as things stand, and so may in a design too."""
        self._edits: WeakKeyDictionary[Network, Edits] = WeakKeyDictionary()
        self._side_simulators: WeakSet[SideSimulator] = WeakSet()
        self._last_edited = self.network, Edits(), self.network
        asked = (criterion.needs() for _, criterion in walk(study, Criterion))
        self._needs = frozenset({"water_age"}) & frozenset().union(*asked)
        self.start_offset = 0
        if study.conditions is not None:
            if study.network is None:
                raise origin.error("this study has no network. Remove this key.", ("conditions",))
            with blaming(None, origin, ("conditions",)):
                edits = study.conditions.edits(given)
                self.network, self.start_offset = self.edited(edits), edits.start_offset or 0

    @property
    def problems(self) -> tuple[Problem, ...]:
        return parts_of(self.study.problem)

    @property
    def constraints(self) -> tuple[Constraint, ...]:
        return self.study.constraints

    @property
    def objectives(self) -> tuple[Objective, ...]:
        return self.study.objectives

    @cached_property
    def reference(self) -> Evaluator:
        if self.study.reference is not None:
            return self.study.reference
        for evaluator in installed().of_kind(Evaluator):
            if evaluator.is_reference:
                return evaluator()
        message = "no installed evaluator can confirm a design. Install the plugin `epanet`."
        raise self.origin.error(message, ("reference",))

    def note(self, message: str) -> None:
        self.notes[message] = None

    def edited(self, edits: Edits, source: Source | None = None) -> Network:
        network = self.read(self.exported(edits, source))
        if source is None:
            self._edits[network] = edits
        return network

    def edits_of(self, network: Network) -> Edits | None:
        """What made a network out of the user's; None if `edited` did not make it."""
        return Edits() if network is self.network else self._edits.get(network)

    def exported(self, edits: Edits, source: Source | None = None) -> Source:
        """The user's file, or another in its format, with these changes."""
        source = source or self.network.source
        return replace(source, data=self._format.write(source, edits))

    def read(self, source: Source) -> Network:
        return _without_backflow(self._format.read(source))

    @property
    def _format(self) -> NetworkFormat:
        if self.network.format is None:
            message = "this network has no file to edit. Read it from one."
            raise self.origin.error(message, ("network",))
        return self.network.format

    def task(self, network: Network, levers: Levers, loading: Loading) -> Task:
        needs = self._needs if loading.extended else frozenset()
        return Task(_without_backflow(network), levers, loading, self.announce, needs)

    def task_of(self, plan: Plan, loading: Loading) -> Task:
        return self.task(plan.network, *following_controls(plan.network, plan.levers, loading))

    def simulator(self, plan: Plan, loading: Loading | None, edits: Edits) -> SideSimulator:
        network = plan.network
        if edits != Edits():
            # A criterion with many cases asks for several simulators, with the same edits.
            if self._last_edited[:2] != (network, edits):
                self._last_edited = network, edits, self.edited(edits, network.source)
            network = self._last_edited[2]
            same_controls = len(network.controls) == len(plan.network.controls)
            if Layout.of(network) != Layout.of(plan.network) or not same_controls:
                raise InputError("the edits of its simulator must add no element or control.")
        levers, loading = following_controls(
            network, plan.levers, loading or self.loading(network)[0]
        )
        task = replace(self.task(network, levers, loading), needs=frozenset())
        self._side_simulators.add(simulator := SideSimulator(task))
        return simulator

    def close(self) -> None:
        for simulator in self._side_simulators:
            simulator.close()

    def simulate(self, network: Network | None = None, loading: Loading | None = None) -> Batch:
        if network is None and loading is None:
            return self._as_it_stands
        network = network or self.network
        task = self.task(network, Levers(), loading or self.loading(network)[0])
        designs = Designs(Settings.unchanged(), np.zeros(1))
        with blaming(self.reference), closing(self.reference.prepare(task)) as simulator:
            solved = simulator.run(designs.settings)
        return Batch(task, designs.settings.pipe_option, designs, solved, self.reference)

    @cached_property
    def _as_it_stands(self) -> Batch:
        return self.simulate(self.network)

    def loading(self, network: Network, *, growth: bool = True) -> tuple[Loading, list[Ints]]:
        """The study's loading on a network, and the cases that each entry of the spec became."""
        problem, asked = self.study.problem, self.study.loading
        if problem.extended_only or not problem.needs_network:
            if asked not in (None, "extended"):
                message = f"{problem.label} runs over the whole period. Remove this key."
                raise self.origin.error(message, ("loading",))
            return Loading(), []
        if not isinstance(asked, tuple):
            if asked == "extended" and not network.times.duration:
                message = "the file has no duration. Add `conditions: {duration: 24 h}`."
                raise self.origin.error(message, ("loading",))
            wants_peak = problem.steady_at_peak and not network.times.duration
            if (asked or problem.default_loading) == "peak" or wants_peak:
                return Loading.peak(network), []
            return Loading() if network.times.duration else Loading((Case.at(network),)), []
        cases: list[Case] = []
        groups: list[Ints] = []
        for index, entry in enumerate(asked):
            with blaming(None, self.origin, ("loading", index)):
                resolved = (entry if growth else entry.without_growth()).resolve(network, index + 1)
            groups.append(len(cases) + np.arange(len(resolved)))
            cases += resolved
        return Loading(tuple(cases)), groups


def _without_backflow(network: Network) -> Network:
    """A leak is no source of water, though EPANET's default makes it one."""
    has_backflow = network.emitter_backflow and network.nodes.emitter.any()
    return replace(network, emitter_backflow=False) if has_backflow else network
