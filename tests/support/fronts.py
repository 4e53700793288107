"""Small studies for testing objectives and search solvers."""

import importlib.util
import itertools

import numpy as np

from networks import ROOT, SPECS, network
from wdnopt_core import Designs, Plan, Problem, Settings, Space, Study, evaluate

SIZES = [{"diameter_mm": size, "cost_per_m": size / 10} for size in (150, 200, 300)]


def wang():
    """The module benchmarks/wang.py."""
    spec = importlib.util.spec_from_file_location("wang", ROOT / "benchmarks" / "wang.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def sizing(text, *objectives, least="20 m", **keys):
    """A spec that sizes every pipe of this .inp text."""
    return {
        "network": network(text),
        "problem": {"type": "pipe_sizing", "catalogue": SIZES},
        "objectives": objectives,
        "constraints": [{"type": "min_pressure", "value": least}] if least else [],
        "workers": 1,
    } | keys


def value(text, objective, **keys):
    """One objective of the network as it stands."""
    return next(iter(evaluate(sizing(text, objective, **keys)).best.objectives.values()))


def two_loop(**changes):
    return Study.load(SPECS / "two_loop.yaml", **{"workers": 1} | changes)


def every_design(sizes):
    return np.array(list(itertools.product(*map(range, sizes))), np.int16)


def front_of(points):
    """The distinct points that no other dominates, by comparing every pair."""
    points = np.unique(points, axis=0)
    beaten = (points[:, None] <= points[None]).all(axis=2).sum(axis=0) > 1
    return points[~beaten]


class Numbers(Problem):
    """Integers with no network. The cost is their sum."""

    name = "numbers"
    needs_network = False

    sizes: tuple[int, ...]
    ordered: bool = True

    def prepare(self, site):
        return _NumbersPlan(site.network, self)


class _NumbersPlan(Plan):
    def __init__(self, network, problem):
        self.network = network
        self.space = Space(np.array(problem.sizes), np.full(len(problem.sizes), problem.ordered))

    def decode(self, choices):
        return Designs(Settings.unchanged(len(choices)), choices.sum(axis=1, dtype=float))

    def decisions(self, choice):
        return {"x": choice.tolist()}

    def encode(self, decisions):
        return np.array(decisions["x"], np.int16)


def unsimulated(criterion):
    """A function's objective or constraint, for a problem with no network."""

    class Unsimulated(type(criterion)):
        def needs(self):
            return frozenset()

    return Unsimulated(**dict(criterion))
