"""Valves that an engineer would fit, and the fire flow that they cost."""

import pytest

from networks import inp, network
from studies import main_text
from valves import study
from wdnopt_core import InputError, Study, run

HIGH = main_text(reservoirs=["r 90"])
FIRE = {"type": "keep_fire_flow", "flow": "5 L/s", "pressure": "14 m"}


def loss(length, diameter, litres):
    return 10.6668 * length * (litres / 1000) ** 1.852 / (130**1.852 * diameter**4.871)


def outlet_setting(result):
    links = network(result.network_bytes()).links
    return links.setting[links.index("PRV_ra")]


def pipes_with_valves(result):
    return set(result.best.decisions.get("new_valves", {}))


def with_fire(spec, **changes):
    return spec | {"constraints": [*spec["constraints"], FIRE | changes]}


@pytest.mark.parametrize("evaluator", ["native", "epanet"])
def test_a_setting_keeps_the_fire_flow_beyond_it(evaluator):
    result = run(with_fire(study(HIGH, problem={"candidates": ["ra"]}, evaluator=evaluator)))
    assert outlet_setting(result) == pytest.approx(14 + loss(500, 0.1, 15), abs=0.1)
    assert result.feasible


def test_a_hydrant_that_is_weak_today_keeps_what_it_has_less_the_tolerance():
    today = 90 - loss(1000, 0.15, 25) - loss(500, 0.1, 15)
    spec = with_fire(study(HIGH, problem={"candidates": ["ra"]}), pressure="70 m", tolerance="3 m")
    (margin,) = (m for m in run(spec).best.margins if m.constraint == "keep_fire_flow")
    assert margin.element == "hydrant b"
    assert margin.limit == pytest.approx(today - 3, abs=0.01)


def test_a_hydrant_that_cannot_give_the_flow_today_is_passed_over():
    assert loss(500, 0.1, 40) > 90
    spec = with_fire(study(HIGH, problem={"candidates": ["ra"]}), flow="30 L/s")
    assert outlet_setting(run(spec)) == pytest.approx(20 + loss(500, 0.1, 10), abs=0.1)


def test_a_result_says_which_hydrants_its_valves_cost():
    result = run(study(HIGH, pressure="45 m", problem={"candidates": ["ra"]}))
    table = result.best.details.tables["fire_pressure"]
    assert table["id"][0] == "b"
    before = 90 - loss(1000, 0.15, 35) - loss(500, 0.1, 25)
    assert table["residual_pressure_before"][0] == pytest.approx(before, abs=0.01)
    after = outlet_setting(result) - loss(500, 0.1, 25)
    assert table["residual_pressure"][0] == pytest.approx(after, abs=0.01)
    assert 0 < after < before - 1.5
    assert "these hydrants fall below 14 m: b from" in str(result)


def test_a_margin_is_added_to_the_limit():
    result = run(study(HIGH, problem={"candidates": ["ra"], "margin": "2 m"}))
    assert outlet_setting(result) == pytest.approx(22 + loss(500, 0.1, 10), abs=0.05)


def test_no_valve_is_fitted_to_take_off_less_than_its_least_drop():
    spare = 50 - loss(1000, 0.15, 20) - loss(500, 0.1, 10) - 28
    assert 1 < spare < 4
    spec = study(main_text(), pressure="28 m")
    assert pipes_with_valves(run(spec))
    assert not pipes_with_valves(run(spec, problem=spec["problem"] | {"min_drop": "4 m"}))


def test_no_valve_is_fitted_where_too_little_passes():
    text = main_text(junctions=["a 25 10", "b 0 0.1"])
    spec = study(text)
    assert pipes_with_valves(run(spec)) == {"ab"}
    assert pipes_with_valves(run(spec, problem=spec["problem"] | {"min_flow": "1 L/s"})) == {"ra"}


def test_no_valve_stands_on_a_pumping_main_or_a_tanks_feed_unless_asked_for():
    text = inp(
        junctions=["out 0 0", "a 0 2", "b 0 2"],
        reservoirs=["r 0"],
        tanks=["t 50 2 0 5 20 0"],
        pipes=["rising out a 500 200 130", "feed a t 500 200 130", "street a b 500 100 130"],
        pumps=["p r out HEAD lift"],
        curves=["lift 30 58"],
    )

    def on_offer(**options):
        with Study.load(study(text, problem=options)).assemble() as assembly:
            return {valve.link for valve in assembly.context.plan.variables.possible}

    assert on_offer() == {"rising", "feed", "street"}
    assert on_offer(on_feeds=False) == {"street"}


def test_a_key_for_new_valves_is_refused_without_them():
    spec = study(HIGH) | {"problem": {"type": "pressure_valves", "min_drop": "2 m"}}
    with pytest.raises(InputError, match="`min_drop` does nothing without `new_valves`"):
        run(spec)
