"""For each named check, a component with just the fault that the check is for."""

import itertools
import logging
import os
import random
import time
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from pydantic import PrivateAttr

import wdnopt_core as core
from wdnopt_core.testing import checks, sample_spec
from wdnopt_epanet import Epanet, InpFormat
from wdnopt_sizing import PipeSizing

COUNTER = itertools.count()


def an_objective(score, needs=("hydraulics",), **attributes):
    class Faulty(core.Objective):
        """Has a fault."""

        name = attributes.get("name", "faulty")
        is_build_cost = property(lambda self: attributes.get("is_build_cost", False))

        def needs(self):
            return frozenset(needs)

        def prepare(self, context):
            return score

    return Faulty()


def doing(mischief):
    return an_objective(lambda batch: (mischief(), batch.cost)[1])


class Stateful(core.Objective):
    """Holds something that does not survive a copy."""

    name = "stateful"
    _handle: object = PrivateAttr(default_factory=object)

    def prepare(self, context):
        return lambda batch: batch.cost


class Undocumented(Stateful):
    """Its option has no docstring."""

    factor: float = 1.0


def a_constraint(violation, margins=None):
    class FaultyCheck(core.Check):
        def violation(self, batch):
            return violation(batch)

        def margins(self, design):
            return super().margins(design) if margins is None else margins

    class Faulty(core.Constraint):
        """Has a fault."""

        name = "faulty"

        def prepare(self, context):
            return FaultyCheck()

    return Faulty()


def a_solver(step, **abilities):
    """One that takes this step over and over, and yields what the step returns."""

    class Faulty(core.Solver):
        """Has a fault."""

        name = "faulty"
        resumes = abilities.get("resumes", False)
        gives_bounds = abilities.get("gives_bounds", False)

        def solve(self, search):
            for number in itertools.count():
                yield step(search, number)

    return Faulty()


def sample(search, count=50):
    return search.evaluate(search.space.sample(search.rng, count))


def off_the_end(search, number):
    search.evaluate(search.space.sizes[None])


def text_as_state(search, number):
    sample(search)
    return {"phase": np.array("hot")}


def own_generator(search, number):
    search.evaluate(search.space.sample(np.random.default_rng(), 50))


def one_endless_step(search, number):
    while True:
        sample(search)


def needs_a_feasible_design(search, number):
    scores = sample(search)
    scores.objectives[scores.feasible].min()


def needs_a_solved_design(search, number):
    violation = sample(search).violation
    violation[violation < core.FAILED].max()


def forgets_its_step(search, number):
    sample(search, 50 + number)
    return {"nothing": np.zeros(1)}


def hasty_proof(search, number):
    sample(search, 5000)
    search.prove(search.archive.scores.objectives[-1, 0])


def a_problem(**methods):
    """Pipe sizing, with some of its plan's methods passed through `method(sound, *arguments)`."""

    class Faulty(PipeSizing):
        """Has a fault."""

        def prepare(self, site):
            plan, mark = super().prepare(site), next(COUNTER)
            for name, method in methods.items():
                sound = getattr(plan, name, None)
                if name == "decode_by_plan":
                    sound, name = (plan.decode, mark), "decode"
                setattr(plan, name, lambda *args, m=method, s=sound: m(s, *args))
            return plan

    return Faulty(catalogue=sample_spec()["problem"]["catalogue"])


def with_cost(change):
    return a_problem(decode=lambda sound, c: replace(sound(c), cost=change(sound(c).cost)))


def an_evaluator(spoil, shared=False):
    class FaultySimulator(core.Simulator):
        batch_size, rate = 8, 1000

        def __init__(self, task):
            self.task = task

        def run(self, settings):
            return spoil(self, Epanet().prepare(self.task).run(settings))

    class Faulty(core.Evaluator):
        """Has a fault."""

        name = "faulty"
        thread_safe = shared

        def prepare(self, task):
            return FaultySimulator(task)

    return Faulty()


def with_field(name, change):
    return an_evaluator(lambda _, solved: replace(solved, **{name: change(getattr(solved, name))}))


