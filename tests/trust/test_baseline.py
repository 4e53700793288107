"""Today is the file with no growth and no works. The figures are those of plain EPANET 2.2."""

import pytest

from networks import ROOT
from old_epanet import replay_2_2
from wdnopt_core import Study, run

FAULTS = ROOT / "tests" / "data" / "faults"


def test_the_baseline_has_both_runs_over_the_day():
    with Study.load(FAULTS / "growth_unchecked.yaml").assemble() as assembly:
        baseline = assembly.context.baseline.over_period()
        today, no_works = (
            batch.pressure[0].min(axis=0)[batch.network.nodes.indices("ABC")]
            for batch in (baseline.today, baseline.no_works)
        )
    assert today == pytest.approx([32.70, 28.60, 30.62], abs=0.01)
    assert no_works == pytest.approx([28.07, 24.96, 25.90], abs=0.01)


def test_a_failure_that_growth_causes_is_blamed_on_the_growth():
    (caution,) = run(FAULTS / "growth_unchecked.yaml").cautions
    assert "node C has 25.9 m" in caution.text
    assert "Today it has 30.618 m. The growth does it" in caution.text


def test_a_node_within_its_tolerance_gets_no_caution():
    result = run(FAULTS / "tolerance_caution.yaml")
    assert result.best.feasible
    assert result.cautions == []


def test_a_pump_that_cannot_carry_the_growth_is_named():
    text = " ".join(run(FAULTS / "weak_pump.yaml").notes)
    assert "A (30.822 m today; with the growth 10.591 m" in text
    assert "Pump P1 cannot carry the growth" in text
    assert "fall short today" not in text
    assert "no_worse_than_today" not in text


def test_districts_and_pipes_take_many_fires_together():
    assert run(FAULTS / "districts_with_pipes.yaml").best.feasible


def test_a_valve_may_change_more_often_than_the_files_step():
    result = run(FAULTS / "valve_step.yaml")
    pressure = replay_2_2(result.network_bytes()).pressure
    lowest = min(values.min() for node, values in pressure.items() if node != "hill")
    assert lowest == pytest.approx(20, abs=0.05)
    assert lowest >= 20 - 0.005
