"""A design that holds only because a rule just fires, as a search finds out.

The tank falls by 0.5 m an hour, and the rule looks every hour. At 3:00 the level is 0.005 mm under
the rule's, with EPANET's own tolerance of 1 mm. So with a trace less demand the pump starts at
4:00, when the level is 2 m. A larger tank never falls so far.
"""

import math

import numpy as np
import pytest

from networks import inp, network, replay
from wdnopt_core import Budget, Study
from wdnopt_core.runtime.searching.search import Search
from wdnopt_search.system.racing import Race

AS_IT_IS, LARGER = np.array([[0], [1]], np.int16)


def town(demand=10):
    return inp(
        junctions=["a 0 0", f"b 0 {demand}"],
        reservoirs=["r 0"],
        tanks=[f"t 40 4 0 8 {math.sqrt(4 * 72 / math.pi):.9f} 0"],
        pipes=["main a t 100 300 130", "out t b 100 300 130"],
        pumps=["p r a HEAD c"],
        status=["p CLOSED"],
        curves=["c 20 45"],
        rules=["RULE low", "IF TANK t LEVEL < 2.499018", "THEN PUMP p STATUS IS OPEN"],
        times=["Duration 6", "Rule Timestep 1:00"],
    )


def study(**keys):
    spec = {
        "network": network(town()),
        "problem": {"type": "tank_sizing", "catalogue": [{"volume_m3": 2000, "cost": 1}]},
        "constraints": [{"type": "min_pressure", "value": "42.3 m", "nodes": ["b"]}],
    }
    return Study.load(spec, **keys)


@pytest.fixture
def search(request):
    with study(evaluator=getattr(request, "param", "native")).assemble() as assembly:
        yield Search(assembly, Budget(), seed=1)


def test_epanet_starts_the_pump_an_hour_later_with_a_trace_less_demand():
    assert replay(town()).pressure["t"].min() == pytest.approx(2.5, abs=1e-3)
    assert replay(town(9.9998)).pressure["t"].min() == pytest.approx(2.0, abs=1e-3)


def test_some_perturbed_runs_fail_by_an_hours_fall(search):
    own, larger = search.perturbed(np.array([AS_IT_IS, LARGER]), 16)
    assert search.evaluations == 32
    assert not len(search.archive)
    assert 0 < np.count_nonzero(own) < 16
    assert own[own > 0] == pytest.approx(0.3, abs=0.02)
    assert not larger.any()
    assert search.perturbed(np.empty((0, 1), np.int16), 4).shape == (0, 4)


@pytest.mark.parametrize("search", ["epanet"], indirect=True)
def test_an_evaluator_with_no_factors_repeats_the_designs_own_run(search):
    assert search.perturbed(AS_IT_IS[None], 3).tolist() == [[0, 0, 0]]


@pytest.mark.parametrize(("design", "starts"), [(AS_IT_IS, True), (LARGER, False)])
def test_a_race_starts_only_for_a_design_that_holds_by_chance(search, design, starts):
    race = Race(search, is_on=False)
    for _ in range(40):
        race.probe(design, 0.0)
    assert race.is_on == starts


def test_a_race_charges_such_a_design_for_the_runs_that_fail(search):
    race, designs = Race(search, is_on=True), np.array([AS_IT_IS, LARGER])
    own, larger = np.mean([race.run(designs, np.zeros(2)) for _ in range(10)], axis=0)
    assert 0.05 < own < 0.25
    assert larger == 0


def test_a_search_that_races_keeps_the_cheaper_design_if_epanet_confirms_it(monkeypatch):
    races, run = [], Race.run
    monkeypatch.setattr(Race, "run", lambda *given: races.append(1) or run(*given))
    result = study(solver="system_search", budget={"evaluations": 400}, workers=1).run()
    assert races
    assert (result.feasible, result.best.objectives) == (True, {"cost": 0})
