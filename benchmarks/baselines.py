"""Quality against time: wdnopt's defaults beside pymoo's GA and NSGA-II over the EPANET toolkit.

The baseline is the script that a user would write today. It shares no code with the search or the
engine, and both sides get one core.
"""

import argparse
import os
import statistics
import time
from pathlib import Path
from typing import Any

import epanet
import moocore
import numpy as np
import wang
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.problem import ElementwiseProblem
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.pm import PM
from pymoo.operators.repair.rounding import RoundingRepair
from pymoo.operators.sampling.rnd import IntegerRandomSampling

from wdnopt_core import Floats, Study, run

CASES = ("HAN", "MOD", "BIN")
SECONDS = (2, 5, 15)
_DIAMETER, _VELOCITY, _DEMAND, _HEAD = 0, 9, 9, 10


class ToolkitSizing(ElementwiseProblem):
    """Cost, and for a front minus the network resilience, with the limits as one constraint."""

    def __init__(self, spec: wang.Spec) -> None:
        # wdnopt only reads the case here: its network, prices and limits.
        with Study.load(spec, evaluator="epanet").assemble() as assembly:
            context = assembly.context
        self.network, plan = context.network, context.plan
        self.sizes = plan.levers.diameter[0] * 1000
        self.costs = plan.pipe_choices().cost
        self.least, self.most = (bound[0] for bound in context.bounds("head"))
        self.fastest = context.bounds("velocity")[1][0]
        _, self.project = epanet.EN_createproject()
        epanet.EN_open(self.project, spec["network"], os.devnull, "")
        epanet.EN_setreport(self.project, "MESSAGES NO")
        epanet.EN_openH(self.project)
        self.feasible: list[list[float]] = []
        variables, objectives = len(self.costs), len(spec["objectives"])
        super().__init__(
            n_var=variables,
            n_obj=objectives,
            n_ieq_constr=1,
            xl=0,
            xu=len(self.sizes) - 1,
            vtype=int,
        )

    def _evaluate(self, x: Any, out: dict[str, Any], *_: Any, **__: Any) -> None:
        x = x.astype(int)
        diameter = self.sizes[x]
        epanet.EN_setlinkvalues(self.project, _DIAMETER, diameter.tolist())
        epanet.EN_initH(self.project, 10)
        epanet.EN_runH(self.project)
        head = epanet.EN_getnodevalues_NPY(self.project, _HEAD)[1]
        velocity = epanet.EN_getlinkvalues_NPY(self.project, _VELOCITY)[1]
        excesses = (self.least - head, head - self.most, velocity - self.fastest)
        out["G"] = sum(excess.clip(min=0).sum() for excess in excesses)
        out["F"] = [self.costs[np.arange(len(x)), x].sum()]
        if self.n_obj == 2:
            out["F"].append(-self._resilience(diameter, head))
        if out["G"] == 0:
            self.feasible.append(out["F"])

    def _resilience(self, diameter: Floats, head: Floats) -> float:
        links, junction = self.network.links, self.network.nodes.is_junction
        demand = epanet.EN_getnodevalues_NPY(self.project, _DEMAND)[1]
        ends, sizes = np.r_[links.start, links.end], np.r_[diameter, diameter]
        largest = np.zeros(len(head))
        np.maximum.at(largest, ends, sizes)
        uniformity = np.bincount(ends, sizes) / np.bincount(ends) / largest
        surplus = (uniformity * demand)[junction] @ (head - self.least)[junction]
        supplied = -demand[~junction] @ head[~junction]
        return float(surplus / (supplied - demand[junction] @ self.least[junction]))


def _baseline(spec: wang.Spec, seed: int) -> list[Floats]:
    """The feasible objectives found by each time in `SECONDS`."""
    problem = ToolkitSizing(spec)
    whole = {"vtype": float, "repair": RoundingRepair(), "eta": 3}
    algorithm = (NSGA2 if problem.n_obj == 2 else GA)(
        pop_size=100, sampling=IntegerRandomSampling(), crossover=SBX(**whole), mutation=PM(**whole)
    )
    algorithm.setup(problem, termination=("n_gen", 10**9), seed=seed)
    began, found = time.perf_counter(), []
    for seconds in SECONDS:
        while time.perf_counter() - began < seconds:
            algorithm.next()
        found.append(np.array(problem.feasible).reshape(-1, problem.n_obj))
    epanet.EN_deleteproject(problem.project)
    return found


def _ours(spec: wang.Spec, seed: int) -> list[Floats]:
    """A run of its own for each time, since the search paces itself by its budget."""
    found = []
    for seconds in SECONDS:
        result = run(spec, seed=seed, workers=1, budget={"seconds": seconds})
        points = [list(each.objectives.values()) for each in result.solutions if each.feasible]
        count = len(result.goals)
        found.append(np.array(points).reshape(-1, count) * [1, -1][:count])
    return found


def _quality(points: Floats, reference: Floats) -> float:
    """The least cost; or for a front, the percentage of the reference's hypervolume."""
    if points.shape[1] == 1:
        return float(points.min(initial=np.inf))
    low, span = reference.min(axis=0), np.ptp(reference, axis=0)
    volumes = [
        moocore.hypervolume((p - low) / span, ref=[1.1, 1.1]) if len(p) else 0
        for p in (points, reference)
    ]
    return 100 * volumes[0] / volumes[1]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--only", nargs="+", choices=CASES, default=CASES)
    parser.add_argument("--seeds", type=int, default=3)
    args = parser.parse_args()

    print("| case | measure | solver | " + " | ".join(f"{seconds} s" for seconds in SECONDS) + " |")
    print("|---" * (3 + len(SECONDS)) + "|")
    for name in args.only:
        reference = wang.reference_front(name, args.data)
        for front, measure, rival in (
            (False, "least cost", "GA"),
            (True, "hypervolume", "NSGA-II"),
        ):
            spec = wang.spec(name, args.data, front)
            for label, search in (("wdnopt", _ours), (f"pymoo {rival}", _baseline)):
                runs = [
                    [_quality(p, reference) for p in search(spec, seed + 1)]
                    for seed in range(args.seeds)
                ]
                medians = map(statistics.median, zip(*runs, strict=True))
                cells = [
                    f"{m:.1f}%" if front else f"{m:,.0f}".replace("inf", "none feasible")
                    for m in medians
                ]
                print(f"| {name} | {measure} | {label} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
