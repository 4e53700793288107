import pytest

from studies import hazen_williams, main_text, sizing
from wdnopt_core import InputError, evaluate, run

DAILY = main_text(
    junctions=["a 0 10 day", "b 0 10 day"], patterns=["day 0.5 1 1.5 1"], times=["Duration 3:00"]
)
RING = main_text(pipes=["ra r a 1000 150 130", "ab a b 500 100 130", "rb r b 800 150 130"])


def pressure_at_b(a, b):
    return 50 - hazen_williams(a + b, 1000, 150) - hazen_williams(b, 500, 100)


def tightest(spec):
    return evaluate(spec).best.margins[0]


@pytest.mark.parametrize(
    ("case", "a", "b"),
    [
        ({"demand_factor": 2}, 30, 30),
        ({"time": "0:00"}, 5, 5),
        ({"time": "1 h", "demands": [{"id": "b", "demand_m3_per_h": 72}]}, 10, 20),
        ({"time": "1 h", "fire_flow": {"flow": "5 L/s", "nodes": ["a", "b"]}}, 10, 15),
    ],
)
def test_a_case_sets_the_demands(case, a, b):
    margin = tightest(sizing(DAILY, loading=[case]))
    assert margin.element == "node b"
    assert margin.value == pytest.approx(pressure_at_b(a, b), abs=2e-3)


def test_a_file_with_a_duration_is_checked_throughout_and_says_so():
    result = evaluate(sizing(DAILY))
    assert result.best.margins[0].value == pytest.approx(pressure_at_b(15, 15), abs=2e-3)
    assert result.best.margins[0].case == "time 2:00"
    assert any("every time step" in note for note in result.notes)
    assert tightest(sizing(DAILY, loading="peak")).case == "peak at 2:00"


def test_the_governing_outage_is_named():
    margin = tightest(sizing(RING, loading=[{"name": "burst", "out_of_service": "all"}]))
    assert (margin.element, margin.case) == ("node b", "burst, rb out of service")
    assert margin.value == pytest.approx(pressure_at_b(10, 10), abs=2e-3)


def test_a_case_has_its_own_limit_in_place_of_the_studys():
    fire = {
        "name": "fire",
        "fire_flow": {"flow": "5 L/s", "nodes": "b"},
        "constraints": [{"type": "min_pressure", "value": "10 m"}],
    }
    best = evaluate(sizing(loading=[{"name": "normal"}, fire])).best
    assert 10 < pressure_at_b(10, 15) < 30 < pressure_at_b(10, 10)
    assert best.feasible
    assert {m.case: m.limit for m in best.margins} == {"normal": 30, "fire at b": 10}


def test_an_outage_that_strands_demand_is_refused_before_the_search():
    with pytest.raises(InputError, match=r"no open path.*ab out of service.*: b\."):
        run(sizing(loading=[{"out_of_service": ["ab"]}]))


def test_nodes_with_no_path_to_a_source_are_named():
    text = main_text(
        junctions=["a 0 10", "x 0 1", "y 0 1"], pipes=["ra r a 9 150 130", "xy x y 9 100 130"]
    )
    with pytest.raises(InputError, match=r"no open path.*: x, y\."):
        run(sizing(text))


@pytest.mark.parametrize("evaluator", ["epanet", "native"])
@pytest.mark.parametrize(
    ("status", "then", "shut_at"), [("Open", "CLOSED", 1), ("Closed", "OPEN", 0)]
)
def test_a_sized_pipe_obeys_its_control(evaluator, status, then, shut_at):
    text = RING.replace("rb r b 800 150 130", f"rb r b 800 150 130 0 {status}")
    text = text.replace("[END]", f"[CONTROLS]\nLINK rb {then} AT TIME 1\n[END]")
    shut, opened = (
        tightest(sizing(text, loading=[{"time": hour}], reference=evaluator)).value
        for hour in (shut_at, 1 - shut_at)
    )
    assert shut == pytest.approx(pressure_at_b(10, 10), abs=2e-3)
    assert opened > 45