def through_one_buffer(simulator, solved):
    simulator.buffer = solved
    time.sleep(0.01)
    return simulator.buffer


def hides_failures(simulator, solved):
    return replace(solved, converged=solved.converged | True, unserved=0 * solved.unserved)


def a_reporter(write):
    class Faulty(core.Reporter):
        """Has a fault."""

        name = "faulty"

        def write(self, result, folder):
            write(result, folder)

    return Faulty()


def one_goal_only(result, folder):
    (_,) = result.goals


class Backwards(core.Executor, core.Workers):
    """Answers in the wrong order."""

    name = "backwards"
    _assembly: object = None

    def start(self, assembly, workers):
        self._assembly = assembly
        return nullcontext(self)

    def score(self, chunks):
        return [self._assembly.score(chunk) for chunk in reversed(chunks)]


class Forgetful(InpFormat):
    """Does not say what read the network, drops edits, and crashes on nonsense."""

    def read(self, source):
        source.data.decode("utf-8")
        return replace(super().read(source), format=None)

    def write(self, source, edits):
        return source.data


class Greedy(core.NetworkLoader):
    """Claims everything, and gives nothing."""

    name = "greedy"

    def load(self, reference):
        return core.Source("empty.inp", b"")


def scale_in_place(batch):
    cost = batch.cost
    cost *= 2
    return cost


def lowest_finite(batch):
    return np.asarray_chkfinite(batch.pressure).min(axis=(1, 2))


# The check, the component, and words from the complaint.
FAULTS = [
    ("leaves_the_working_directory_alone", doing(Path("temp.rpt").touch), "temp.rpt"),
    ("leaves_the_working_directory_alone", doing(lambda: os.chdir("/")), "changed the working"),
    ("leaves_logging_alone", doing(lambda: logging.basicConfig()), "set up logging"),
    ("leaves_logging_alone", doing(lambda: logging.root.handlers.clear()), "set up logging"),
    ("leaves_the_global_generators_alone", doing(np.random.rand), "numpy.random's"),
    ("leaves_the_global_generators_alone", doing(random.random), "used random's"),
    ("describes_itself", Undocumented(), "factor"),
    ("describes_itself", an_objective(None, name="my:carbon"), "must be a word"),
    ("survives_pickling", Stateful(), "copy differs"),
    ("gives_one_number_a_candidate", an_objective(lambda b: b.cost[:, None]), r"shape \(12, 1\)"),
    ("gives_one_number_a_candidate", an_objective(lambda b: b.cost / 0), "NaN or infinity"),
    ("batch_equals_one_at_a_time", an_objective(lambda b: b.cost / b.cost.max()), "singly"),
    ("repeats", an_objective(lambda b: b.cost + next(COUNTER)), "other values"),
    ("leaves_the_batch_alone", an_objective(scale_in_place), "wrote into"),
    ("survives_failed_hydraulics", an_objective(lowest_finite), "ValueError"),
    ("needs_no_hydraulics", an_objective(lowest_finite, needs=()), "no hydraulics were solved"),
    ("states_its_goal", an_objective(lambda b: 2 * b.cost, is_build_cost=True), "Batch.cost"),
    ("is_never_negative", a_constraint(lambda b: b.cost - 400_000), "negative violation"),
    ("margins_agree_with_the_violation", a_constraint(lambda b: b.cost, []), "no margin says"),
    ("proposes_designs_of_the_space", a_solver(off_the_end), "not one of"),
    ("proposes_designs_of_the_space", a_solver(text_as_state), "'phase'"),
    ("repeats_for_a_seed", a_solver(own_generator), "search.rng"),
    ("honours_the_budget", a_solver(one_endless_step), "went on after"),
    ("honours_the_budget", a_solver(lambda search, number: None), "for ever"),
    ("survives_no_feasible_design", a_solver(needs_a_feasible_design), "ValueError"),
    ("survives_failed_hydraulics", a_solver(needs_a_solved_design), "ValueError"),
    ("resumes_exactly", a_solver(forgets_its_step, resumes=True), "resumed run differs"),
    ("proves_only_true_bounds", a_solver(hasty_proof, gives_bounds=True), "yet a design has"),
    ("decodes_every_design", with_cost(lambda cost: cost[:1]), "cost lacks a row"),
    ("batch_equals_one_at_a_time", with_cost(np.cumsum), "when it is alone"),
    (
        "prepares_the_same_plan_twice",
        a_problem(decode_by_plan=lambda own, c: replace(own[0](c), cost=own[0](c).cost + own[1])),
        "cost changed",
    ),
    ("reads_its_own_decisions", a_problem(encode=lambda sound, d: sound(d)[::-1]), "came back"),
    ("moves_stay_in_the_space", a_problem(neighbours=lambda _, c, *rest: c + 1), "left the space"),
    ("survives_no_feasible_design", a_problem(explain=lambda *_: [][0]), "IndexError"),
    ("writes_what_it_simulates", a_problem(edits=lambda *_: core.Edits()), "other heads"),
    (
        "survives_failed_hydraulics",
        a_problem(describe=lambda sound, *both: (lowest_finite(both[0]), sound(*both))[1]),
        "ValueError",
    ),
    ("gives_arrays_of_the_right_shape", with_field("flow", lambda q: q[:, 0]), "flow has shape"),
    ("agrees_with_the_reference", with_field("flow", np.negative), "flow is off"),
    ("batch_equals_one_at_a_time", with_field("head", lambda h: h + len(h)), "when it is alone"),
    ("survives_failed_hydraulics", an_evaluator(hides_failures), "no failure"),
    ("can_be_shared_by_threads", an_evaluator(through_one_buffer, shared=True), "disturb"),
    ("writes_into_its_folder", a_reporter(lambda _, f: f.with_suffix(".txt").touch()), "outside"),
    ("survives_no_feasible_design", a_reporter(lambda r, _: r.solutions[0]), "IndexError"),
    ("survives_a_front", a_reporter(one_goal_only), "ValueError"),
    ("scores_as_one_core_does", Backwards(), "not those of"),
    ("keeps_an_unedited_network", Forgetful(), "Network.format"),
    ("writes_an_edit", Forgetful(), "not as edited"),
    ("refuses_what_it_cannot_read", Forgetful(), "UnicodeDecodeError"),
    ("passes_over_other_references", Greedy(), "claimed"),
    ("loads_its_own_reference", Greedy(), "no `Source`"),
]


