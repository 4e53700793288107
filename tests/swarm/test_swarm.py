import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fronts import Numbers, every_design, two_loop, unsimulated
from networks import SPECS
from wdnopt_core import InputError, Space, constraint, run
from wdnopt_swarm import BpsoKhanesar
from wdnopt_swarm.bits import GrayCode
from wdnopt_swarm.flight import Flock

SOLVERS = ["pso", "bpso", "bpso_khanesar"]


@given(st.lists(st.integers(1, 9), min_size=1, max_size=3))
def test_every_design_has_a_code_and_every_code_a_design(sizes):
    code, designs = GrayCode(np.array(sizes)), every_design(sizes)
    bits = code.encode(designs)
    assert np.array_equal(code.decode(bits), designs)
    decoded = code.decode(every_design([2] * bits.shape[1]))
    assert np.array_equal(np.unique(decoded, axis=0), designs)


def test_next_options_differ_in_one_bit():
    bits = GrayCode(np.array([1024])).encode(every_design([1024]))
    assert (np.abs(np.diff(bits, axis=0)).sum(axis=1) == 1).all()


@pytest.mark.parametrize("solver", SOLVERS)
def test_it_solves_a_small_knapsack(solver):
    sizes, worth = (2, 2, 3, 5, 1, 4, 2, 6), np.array([3, 9, 4, 7, 5, 2, 8, 6])
    enough = unsimulated(constraint(lambda batch: 61 - batch.choices @ worth))
    spec = {"problem": Numbers(sizes=sizes), "constraints": [enough], "solver": solver}
    designs = every_design(sizes)
    best = designs[designs @ worth >= 61].sum(axis=1).min()
    assert run(spec, budget={"evaluations": 2000}).best.objectives["cost"] == best


@pytest.mark.parametrize("solver", SOLVERS)
def test_it_beats_chance_by_far(solver):
    """Of 15,000 random strings of 60 bits, the best has about 15 ones."""
    spec = {"problem": Numbers(sizes=(2,) * 60), "solver": solver}
    assert run(spec, budget={"evaluations": 15_000}).best.objectives["cost"] <= 3


def test_correas_settings_spend_eighty_evaluations():
    solver = BpsoKhanesar(particles=4, iterations=20, inertia=0.5, cognitive=1, social=1)
    assert run({"problem": Numbers(sizes=(2,) * 27), "solver": solver}).evaluations == 80


def test_khanesars_rule_by_hand():
    """Corrêa's equations 9 to 13, with both bests at 1 and every random number 0.5."""

    class Halves:
        def random(self, shape):
            return np.full(shape, 0.5)

    position, towards_one = np.array([[0.0, 0, 1, 1]]), np.array([[0.0, -3, 0, -3]])
    flock = Flock(position, towards_one, np.ones((1, 4)), np.zeros(1), np.zeros(1), 0, 0)
    BpsoKhanesar(inertia=0.5, max_velocity=6)._fly(flock, Space(np.full(4, 2), None), Halves())
    assert flock.velocity.tolist() == [[1, -0.5, 1, -0.5]]
    assert flock.position.tolist() == [[1, 0, 1, 0]]


@pytest.mark.parametrize("solver", SOLVERS)
def test_the_swarm_gathers_round_a_start(solver):
    start = [0] * 56 + [1] * 4
    spec = {"problem": Numbers(sizes=(2,) * 60), "start": {"x": start}}
    result = run(spec, solver={"type": solver, "particles": 30, "iterations": 25})
    assert result.best.objectives["cost"] < 4


def test_several_objectives_are_refused():
    with pytest.raises(InputError, match=r"one objective.*pareto_search"):
        two_loop(objectives=["cost", "todini"], solver="pso").run()


def test_pyswarms_side_effects_do_not_reach_the_user(tmp_path):
    script = f"""
import logging, sys
import numpy as np
from wdnopt_core import run
handler = logging.NullHandler()
logging.root.addHandler(handler)
np.random.seed(5)
for solver in {SOLVERS}:
    run({str(SPECS / "two_loop.yaml")!r}, solver=solver, evaluator="epanet",
        budget={{"evaluations": 200}})
assert "pyswarms" in sys.modules
assert logging.root.handlers == [handler] and logging.root.level == logging.WARNING
assert np.random.random() == np.random.RandomState(5).random()
"""
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, b"", b"")
    assert not list(tmp_path.iterdir())
