"""Calibration on real readings, on a new leak, and on a shut valve; and where loggers go.

python benchmarks/calibration.py FOLDER [--only stkl new_leak c_town placing] [--seeds 20]

FOLDER holds cases/calibration, towns/L-TOWN.inp and data/ctown/CTOWN.inp.
"""

import argparse
import runpy
import tempfile
import time
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import wntr

from wdnopt_core import run

DAY = 86400


def simulated(model, scratch):
    """In EPANET 2.2."""
    return wntr.sim.EpanetSimulator(model).run_sim(str(scratch / "run"))


def timed(spec, **keys):
    began = time.process_time()
    return run(spec, workers=1, **keys), time.process_time() - began


def distances(model):
    graph = nx.Graph()
    for _, link in model.links():
        graph.add_edge(link.start_node_name, link.end_node_name, weight=getattr(link, "length", 0))
    return dict(nx.all_pairs_dijkstra_path_length(graph))


def stkl(folder, scratch, seeds):
    cases = folder / "cases" / "calibration"
    result, seconds = timed(cases / "stkl.yaml")
    (scratch / "fitted.inp").write_bytes(result.network_bytes())
    model = wntr.network.WaterNetworkModel(str(scratch / "fitted.inp"))
    readings = pd.read_csv(cases / "stkl_loggers.csv", index_col=0)
    errors = simulated(model, scratch).node["pressure"][readings.columns].values - readings.values
    roughness = model.query_link_attribute("roughness")
    print(
        f"stkl: {np.mean(errors[24:] ** 2):.4f} m² on the days not fitted, against 0.1197; "
        f"C from {roughness.min():.0f} to {roughness.max():.0f}; {seconds:.0f} CPU s"
    )


def new_leak(folder, scratch, seeds):
    write = runpy.run_path(str(folder / "cases" / "calibration" / "new_leak.py"))["write"]
    apart = distances(wntr.network.WaterNetworkModel(str(folder / "towns" / "L-TOWN.inp")))
    near = 0
    for seed in seeds:
        leak = write(seed, scratch)
        result, seconds = timed(scratch / "spec.json")
        suspects = result.best.details.tables["suspects"]
        first = suspects["id"][0] if suspects["kind"][:1] == ["leak"] else None
        metres = apart[leak].get(first, np.inf)
        near += metres <= 300
        found = list(zip(suspects["kind"], suspects["size"], suspects["since"], strict=True))[:1]
        print(f"seed {seed}: {leak}, {first}, {metres:.0f} m, {found}, {seconds:.0f} CPU s")
    print(f"new_leak: within 300 m for {near} of {len(seeds)}")


def c_town(folder, scratch, seeds):
    """Each size of pipe has its own factor, and one pipe in a loop is shut."""
    path, rng = folder / "data" / "ctown" / "CTOWN.inp", np.random.default_rng(seeds[0])
    model = wntr.network.WaterNetworkModel(str(path))
    model.options.time.duration, model.options.time.report_timestep = DAY, 1800
    flow = simulated(model, scratch).link["flowrate"][model.pipe_name_list].abs().mean()
    graph = nx.Graph((p.start_node_name, p.end_node_name) for _, p in model.pipes())
    bridges = {frozenset(ends) for ends in nx.bridges(graph)}
    looped = [n for n, p in model.pipes() if {p.start_node_name, p.end_node_name} not in bridges]
    shut = str(rng.choice(flow[looped].nlargest(20).index))
    model.get_link(shut).initial_status = wntr.network.LinkStatus.Closed
    groups = {n: "abc"[np.searchsorted([0.11, 0.21], p.diameter)] for n, p in model.pipes()}
    factors = dict(zip("abc", rng.uniform(0.7, 1.0, 3), strict=True))
    for name, pipe in model.pipes():
        pipe.roughness *= factors[groups[name]]
    truth, loggers = simulated(model, scratch), rng.choice(model.junction_name_list, 40, False)
    pressure = truth.node["pressure"]
    tables = {
        "pressure": pressure[loggers] + rng.normal(0, 0.05, (len(pressure), len(loggers))),
        "level": pressure[model.tank_name_list],
        "flow": truth.link["flowrate"][model.pump_name_list] * 1000,
    }
    readings = [
        {
            "table": table.round(2).set_axis(table.index / 3600).reset_index(names="time"),
            "measure": m,
        }
        for m, table in tables.items()
    ]
    by_material = [{"id": name, "material": group} for name, group in groups.items()]
    problem = {"type": "calibration", "readings": readings, "roughness": {"by": "material"}}
    result, seconds = timed({"network": str(path), "problem": problem}, pipe_records=by_material)
    found, suspects = (result.best.details.tables[n] for n in ("roughness_groups", "suspects"))
    errors = np.divide(found["fitted"], found["in_file"]) / list(factors.values()) - 1
    print(
        f"c_town: the groups are out by {np.round(100 * errors, 1)}%; {shut} is shut, and the "
        f"suspects are {suspects['id'][:5]}; {seconds:.0f} CPU s"
    )


