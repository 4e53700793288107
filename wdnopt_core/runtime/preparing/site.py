"""The user's network and loading, as problems see them."""

import copy
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import replace
from functools import cached_property
from weakref import WeakKeyDictionary, WeakSet

import numpy as np

from wdnopt_core.errors import InputError, Place
from wdnopt_core.inputs.document import Origin
from wdnopt_core.inputs.walk import walk
from wdnopt_core.interfaces.backlog import Backlog
from wdnopt_core.interfaces.batch import Batch
from wdnopt_core.interfaces.blame import blaming
from wdnopt_core.interfaces.criteria import Constraint, Criterion, Objective
from wdnopt_core.interfaces.evaluator import Evaluator, Task
from wdnopt_core.interfaces.problem import Designs, Plan, Problem
from wdnopt_core.interfaces.services import NetworkFormat
from wdnopt_core.model.edits import Edits
from wdnopt_core.model.loading import Loading
from wdnopt_core.model.matching import ElementIds
from wdnopt_core.model.network import Network, PipeRecord, Source
from wdnopt_core.model.settings import Levers, Settings
from wdnopt_core.model.size import check_steps
from wdnopt_core.model.units import DAY
from wdnopt_core.phases.stages import Stage, final_stage, stages_of
from wdnopt_core.registry import installed
from wdnopt_core.runtime.preparing import damping
from wdnopt_core.runtime.preparing.baseline import StudyBaseline
from wdnopt_core.runtime.preparing.blocks import Block, BlockRunner, Found
from wdnopt_core.runtime.preparing.definitions import Definition, definitions_of
from wdnopt_core.runtime.preparing.levers import following_controls
from wdnopt_core.runtime.preparing.side_simulator import SideSimulator
from wdnopt_core.spec.additions import additions
from wdnopt_core.spec.cases import LoadingCase
from wdnopt_core.spec.growth import base_demands
from wdnopt_core.spec.keys import Spec
from wdnopt_core.spec.outages import Span, closing_edits, closures
from wdnopt_core.spec.phases import PhaseOptions
from wdnopt_core.spec.problems import parts_of
from wdnopt_core.spec.records import read_records


