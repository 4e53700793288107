"""Each pipe or segment out of service in turn, and the objective `unserved_demand`."""

import numpy as np
import pandas as pd
import pytest
import wntr
from hypothesis import given, settings
from hypothesis import strategies as st

from networks import inp, network, random_inp
from studies import CATALOGUE, hazen_williams
from wdnopt_core import InputError, Study, evaluate, run
from wdnopt_epanet import Epanet
from wdnopt_epanet.simulator import _Steady

# r feeds a, from which b hangs on one pipe and c on two. Every pressure is ample.
BRANCHES = inp(
    junctions=["a 0 1", "b 0 2", "c 0 4"],
    reservoirs=["r 80"],
    pipes=[
        "ra r a 1000 300 130",
        "ab a b 500 300 130 0 CV",
        "ac a c 200 300 130",
        "ac2 a c 300 300 130",
    ],
)


def spec(text=BRANCHES, **options):
    objective = {"type": "unserved_demand", "required_pressure": "20 m", **options}
    return {"network": network(text), "problem": "criticality", "objectives": [objective]}


def ranking(result):
    table = result.best.details.tables["criticality"]
    return {name: 1000 * q for name, q in zip(table["id"], table["unserved_demand"], strict=True)}


def test_a_burst_that_cuts_consumers_off_is_a_result(tmp_path):
    result = evaluate(spec(), tmp_path)
    assert result.feasible
    assert ranking(result) == pytest.approx({"ra": 7, "ab": 2, "ac": 0, "ac2": 0})
    assert list(pd.read_csv(tmp_path / "criticality.csv")["id"]) == ["ra", "ab", "ac", "ac2"]
    layer = result.best.details.link_layers["unserved_demand"]
    assert layer.values == pytest.approx([0.007, 0.002, 0, 0])


@pytest.mark.parametrize(
    ("options", "litres"),
    [
        ({}, (7 + 2) / 4),
        ({"statistic": "worst"}, 7),
        ({"pipes": ["ab", "ac"]}, 1),
        ({"weight": "length"}, (7 * 1000 + 2 * 500) / 2000),
        ({"weight": "length", "statistic": "worst"}, 7 * 1000 / 500),
        # The two that are not listed get the mean rate, 2.
        ({"burst_rates": [{"id": "ra", "rate": 1}, {"id": "ab", "rate": 3}]}, (7 + 3) / 3.5),
    ],
)
def test_the_objective_by_hand(options, litres):
    assert evaluate(spec(**options)).best.objectives["unserved_demand"] == pytest.approx(
        litres / 1000
    )


def test_low_pressure_serves_part_of_the_demand():
    pipes = ["wide r a 100 300 130", "narrow r a 1000 100 130"]
    text = inp(junctions=["a 0 20"], reservoirs=["r 30"], pipes=pipes)
    drawn = 20 - ranking(evaluate(spec(text)))["wide"]
    pressure = 30 - hazen_williams(drawn, 1000, 100)
    assert drawn < 19
    assert drawn == pytest.approx(20 * (pressure / 20) ** 0.5, rel=1e-4)


def test_a_segment_takes_its_neighbours_with_it():
    valves = [
        {"link": "ab", "node": "a"},
        {"link": "ac", "node": "a"},
        {"link": "ac2", "node": "a"},
    ]
    result = evaluate(spec(valves=valves))
    assert ranking(result) == pytest.approx({"ra": 7, "ac": 4, "ab": 2})
    assert result.best.details.tables["criticality"]["pipes"] == [1, 2, 1]


@pytest.fixture(scope="module")
def net3():
    model = wntr.network.WaterNetworkModel("Net3")
    model.options.time.duration = 0
    hydraulic = model.options.hydraulic
    hydraulic.demand_model, hydraulic.required_pressure, hydraulic.accuracy = "PDA", 20, 1e-5
    return model


def at_time_0(**options):
    return spec(**options) | {"network": "wntr:Net3", "loading": [{"time": "0:00"}]}