def placing(folder, scratch, seeds):
    """Each leak is simulated in a network 10% unlike the model, and matched to the model's own."""
    path, rng = folder / "towns" / "L-TOWN.inp", np.random.default_rng(0)
    contest = runpy.run_path(str(folder / "cases" / "calibration" / "new_leak.py"))["LOGGERS"]
    result = run({"network": str(path), "problem": {"type": "calibration", "new_loggers": 33}})
    model = wntr.network.WaterNetworkModel(str(path))
    apart, names = distances(model), model.junction_name_list

    def effects(leaks):
        model.options.time.duration, model.options.time.pattern_start = 0, 12 * 3600
        model.options.hydraulic.accuracy = 1e-5
        wntr.network.write_inpfile(model, str(scratch / "steady.inp"), units="CMH")
        epanet = wntr.epanet.toolkit.ENepanet()
        epanet.ENopen(str(scratch / "steady.inp"), str(scratch / "steady.rpt"), "")
        epanet.ENopenH()
        heads = []
        for leak in [0, *(leaks + 1).tolist()]:
            if leak:
                epanet.ENsetnodevalue(leak, 3, 6 / epanet.ENgetnodevalue(leak, 11) ** 0.5)
            epanet.ENinitH(10), epanet.ENrunH()
            heads.append([epanet.ENgetnodevalue(n + 1, 10) for n in range(len(names))])
            if leak:
                epanet.ENsetnodevalue(leak, 3, 0)
        epanet.ENclose()
        return np.subtract(heads[1:], heads[0])

    known, leaks = effects(np.arange(len(names))), rng.choice(len(names), 300, replace=False)
    for _, pipe in model.pipes():
        pipe.roughness *= rng.uniform(0.9, 1.1)
    seen = effects(leaks) + rng.normal(0, 0.004, (len(leaks), len(names)))

    def share_near(loggers):
        columns = [names.index(logger) for logger in loggers]
        shapes = known[:, columns] / (np.linalg.norm(known[:, columns], axis=1)[:, None] + 1e-12)
        pairs = zip(leaks, (seen[:, columns] @ shapes.T).argmax(axis=1), strict=True)
        return np.mean([apart[names[leak]][names[guess]] <= 300 for leak, guess in pairs])

    placed = share_near(result.best.details.tables["new_loggers"]["id"])
    random = [share_near(rng.choice(names, 33, replace=False)) for _ in range(20)]
    print(
        f"placing: leaks found within 300 m by 33 loggers: ours {placed:.0%}, the contest's "
        f"{share_near(contest):.0%}, and 20 random sets {min(random):.0%} to {max(random):.0%}"
    )


def main():
    cases = {case.__name__: case for case in (stkl, new_leak, c_town, placing)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", nargs="+", choices=cases, default=cases)
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--first-seed", type=int, default=0)
    given = parser.parse_args()
    seeds = range(given.first_seed, given.first_seed + given.seeds)
    with tempfile.TemporaryDirectory() as scratch:
        for name in given.only:
            cases[name](given.folder, Path(scratch), seeds)


if __name__ == "__main__":
    main()
