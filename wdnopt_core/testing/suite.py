"""Which checks a component gets: those of its interface, and of what it says it can do."""

import inspect
from collections.abc import Callable, Iterator
from typing import Any

from wdnopt_core.errors import InputError
from wdnopt_core.interfaces.component import Component
from wdnopt_core.interfaces.criteria import Criterion, Objective
from wdnopt_core.interfaces.evaluator import Evaluator
from wdnopt_core.interfaces.problem import Problem
from wdnopt_core.interfaces.services import Executor, NetworkFormat, NetworkLoader, Reporter
from wdnopt_core.interfaces.solver import Solver
from wdnopt_core.testing import criteria, evaluators, manners, problems, services, solvers
from wdnopt_core.testing.doubles import Largeness
from wdnopt_core.testing.trial import Spec, Trial

_Rule = Callable[[Trial[Any]], None]

# The watched use comes first, so that it also sees what a library does when it is imported.
_FOR_ALL: tuple[_Rule, ...] = (
    manners.leaves_the_working_directory_alone,
    manners.leaves_logging_alone,
    manners.leaves_the_global_generators_alone,
    manners.describes_itself,
    manners.survives_pickling,
)
# In a metric file most values are nearly SI, which hides a missing conversion.
_CONVERTING = (problems.writes_what_it_simulates, evaluators.agrees_with_the_reference)


class NamedCheck:
    """Call it. If the component breaks this promise, it raises AssertionError and says how."""

    def __init__(self, rule: _Rule, trial: Trial[Any], suffix: str = "") -> None:
        self._rule, self._trial = rule, trial
        self.name = rule.__name__ + suffix
        self.promise = inspect.cleandoc(rule.__doc__ or "")
        self.__name__ = f"{trial.component.label}-{self.name}"  # pytest takes its ids from this.

    def __repr__(self) -> str:
        return self.__name__

    def __call__(self) -> None:
        component = self._trial.component
        heading = f"The {component.kind} {component.label!r} fails {self.name}"
        try:
            self._rule(self._trial)
        except AssertionError as error:
            raise AssertionError(f"{heading}: {error}") from error
        except InputError as error:
            fix = "If the study does not suit it, pass `checks` a spec or keys that do."
            raise AssertionError(f"{heading}: {error} {fix}") from error
        except Exception as error:
            cause = f"{type(error).__name__}: {error}"
            raise AssertionError(f"{heading} ({self.promise}) with {cause}") from error


def checks(component: Component, spec: Spec | None = None, **changes: Any) -> list[NamedCheck]:
    """The checks that apply to a component. Nothing runs until one is called.

    They put it in its place in a small study: `sample_spec()`, or else `spec`, with any keys
    replaced by `changes`. A solver that takes one objective or several is checked both ways. With
    no `spec` or `network` given, a problem or an evaluator is checked in US units too.
    """
    if not isinstance(component, Component):
        raise TypeError(f"give an instance of a component, such as Cost(), not {component!r}.")
    trials: dict[str, Trial[Any]] = {"": Trial(component, spec, changes)}
    objectives_are_open = spec is None and "objectives" not in changes
    if isinstance(component, Solver) and component.several_objectives and objectives_are_open:
        front = Trial(component, spec, changes | {"objectives": ["cost", Largeness()]})
        trials = trials | {"_on_a_front": front} if component.one_objective else {"": front}
    in_us_units = [
        NamedCheck(rule, Trial(component, spec, changes, us_units=True), "_in_us_units")
        for rule in _rules(component)
        if rule in _CONVERTING and spec is None and "network" not in changes
    ]
    return (
        [NamedCheck(rule, trials[""]) for rule in _FOR_ALL]
        + [
            NamedCheck(rule, trial, suffix)
            for suffix, trial in trials.items()
            for rule in _rules(component)
            if not (suffix and rule is solvers.proves_only_true_bounds)
        ]
        + in_us_units
    )


def _rules(component: Component) -> Iterator[_Rule]:
    match component:
        case Criterion():
            yield from _for_criterion(component)
        case Solver():
            yield from _for_solver(component)
        case Problem():
            yield from _for_problem(component)
        case Evaluator():
            yield evaluators.gives_arrays_of_the_right_shape
            yield evaluators.agrees_with_the_reference
            yield evaluators.batch_equals_one_at_a_time
            yield evaluators.survives_failed_hydraulics
            if component.thread_safe:
                yield evaluators.can_be_shared_by_threads
        case Reporter():
            yield services.writes_into_its_folder
            yield services.survives_no_feasible_design
            yield services.survives_a_front
        case Executor():
            yield services.scores_as_one_core_does
        case NetworkFormat():
            yield services.keeps_an_unedited_network
            yield services.writes_an_edit
            yield services.refuses_what_it_cannot_read
        case NetworkLoader():
            yield services.passes_over_other_references
            yield services.loads_its_own_reference


def _for_criterion(criterion: Criterion) -> Iterator[_Rule]:
    yield criteria.gives_one_number_a_candidate
    yield criteria.batch_equals_one_at_a_time
    yield criteria.repeats
    yield criteria.leaves_the_batch_alone
    if criterion.needs() & {"hydraulics", "extended_period"}:
        yield criteria.survives_failed_hydraulics
    else:
        yield criteria.needs_no_hydraulics
    if isinstance(criterion, Objective):
        yield criteria.states_its_goal
    else:
        yield criteria.is_never_negative
        yield criteria.margins_agree_with_the_violation


def _for_solver(solver: Solver) -> Iterator[_Rule]:
    yield solvers.proposes_designs_of_the_space
    yield solvers.repeats_for_a_seed
    yield solvers.honours_the_budget
    yield solvers.survives_no_feasible_design
    yield solvers.survives_failed_hydraulics
    if solver.resumes:
        yield solvers.resumes_exactly
    if solver.gives_bounds:
        yield solvers.proves_only_true_bounds


def _for_problem(problem: Problem) -> Iterator[_Rule]:
    yield problems.decodes_every_design
    yield problems.batch_equals_one_at_a_time
    yield problems.prepares_the_same_plan_twice
    yield problems.reads_its_own_decisions
    yield problems.moves_stay_in_the_space
    yield problems.survives_no_feasible_design
    if problem.needs_network:
        yield problems.writes_what_it_simulates
        yield problems.survives_failed_hydraulics