class StudySite:
    """The study's `Site`. Its loading and baseline are those of the first group of scenarios."""

    def __init__(self, study: Spec, origin: Origin, announce: Callable[[str], None]) -> None:
        self.study = study
        self.origin = origin
        self._announce, self._is_muted = announce, False
        self.blocks = BlockRunner(study.workers, self.announce)
        given = study.network or Network.empty()
        self.file_allows_backflow = given.emitter_backflow
        self.network = _without_backflow(given)
        self.notes: dict[str, None] = dict.fromkeys(given.notes)
        self._edits: WeakKeyDictionary[Network, Edits] = WeakKeyDictionary()
        self._side_simulators: WeakSet[SideSimulator] = WeakSet()
        self._last_edited = self.network, Edits(), self.network
        self._last_run: dict[bytes, Batch] = {}
        asked = (criterion.needs() for _, criterion in walk(study, Criterion))
        self._needs = frozenset({"water_age"}) & frozenset().union(*asked)
        self._baselines: dict[Definition, StudyBaseline] = {}
        self._period_baselines: dict[str, StudyBaseline] = {}

        self._records: dict[str, PipeRecord] = {}
        self._additions = Edits()
        self._extend()
        conditions = self._conditions(self.network)
        if conditions.duration and damping.is_quick_to_try(self, conditions):
            conditions = self.damped_if_needed(conditions)
        ids, base = self.network.nodes.ids, base_demands(self.network).tolist()
        self.before_growth = {
            name: own for name, own in zip(ids, base, strict=True) if name in conditions.demands
        }
        """The file's base demand at each junction to which `conditions` gives one of its own."""
        self.start_offset = conditions.start_offset or 0
        self.growth = conditions.demand_factor or 1.0
        """The factor on all demand that `conditions` gives."""
        self.network = self.edited(conditions) if conditions != Edits() else self.network
        self.in_service = self.network
        """The network before anything is taken out of service."""
        self.out_of_service: dict[str, tuple[Span, ...]] = {}
        if study.conditions is not None and study.conditions.out_of_service:
            with blaming(None, origin, ("conditions",)):
                self.out_of_service = closures(study.conditions.out_of_service, self.network)
                self.network = self.edited(closing_edits(self.out_of_service, self.network))
        self.unchanged = self.network
        """The network with no works. `compare_with` sets it, once the plan has said what it is."""
        self.stages = self._stages()
        self.has_backlog = self._has_backlog()
        """Whether a limit has a `by_year`. If this is set to False, such limits hold at once."""
        self.backlog: Backlog | None = None
        self.final = final_stage(self.stages, self.network) if self.stages else 0
        """The place in `stages` of the one that objectives, maps and plain tables are for."""
        self.definitions = [
            definitions_of(study, self.network, origin, stage) for stage in self.stages or (None,)
        ]
        """By stage; or one list, in a study with no phases."""
        self.definition = replace(self.definitions[self.final][0], is_main=True)
        self.definitions[self.final][0] = self.definition

    def _extend(self) -> None:
        """Give the network its pipes' records, and the junctions and mains of `conditions`."""
        table, conditions = self.study.pipe_records, self.study.conditions
        if table is not None:
            with blaming(None, self.origin, ("pipe_records",)):
                self._records = read_records(table, self.network)
            self.network = replace(self.network, records=self._records)
        if self.study.network and conditions and (conditions.junctions or conditions.mains):
            with blaming(None, self.origin, ("conditions",)):
                self._additions = additions(conditions.junctions, conditions.mains, self.network)
                self.network = self.edited(self._additions)

    @property
    def new_junctions(self) -> list[str]:
        """Those that `conditions` adds."""
        return [each.id for each in self._additions.new_junctions]

    def _conditions(self, given: Network) -> Edits:
        study, edits = self.study, Edits()
        if study.conditions is not None:
            if study.network is None:
                message = "this study has no network. Remove this key."
                raise self.origin.error(message, ("conditions",))
            with blaming(None, self.origin, ("conditions",)):
                edits = study.conditions.edits(given)
        has_run = any(case.extended for _, case in walk(study, LoadingCase))
        if has_run and study.network and not (edits.duration or given.times.duration):
            self.note(
                "The file has no duration, so it runs for 24 h. `conditions` can set another."
            )
            return replace(edits, duration=DAY)
        return edits

    def _stages(self) -> list[Stage]:
        """From the study's `phases`, or from those of one of its problems."""
        owners: list[tuple[Place, object]] = [((), self.study)]
        for number, problem in enumerate(self.problems):
            owners.append((("problem", number) if self.problems[1:] else ("problem",), problem))
        given = [
            (at, each) for at, each in owners if isinstance(each, PhaseOptions) and each.phases
        ]
        if not given:
            return []
        place, options = given[-1]
        if len(given) > 1:
            message = "the study has its phases already. Give them once, at the top of the spec."
            raise self.origin.error(message, (*place, "phases"))
        if not self.study.problem.needs_network:
            message = (
                f"{self.study.problem.label} uses no network, and builds nothing. Remove this key."
            )
            raise self.origin.error(message, (*place, "phases"))
        with blaming(None, self.origin, place):
            return stages_of(options, self.network, place)

    def _has_backlog(self) -> bool:
        deferred = [at for at, each in walk(self.study, Constraint) if each.by_year is not None]
        if deferred and not self.stages:
            message = "a year needs `phases`. Add them, or use `no_worse_than_today: true`."
            raise self.origin.error(message, (*deferred[0], "by_year"))
        return bool(deferred)

    def under(self, definition: Definition) -> "StudySite":
        """The same site, with the loading and the baseline of another group of scenarios."""
        site = copy.copy(self)
        site.definition = definition
        return site

    def compare_with(self, unchanged: Network) -> None:
        if unchanged is not self.unchanged:
            self.unchanged = unchanged
            self._baselines.clear()
            self._period_baselines.clear()

    @property
    def baseline(self) -> StudyBaseline:
        definition = self.definition.varies or self.definition
        if definition.declared is not None:
            return self.period_baseline(definition)
        if definition not in self._baselines:
            self._baselines[definition] = StudyBaseline(self, definition)
        return self._baselines[definition]

    def period_baseline(self, definition: Definition) -> StudyBaseline:
        """That of a group's phase, over the file's period."""
        if (name := definition.stage_name) not in self._period_baselines:
            self._period_baselines[name] = StudyBaseline(
                self, definition.over_period(self.unchanged)
            )
        return self._period_baselines[name]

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

    def announce(self, message: str) -> None:
        if not self._is_muted:
            self._announce(message)

    @contextmanager
    def silenced(self, *, wholly: bool = False) -> Iterator[None]:
        """Drops the notes that are made within it; and `wholly`, what is announced too."""
        before, was_muted = dict(self.notes), self._is_muted
        self._is_muted |= wholly
        try:
            yield
        finally:
            self._is_muted = was_muted
            self.notes.clear()
            self.notes.update(before)

    def with_edits(self, network: Network, edits: Edits) -> Network:
        return network if edits == Edits() else self.edited(edits, network.source)

    def edited(self, edits: Edits, source: Source | None = None) -> Network:
        network = self.read(self.exported(edits, source))
        if edits.duration:
            with blaming(None, self.origin, ("network",)):
                check_steps(network)
        if source is None:
            self._edits[network] = edits
        return network

    def damped_if_needed(self, edits: Edits) -> Edits:
        return damping.damped_if_needed(self, edits)

    def edits_of(self, network: Network) -> Edits | None:
        """What made a network out of the user's; None if `edited` did not make it."""
        return Edits() if network is self.network else self._edits.get(network)

    def exported(self, edits: Edits, source: Source | None = None) -> Source:
        """The user's file, or another in its format, with these changes."""
        source = source or self.network.source
        return replace(source, data=self._format.write(source, edits))

    def read(self, source: Source) -> Network:
        network = _without_backflow(self._format.read(source))
        if mains := frozenset(each.id for each in self._additions.new_pipes):
            network = replace(network, candidate_mains=mains)
        return replace(network, records=self._records) if self._records else network

    @property
    def _format(self) -> NetworkFormat:
        if self.network.format is None:
            message = "this network has no file to edit. Read it from one."
            raise self.origin.error(message, ("network",))
        return self.network.format

    def task(self, network: Network, levers: Levers, loading: Loading) -> Task:
        needs = self._needs if loading.extended else frozenset()
        warm_up = max(problem.warm_up for problem in self.problems)
        warm_up *= loading.extended and network.times.duration > warm_up
        network, check = _without_backflow(network), self.blocks.check_interrupt
        return Task(network, levers, loading, self.announce, needs, warm_up, check)

    def simulator(self, plan: Plan, loading: Loading | None, edits: Edits) -> SideSimulator:
        self.blocks.tell("Solving the network under other conditions.")
        network = plan.network
        if edits != Edits():
            # A criterion with many cases asks for several simulators, with the same edits.
            if self._last_edited[:2] != (network, edits):
                self._last_edited = network, edits, self.edited(edits, network.source)
            network = self._last_edited[2]
            same_controls = len(network.controls) == len(plan.network.controls)
            if ElementIds.of(network) != ElementIds.of(plan.network) or not same_controls:
                raise InputError("the edits of its simulator must add no element or control.")
        levers, loading = following_controls(network, plan.levers, loading or self.loading(network))
        task = replace(self.task(network, levers, loading), needs=frozenset())
        self._side_simulators.add(simulator := SideSimulator(task))
        return simulator

    def in_blocks(
        self, work: Callable[[Block], Found], blocks: Sequence[Block], noun: str, *, threads: bool
    ) -> list[Found]:
        return self.blocks.map(work, blocks, noun, threads=threads)

    def close(self) -> None:
        for simulator in self._side_simulators:
            simulator.close()

    def simulate(self, network: Network | None = None, loading: Loading | None = None) -> Batch:
        if network is None and loading is None:
            return self.baseline.no_works
        network = network or self.network
        task = self.task(network, Levers(), loading or self.loading(network))
        if not task.loading.extended or self.edits_of(network) is None:
            return self.solve(task, self.reference)
        # Several parts of a study ask for the file's own run, which takes seconds in a city.
        if (data := network.source.data) not in self._last_run:
            self._last_run.clear()
            self._last_run[data] = self.solve(task, self.reference)
        return replace(self._last_run[data], task=task)

    def solve(self, task: Task, evaluator: Evaluator) -> Batch:
        """A network with no levers, as a batch of one."""
        self.blocks.tell(f"Solving the network in {evaluator.name}.")
        designs = Designs(Settings.unchanged(), np.zeros(1))
        with blaming(evaluator), closing(evaluator.prepare(task)) as simulator:
            solved = simulator.run(designs.settings)
        return Batch(task, designs.settings.pipe_option, designs, solved, evaluator)

    def loading(self, network: Network) -> Loading:
        return self.definition.loading(network, self.origin)[0]


def _without_backflow(network: Network) -> Network:
    """A leak is no source of water, though EPANET's default makes it one."""
    has_backflow = network.emitter_backflow and network.nodes.emitter.any()
    return replace(network, emitter_backflow=False) if has_backflow else network
