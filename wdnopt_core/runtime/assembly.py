"""A study with its parts checked against each other and made ready."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, lru_cache, partial
from typing import TYPE_CHECKING, Self

import numpy as np

from wdnopt_core.arrays import Choices, Floats, Ints
from wdnopt_core.errors import listing
from wdnopt_core.inputs.document import Origin
from wdnopt_core.inputs.quantity import Quantity
from wdnopt_core.inputs.walk import walk
from wdnopt_core.interfaces.batch import Batch
from wdnopt_core.interfaces.blame import blaming, calling, fault
from wdnopt_core.interfaces.context import Context
from wdnopt_core.interfaces.criteria import Constraint, Objective
from wdnopt_core.interfaces.evaluator import Evaluator, Simulator
from wdnopt_core.interfaces.problem import Plan
from wdnopt_core.interfaces.solver import Scores, Solver
from wdnopt_core.model.hydraulics import Hydraulics
from wdnopt_core.model.loading import Loading, peak_time, period
from wdnopt_core.model.settings import Settings
from wdnopt_core.model.units import clock
from wdnopt_core.registry import installed
from wdnopt_core.runtime.by_file import ByFile
from wdnopt_core.runtime.cases.runner import CaseRunner
from wdnopt_core.runtime.choosing import choose_evaluator, choose_solver
from wdnopt_core.runtime.controlled_pipes import following_controls
from wdnopt_core.runtime.first_day import FirstDay
from wdnopt_core.runtime.judge import Judge
from wdnopt_core.runtime.real_water import is_dry
from wdnopt_core.runtime.site import StudySite
from wdnopt_core.runtime.stages import OtherStages

if TYPE_CHECKING:
    from wdnopt_core.study import Study

_HEAP_BYTES = 2**24
_UNSIMULATED_BATCH = 1024
_UNSIMULATED_VARIABLES_A_SECOND = 2e7
_USUAL_CASES = 16
"""How many of a study's many cases are taken to govern, when its speed is estimated."""


def _run_for_scores(simulator: Simulator, settings: Settings) -> Hydraulics:
    return simulator.run_lean(settings, stop_failed=True)


def _keep_freed_memory() -> None:
    """glibc keeps free memory up to twice the largest block that it has seen freed.

    With less, each batch may hand its arrays back to the system and fault them in again, for up to
    a fifth of its time. Every process that scores needs this.
    """
    np.empty(_HEAP_BYTES, np.uint8)