@pytest.mark.parametrize(
    ("name", "component", "complaint"), FAULTS, ids=[f"{c.kind}-{n}" for n, c, _ in FAULTS]
)
def test_the_check_finds_the_fault(name, component, complaint):
    (check,) = (each for each in checks(component) if each.name == name)
    with pytest.raises(AssertionError, match=rf"(?s){component.kind} .* fails {name}.*{complaint}"):
        check()


def test_every_check_has_a_fault_here():
    def rules(pairs):
        return {check._rule for check in pairs}

    offered = [check for _, component, _ in FAULTS for check in checks(component)]
    failed = [check for name, c, _ in FAULTS for check in checks(c) if check.name == name]
    assert rules(offered) == rules(failed)


def test_a_fault_fails_only_its_own_check():
    failed = []
    for check in checks(an_objective(lambda batch: batch.cost / batch.cost.max(), needs=())):
        try:
            check()
        except AssertionError:
            failed.append(check.name)
    assert failed == ["batch_equals_one_at_a_time"]


def test_checks_follow_what_a_solver_says_it_can_do():
    plain, able = (
        {check.name for check in checks(a_solver(None, resumes=can, gives_bounds=can))}
        for can in (False, True)
    )
    assert able - plain == {"resumes_exactly", "proves_only_true_bounds"}


def test_a_study_that_does_not_suit_says_what_to_do():
    with pytest.raises(AssertionError, match=r"districts.*pass `checks` a spec"):
        checks(an_objective(None, needs=["districts"]))[0]()


def test_a_class_is_refused():
    with pytest.raises(TypeError, match="instance"):
        checks(Stateful)
