"""Capital programmes on Kentucky towns: an estate in phases, a backlog of hydrants, and renewal.

python benchmarks/programmes.py TOWNS [--only STUDY ...] [--seeds N] [--cpu-time]

TOWNS is a folder with ky7.inp, and with ky6_estate.yaml and ky7_backlog.yaml under `studies`.
"""

import argparse
import statistics
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import wntr
from wntr.epanet.toolkit import ENepanet
from wntr.epanet.util import EN

from wdnopt_core import Study, evaluate, run

ESTATE_TARGET, BACKLOG_TARGET = 971_461, 25
FIRE_GPM, LEAST_PSI = 500, 20


def ky6_estate(towns: Path, seeds: range, keys: dict[str, Any]) -> Iterator[str]:
    spec = towns / "studies" / "ky6_estate.yaml"
    problem = Study.load(spec).problem
    fewer = problem.works[0].model_copy(update={"actions": ("leave", "upsize")})
    without = problem.model_copy(update={"works": (fewer, *problem.works[1:])})
    for words, own in (("with", problem), ("without", without)):
        results = [run(spec, problem=own, seed=seed, **keys) for seed in seeds]
        costs = [each.best.objectives["cost"] if each.feasible else np.inf for each in results]
        shown = ", ".join(f"{cost:,.0f}" for cost in costs)
        yield f"{words} duplicates: {shown}, against a median of at most {ESTATE_TARGET:,}"


def ky7_backlog(towns: Path, seeds: range, keys: dict[str, Any]) -> Iterator[str]:
    sums = []
    for seed in seeds:
        result = run(towns / "studies" / "ky7_backlog.yaml", seed=seed, **keys)
        counts = [_failing(result.network_bytes(stage=stage)) for stage in result.best.stages]
        sums.append(sum(counts) if result.feasible else np.inf)
        spent = ", ".join(f"{each:,.0f}" for each in result.table("phases").spending)
        yield f"seed {seed}: {counts} fail in EPANET 2.2, for {spent}"
    yield f"median {statistics.median(sums)}, against at most {BACKLOG_TARGET}"


def _failing(data: bytes) -> int:
    """The hydrants at which a fire at peak demand leaves some consumer short. It is a US file."""
    with tempfile.TemporaryDirectory() as folder:
        given, steady = (str(Path(folder, name)) for name in ("given.inp", "steady.inp"))
        Path(given).write_bytes(data)
        model = wntr.network.WaterNetworkModel(given)
        demands = wntr.metrics.expected_demand(model, 0, 23 * 3600, 3600)
        peak = demands.loc[demands.sum(axis=1).idxmax()]
        model.add_pattern("steady", [1.0])
        for name, junction in model.junctions():
            junction.demand_timeseries_list.clear()
            junction.add_demand(peak[name], "steady")
        model.options.time.duration, model.options.hydraulic.demand_multiplier = 0, 1.0
        wntr.network.write_inpfile(model, steady, "GPM")
        engine = ENepanet()
        engine.ENopen(steady, str(Path(folder, "report")), "")
        engine.ENopenH()
        consumers = [engine.ENgetnodeindex(name) for name in peak.index[peak > 0]]
        count = 0
        for hydrant in consumers:
            usual = engine.ENgetnodevalue(hydrant, EN.BASEDEMAND)
            engine.ENsetnodevalue(hydrant, EN.BASEDEMAND, usual + FIRE_GPM)
            engine.ENinitH(10)
            engine.ENrunH()
            count += min(engine.ENgetnodevalue(each, EN.PRESSURE) for each in consumers) < LEAST_PSI
            engine.ENsetnodevalue(hydrant, EN.BASEDEMAND, usual)
        engine.ENcloseH()
        engine.ENclose()
    return count


def ky7_renewal(towns: Path, seeds: range, keys: dict[str, Any]) -> Iterator[str]:
    """With invented burst rates, beside the rule "the most risk for its price first"."""
    links = Study.load(towns / "studies" / "ky7_backlog.yaml").network.links
    pipes = [links.ids[pipe] for pipe in np.flatnonzero(links.is_pipe)]
    rates = np.random.default_rng(0).lognormal(-1.5, 1, len(pipes))
    years, budget, per_metre = (0, 5, 10), 1_000_000, 400
    catalogue = [{"diameter_in": size, "cost_per_m": per_metre} for size in (6, 8, 10, 12, 16)]
    objective = {
        "type": "burst_cost",
        "burst_rates": [{"id": p, "rate": rate} for p, rate in zip(pipes, rates, strict=True)],
        "rate_growth": "3%",
        "new_rate": 0.02,
        "repair_cost": 5000,
        "unserved_price": 20,
    }
    works = [{"pipes": {"max_diameter": "12 in"}, "actions": ["leave", "upsize"]}]
    spec = {
        "network": str(towns / "ky7.inp"),
        "problem": {"type": "pipe_sizing", "catalogue": catalogue, "works": works},
        "phases": [{"year": year, "budget": budget} for year in years],
        "discount_rate": "4%",
        "objectives": [objective],
        "loading": "peak",
    }
    today = evaluate(spec).best
    risk, left, by_hand = today.details.tables["risk"], dict.fromkeys(years, budget), {}
    for row in np.argsort(-np.divide(risk["yearly_risk"], risk["length"])):
        pipe, price = risk["id"][row], per_metre * risk["length"][row]
        inches = links.diameter[links.index(pipe)] / 0.0254
        year = next((year for year in years if price <= left[year]), None)
        if year is not None and inches < 12.1:
            size = min(
                each["diameter_in"] for each in catalogue if each["diameter_in"] > inches + 0.1
            )
            by_hand[pipe], left[year] = f"upsize {size} in in year {year}", left[year] - price
    greedy = evaluate(spec, design=by_hand).best.objectives["burst_cost"]
    yield f"with no works {today.objectives['burst_cost']:,.0f}; by the rule {greedy:,.0f}"
    for seed in seeds:
        result = run(spec, seed=seed, budget={"seconds": 30}, **keys)
        yield f"seed {seed}: {result.best.objectives['burst_cost']:,.0f}, {result.status}"


def main() -> None:
    studies = {each.__name__: each for each in (ky6_estate, ky7_backlog, ky7_renewal)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("towns", type=Path)
    parser.add_argument("--only", nargs="+", choices=studies, default=studies)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--cpu-time", action="store_true", help="count one worker's CPU seconds")
    arguments = parser.parse_args()
    keys: dict[str, Any] = {}
    if arguments.cpu_time:
        time.perf_counter, keys["workers"] = time.process_time, 1
    for name in arguments.only:
        for line in studies[name](arguments.towns, range(1, arguments.seeds + 1), keys):
            print(f"{name}: {line}", flush=True)


if __name__ == "__main__":
    main()