class Assembly:
    """Choices in, scores out."""

    def __init__(self, study: "Study", origin: Origin, announce: Callable[[str], None]) -> None:
        _keep_freed_memory()
        self.study = study
        self.site = site = StudySite(study, origin, announce)
        self._check_network()
        with blaming(study.problem, origin, ("problem",)):
            plan = study.problem.prepare(site)
        loading, groups = site.loading(plan.network)
        plan.levers, loading = following_controls(plan.network, plan.levers, loading)
        self.task = site.task(plan.network, plan.levers, loading)

        self.evaluator: Evaluator | None = None
        head_loss = plan.network.head_loss
        if study.problem.needs_network:
            # What a candidate's file will hold is not known, and only the reference takes any.
            is_unknown = plan.is_by_file and plan.layout_variables is None
            named = study.evaluator or (site.reference if is_unknown else None)
            if not plan.is_by_file:
                self._check_supply(plan, loading)
            self._find_dry_tanks(plan, loading)
            with blaming(study.evaluator, origin, ("evaluator",)):
                self.evaluator, passed_over = choose_evaluator(named, self.task)
                head_loss = self.evaluator.head_loss(plan.network)
            for reason in passed_over:
                site.note(reason)

        objectives = study.objectives or (
            installed().find(Objective, study.problem.default_objective)(),
        )
        own = (
            [c for case in study.loading for c in case.constraints]
            if isinstance(study.loading, tuple)
            else []
        )
        constraints: tuple[Constraint, ...] = (*study.constraints, *own)
        self.judge = Judge(
            site, Context(site, plan, loading, head_loss, objectives, constraints), groups
        )
        if study.problem.needs_network:
            self._note_loading(loading)
        self._note_bare_numbers()

        self.batch_size = _UNSIMULATED_BATCH
        rate = _UNSIMULATED_VARIABLES_A_SECOND / max(len(plan.space), 20)
        self.runner: CaseRunner | None = None
        if self.evaluator is not None:
            self.runner = CaseRunner(self.judge, self.task, self.evaluator)
            usual = loading.cases[: _USUAL_CASES if self.judge.is_by_case else None]
            with blaming(self.evaluator, origin, ("evaluator",)):
                simulator = self.runner.simulator(usual)
            self.batch_size, rate = simulator.batch_size, simulator.rate
            if extra := sum(score.extra_cases for _, score in self.judge.detailed_scores):
                times = plan.network.times
                slower = 1 + extra / (len(usual) or times.duration // times.hydraulic_step + 1)
                self.batch_size, rate = max(int(self.batch_size / slower), 1), rate / slower
        self.case_count = 1 if plan.is_by_file or self.runner is None else self.judge.case_count
        """As `Judge` numbers them, and then those of the plan's other stages."""
        self.stages = OtherStages(site, self.judge, self.evaluator)
        self.case_count += self.stages.case_count
        rate /= 1 + len(self.stages.runners)
        self.by_file: ByFile | None = None
        if self.evaluator is not None and plan.is_by_file:
            self.by_file = ByFile(site, self.judge.context, self.evaluator)
            self.batch_size = 1 if plan.layout_variables is None else self.batch_size
            rate = 1 / (1 / rate + self.by_file.seconds_to_open)
        self.context = replace(self.judge.context, budget=study.budget, rate=rate)

    @cached_property
    def solver(self) -> Solver:
        with blaming(None, self.site.origin, ("solver",)):
            return choose_solver(self.study.solver, self.context)

    @cached_property
    def bound_solver(self) -> Solver | None:
        if self.study.bound is None:
            return None
        with blaming(None, self.site.origin, ("bound",)):
            return choose_solver(self.study.bound.solver, self.context, for_bound=True)

    def given(self, key: str) -> Choices:
        """The designs under the spec's key `start` or `design`."""
        if (designs := getattr(self.study, key)) is None:
            return np.empty((0, len(self.context.plan.space)), np.int16)
        with blaming(self.study.problem, self.site.origin, (key,)):
            return np.asarray(designs.choices(self.context.plan))

    def simulate(self, choices: Choices, cases: Ints | None = None, *, stage: str = "") -> Batch:
        """Under the whole loading, or in some of its steady cases; and in any of `Plan.stages`."""
        if stage in self.stages.runners:
            return self.stages.simulate(stage, self.context.plan.space.checked(choices), cases)
        if cases is not None and self.runner is not None and self.by_file is None:
            given = self.task.loading.cases
            return self.runner.solve(self.decode(choices), [given[case] for case in cases])
        return self._solved(choices, lambda simulator, settings: simulator.run(settings))

    def score(self, choices: Choices, cases: Ints | None = None) -> Scores:
        """In all of the study's cases, or in those that govern. With none, as `Search.preview`."""
        if cases is not None and not len(cases):
            return self._previewed(choices)
        if self.runner is not None and self.case_count > 1:
            cases = np.arange(self.case_count) if cases is None else cases
            designs, is_own = self.decode(choices), cases < self.judge.case_count
            scores = self.runner.score(designs, cases[is_own])
            return scores if is_own.all() else self.stages.added_to(scores, designs.choices, cases)
        if self.by_file is not None:
            return self.by_file.score(self.decode(choices).choices)
        return self.judge.score(self._solved(choices, _run_for_scores))

    def excess(self, choices: Choices, cases: Ints) -> Floats:
        """Shape (candidates, cases), as `CaseCheck.by_case` but over all the checks."""
        if self.runner is None or self.case_count == 1:
            return self.score(choices).violation[:, None]
        is_own = cases < self.judge.case_count
        if is_own.all():
            return self.runner.excess(self.decode(choices), cases)
        excess = self.stages.excess(self.context.plan.space.checked(choices), cases)
        if is_own.any():
            excess[:, is_own] = self.runner.excess(self.decode(choices), cases[is_own])
        return excess

    def floor(self, choices: Choices) -> Scores:
        return self.judge.floor(self.decode(choices))

    def close(self) -> None:
        self.site.close()
        self.stages.close()
        if self.runner is not None:
            self.runner.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _previewed(self, choices: Choices) -> Scores:
        designs = replace(self.decode(choices), solved_by=self.evaluator)
        floor = self.judge.floor(designs)
        if self._first_day is None:
            return floor
        return Scores(floor.objectives, floor.violation + self._first_day.violation(designs))

    @cached_property
    def _first_day(self) -> FirstDay | None:
        is_of_use = self.evaluator is not None and FirstDay.suits(self.context)
        return FirstDay(self.context) if is_of_use else None

    def _solved(self, choices: Choices, run: Callable[[Simulator, Settings], Hydraulics]) -> Batch:
        batch = self.decode(choices)
        if self.runner is None or self.evaluator is None:
            return batch
        if self.by_file is not None:
            solved = self.by_file.hydraulics(batch.choices)
            return replace(batch, solved=solved, solved_by=self.evaluator)
        simulator = self.runner.simulator(self.task.loading.cases)
        solved = calling(self.evaluator, partial(run, simulator), batch.designs.settings)
        count, network = len(choices), self.task.network
        shapes = {"head": (count, len(network.nodes)), "flow": (count, len(network.links))}
        # An array that has been put off is not asked for just to be checked.
        held = vars(solved)
        wrong = (held[name].shape[::2] != shape for name, shape in shapes.items() if name in held)
        if solved.converged.shape != (count,) or any(wrong):
            raise fault(self.evaluator, f"its arrays have the wrong shape for {count} candidates.")
        return Batch(self.task, batch.choices, batch.designs, solved, self.evaluator)

    def decode(self, choices: Choices) -> Batch:
        choices = self.judge.context.plan.space.checked(choices)
        designs = calling(self.study.problem, self.judge.context.plan.decode, choices)
        if np.shape(designs.cost) != (len(choices),) or len(designs.settings) != len(choices):
            raise fault(
                self.study.problem,
                f"its designs have the wrong shape for {len(choices)} candidates.",
            )
        return Batch(self.task, choices, designs)

    def _check_network(self) -> None:
        problem, given = self.study.problem, self.study.network is not None
        if problem.needs_network != given:
            fix = (
                "uses no network. Remove this key."
                if given
                else "needs an .inp file. Add its path."
            )
            raise self.site.origin.error(f"{problem.label} {fix}", ("network",))

    def _check_supply(self, plan: Plan, loading: Loading) -> None:
        """Name the nodes that no design can feed."""
        network = plan.network
        could_open = plan.levers.could_open(network.links.is_open) | network.operated
        could_open[[pump.link for pump in network.pumps if pump.speed_pattern >= 0]] = True

        situations = [("", could_open, network.has_demand)] if loading.extended else []
        for case in loading.cases:
            where = (
                f" in {case.name!r}" if len(loading.cases) > 1 or case.out_of_service.any() else ""
            )
            situations.append((where, could_open & ~case.out_of_service, case.demand != 0))
        cut_off = lru_cache(maxsize=1)(lambda key: network.cut_off(np.frombuffer(key, np.bool_)))
        for where, is_open, drawing in situations:
            if len(stranded := np.flatnonzero(cut_off(is_open.tobytes()) & drawing)):
                names = listing(network.nodes.ids[node] for node in stranded)
                raise self.site.origin.error(
                    f"no open path leads from a reservoir or tank to these nodes{where}: {names}. "
                    "Connect them, open a link, or take away their demand.",
                    ("loading" if where else "network",),
                )

    def _find_dry_tanks(self, plan: Plan, loading: Loading) -> None:
        site = self.site
        if not (loading.extended and site.network.tanks):
            return
        with blaming(self.study.problem):
            network = plan.baseline(site.network)[0]
        today = site.simulate() if network is site.network else site.simulate(network)
        if not today.hydraulics.failed[0]:
            is_ever_dry = zip(network.tanks, is_dry(today)[0].any(axis=0), strict=True)
            site.dry_today = frozenset(network.nodes.ids[t.node] for t, dry in is_ever_dry if dry)

    def _note_loading(self, loading: Loading) -> None:
        network = self.task.network
        duration, peak = network.times.duration, peak_time(network)
        has_more = self.judge.case_count > self.judge.loading_count
        if (
            self.study.loading is not None
            or self.study.problem.extended_only
            or (has_more and loading.cases)
        ):
            return
        if duration:
            what, other = "every time step of it", "peak` checks the time of peak demand alone"
            if loading.cases:
                what, other = f"its {loading.cases[0].name}", "extended` checks every time step"
            self.site.note(
                f"The file runs for {clock(duration)}, and limits hold at {what}. "
                f"`loading: {other}."
            )
        elif period(network):
            used = loading.cases[0].time
            other = f" The demand peaks at time {clock(peak)}, which `loading: peak` checks."
            self.site.note(
                f"The file is steady but has patterns. Limits hold at time {clock(used)}"
                + (f", as EPANET runs it.{other}" if used != peak else ", the peak of the demand.")
            )

    def _note_bare_numbers(self) -> None:
        units = self.task.network.units
        read = [
            f"{'.'.join(part for part in place if isinstance(part, str))} {quantity} as "
            f"{quantity} {units.label(quantity.dimension)}"
            for place, quantity in walk(self.study, Quantity)
            if quantity.unit is None and quantity.number != 0
        ]
        if read:
            self.site.note(
                f"Numbers with no unit were read in the file's: {listing(dict.fromkeys(read))}."
            )
