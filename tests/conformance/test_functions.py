"""Plain functions as criteria, and errors reported under the name of whatever raised them."""

import functools
import itertools

import numpy as np
import pytest

import wdnopt_core as core
from networks import replay
from wdnopt_core import PluginError, Result, Study, constraint, objective, run
from wdnopt_core.testing import sample_spec
from wdnopt_epanet import Epanet
from wdnopt_sizing import PipeSizing

LENGTHS = np.array([800, 600, 700, 500, 650, 550, 900])
PRICES = {0.1: 40, 0.15: 65, 0.25: 130}


def volume(batch):
    return (np.pi / 4 * batch.diameter**2 * batch.network.links.length).sum(axis=1)


@pytest.fixture
def study():
    return Study.load(sample_spec(), constraints=[], solver="exhaustive", workers=1)


def test_a_function_is_an_objective_under_its_own_name(study, tmp_path):
    result = run(study, tmp_path, objectives=[volume], reporters=[])
    assert result.best.objectives == {"volume": pytest.approx(np.pi / 4 * 0.1**2 * 4700)}
    assert Result.load(tmp_path).best.objectives == result.best.objectives


def test_a_function_can_be_maximised_and_keeps_its_sign(study):
    storage = objective(volume, name="storage", sense="max", unit="m3")
    result = run(study, objectives=[storage])
    assert result.best.objectives == {"storage": pytest.approx(np.pi / 4 * 0.25**2 * 4700)}
    assert "m3" in str(result)


def test_a_function_is_a_constraint(study):
    cheapest = min(
        np.dot([PRICES[size] for size in sizes], LENGTHS)
        for sizes in itertools.product(PRICES, repeat=7)
        if np.pi / 4 * np.dot(np.square(sizes), LENGTHS) >= 100
    )
    result = run(study, constraints=[lambda batch: 100 - volume(batch)])
    assert result.best.objectives["cost"] == pytest.approx(cheapest)


def test_a_function_reads_the_hydraulics(study):
    def short_of_pressure(batch):
        return 33 - batch.pressure[:, 0, batch.network.nodes.index("D")]

    result = run(study, constraints=[short_of_pressure])
    assert 33 <= replay(result.network_bytes()).pressure["D"][0] < 35


def test_a_function_that_never_holds_is_named_in_the_result(study):
    result = run(study, constraints=[constraint(volume, name="no_water")])
    assert not result.feasible
    assert result.best.margins[0].constraint == "no_water"


def test_lambdas_and_partials_keep_apart(study):
    scaled = functools.partial(lambda factor, batch: factor * batch.cost, 2)
    functions = [lambda batch: batch.cost, lambda batch: list(3 * batch.cost), scaled]
    values = run(study, objectives=functions).best.objectives
    assert list(values.values()) == [40 * 4700, 3 * 40 * 4700, 2 * 40 * 4700]


def raises(batch):
    return {}["steel"]


def a_column(batch):
    return batch.cost[:, None]


def one_number(batch):
    return batch.cost.sum()


def forgets_to_return(batch):
    pass


@pytest.mark.parametrize("key", ["objectives", "constraints"])
@pytest.mark.parametrize(
    ("function", "cause"),
    [
        (raises, "KeyError: 'steel'"),
        (a_column, r"shape \(1, 1\)"),
        (one_number, r"shape \(\)"),
        (forgets_to_return, r"shape \(\)|None"),
    ],
)
def test_a_functions_fault_is_reported_under_its_name(study, key, function, cause):
    with pytest.raises(
        PluginError, match=rf"the {key[:-1]} '{function.__name__}' failed: .*({cause})"
    ):
        run(study, **{key: [function]})


def test_true_or_false_is_refused_as_a_violation(study):
    with pytest.raises(PluginError, match="how far each candidate is from holding"):
        run(study, constraints=[lambda batch: batch.cost < 300_000])


def a_solver(solve):
    return type("Mine", (core.Solver,), {"name": "mine", "solve": solve, "__module__": "acme"})()


def an_objective(prepare):
    members = {"name": "mine", "prepare": prepare, "__module__": "acme"}
    return type("Mine", (core.Objective,), members)()


def an_evaluator(change):
    class Mine(Epanet):
        __module__, name = "acme", "mine"

        def prepare(self, task):
            simulator = super().prepare(task)
            sound = simulator.run
            simulator.run = lambda settings: change(sound(settings))
            return simulator

    return Mine()


def a_problem(change):
    class Mine(PipeSizing):
        __module__, name = "acme", "mine"

        def prepare(self, site):
            plan = super().prepare(site)
            sound = plan.decode
            plan.decode = lambda choices: change(sound(choices))
            return plan

    return Mine(catalogue=sample_spec()["problem"]["catalogue"])


def proposing(make):
    def solve(self, search):
        search.evaluate(make(search.space))
        yield

    return a_solver(solve)


def with_(name, change):
    return lambda record: type(record)(**vars(record) | {name: change(getattr(record, name))})


FAULTY = {
    "objective cannot prepare": an_objective(lambda self, context: 1 / 0),
    "objective gives no function": an_objective(lambda self, context: None),
    "objective gives words": an_objective(lambda self, context: lambda b: ["a"] * len(b)),
    "solver raises": proposing(lambda space: 1 / 0),
    "solver never yields": a_solver(lambda self, search: None),
    "solver proposes too few variables": proposing(lambda space: np.zeros((4, 3))),
    "solver proposes one row bare": proposing(lambda space: np.zeros(len(space))),
    "solver proposes past the end": proposing(lambda space: space.sizes[None]),
    "solver proposes a negative option": proposing(lambda space: -np.ones((1, len(space)))),
    "evaluator raises": an_evaluator(lambda solved: 1 / 0),
    "evaluator drops the steps": an_evaluator(with_("head", lambda head: head[:, 0])),
    "evaluator drops candidates": an_evaluator(with_("head", lambda head: head[:1])),
    "problem raises": a_problem(lambda designs: 1 / 0),
    "problem gives one cost": a_problem(with_("cost", lambda cost: cost[:1])),
}


@pytest.mark.parametrize("fault", FAULTY)
def test_a_plugins_fault_is_reported_under_its_name_and_no_others(fault):
    component = FAULTY[fault]
    placed = (
        {"objectives": [component]}
        if component.kind == "objective"
        else {component.kind: component}
    )
    with pytest.raises(PluginError, match=rf"^the {component.kind} 'mine' \(from acme\) failed"):
        run(sample_spec(), budget={"evaluations": 100}, **placed)
