"""Small studies of pressure management, and the measure of an exported file."""

import numpy as np

from networks import inp, network


def measured(given, run):
    """The mean pressure of the given file's junctions, and the lowest at a demand, in its unit."""
    links, weights = given.links, dict.fromkeys(given.nodes.ids, 0.0)
    for start, end, length in zip(
        links.start, links.end, links.length * links.is_pipe, strict=True
    ):
        weights[given.nodes.ids[start]] += length / 2
        weights[given.nodes.ids[end]] += length / 2
    junctions = np.array(given.nodes.ids)[given.nodes.is_junction]
    pressure = np.array([run.pressure[name] for name in junctions])
    by_step = np.average(pressure, axis=0, weights=[weights[name] for name in junctions])
    lasting = np.diff(run.times, append=run.times[-1]) if len(run.times) > 1 else None
    lowest = pressure[given.has_demand[given.nodes.is_junction]].min()
    return np.average(by_step, weights=lasting), lowest


def main_with_a_day(**sections):
    """A reservoir at 80 m feeds `a`, and `b` beyond it, at half their demand until noon."""
    usual = {
        "junctions": ["a 0 10 day", "b 5 10 day"],
        "reservoirs": ["r 80"],
        "pipes": ["ra r a 1000 150 130", "ab a b 500 100 130"],
        "patterns": ["day 0.5 1"],
        "times": ["Duration 24:00", "Hydraulic Timestep 6:00", "Pattern Timestep 12:00"],
    }
    return inp(**usual | sections)


def study(text, pressure="20 m", problem=None, **keys):
    return {
        "network": network(text),
        "problem": {"type": "pressure_valves", "new_valves": 1, **(problem or {})},
        "constraints": [{"type": "min_pressure", "value": pressure}],
        "evaluator": "epanet",
        "workers": 1,
        "reporters": [],
        "budget": {"evaluations": 3000},
        **keys,
    }


def exported(spec, folder):
    """The result, and its file."""
    from wdnopt_core import run

    result = run(spec, folder / "out")
    assert result.feasible
    return result, (folder / "out" / "network.inp").read_bytes()