def test_net3_agrees_with_epanet_2_2(net3, tmp_path):
    found = ranking(evaluate(at_time_0()))
    asked = wntr.metrics.expected_demand(net3).iloc[0].sum()
    assert len(found) == 117
    # The most critical, and a sample of the rest. The benchmark takes them all.
    for name in [*list(found)[:12], *list(found)[12::15]]:
        pipe = net3.get_link(name)
        status, pipe.initial_status = pipe.initial_status, "CLOSED"
        run = wntr.sim.EpanetSimulator(net3).run_sim(str(tmp_path / "run"))
        pipe.initial_status = status
        drawn = run.node["demand"].iloc[0][net3.junction_name_list].sum()
        assert found[name] / 1000 == pytest.approx(asked - drawn, abs=1e-3 * asked)


@pytest.mark.parametrize("seed", [1, 2])
def test_segments_agree_with_wntr(net3, seed):
    valves = wntr.network.generate_valve_layer(net3, "random", 40 * seed, seed=seed)
    nodes, links, _ = wntr.metrics.valve_segments(net3.to_graph(), valves)
    expected = {
        frozenset(
            [("link", name) for name in links.index[links == number]]
            + [("node", name) for name in nodes.index[nodes == number]]
        )
        for number in set(links[net3.pipe_name_list])
    }
    table = evaluate(at_time_0(valves=valves)).table("segments")
    found = {frozenset(zip(g["kind"], g["id"], strict=True)) for _, g in table.groupby("segment")}
    assert found == expected


def duplicating(text, **keys):
    works = [{"pipes": {"exclude": ["ab"]} if text is BRANCHES else "all"}]
    works[0]["actions"] = ["leave", "duplicate"]
    problem = {"type": "pipe_sizing", "catalogue": CATALOGUE[:2], "works": works}
    study = spec(text)
    return study | {"problem": problem, "objectives": ["cost", *study["objectives"]], **keys}


def test_the_front_buys_only_the_duplicate_that_helps():
    result = run(duplicating(BRANCHES, solver="exhaustive", workers=1))
    front = [tuple(each.objectives.values()) for each in result.solutions]
    # 1 km of 100 mm beside `ra` leaves only the burst of `ab`.
    assert front == [pytest.approx(each, 1e-4) for each in [(0, 0.009 / 4), (20_000, 0.002 / 4)]]
    assert all("unserved_demand" in each.details.link_layers for each in result.solutions)


@settings(max_examples=6)
@given(st.integers(0, 1000))
def test_native_and_epanet_agree(seed):
    study = duplicating(random_inp(seed))
    study["objectives"][1]["required_pressure"] = "60 m"
    scores = []
    for evaluator in ("native", "epanet"):
        with Study.load(study, evaluator=evaluator).assemble() as assembly:
            choices = assembly.context.plan.space.sample(np.random.default_rng(seed), 5)
            scores.append(assembly.score(choices).objectives[:, 1])
    assert scores[0] == pytest.approx(scores[1], rel=1e-3, abs=1e-7)


def test_a_burst_that_does_not_solve_is_named(monkeypatch):
    solve = _Steady._solve
    monkeypatch.setattr(
        _Steady, "_solve", lambda self: solve(self) and "ac2" not in self._cases._case.name
    )
    result = evaluate(spec() | {"evaluator": Epanet()})
    assert [caution.kind for caution in result.cautions] == ["unsolved_burst"]
    assert "ac2" in result.cautions[0].text
    assert result.best.objectives["unserved_demand"] == pytest.approx((7 + 2 + 7) / 4000)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"valves": [{"link": "ab", "node": "c"}]}, "does not end at node 'c'. Write a or b"),
        ({"valves": [{"link": "zz", "node": "c"}]}, "no link 'zz'"),
        ({"valves": [{"pipe": "ab", "node": "a"}]}, "needs a column such as 'link'"),
        ({"minimum_pressure": "25 m"}, "below the second"),
        ({"burst_rates": [{"id": "ra", "rate": 0}]}, "no pipe has a rate above 0"),
        ({"burst_rates": [{"id": "ra", "rate": 1}], "weight": "length"}, "Remove `weight`"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(InputError, match=message):
        evaluate(spec(**options))
