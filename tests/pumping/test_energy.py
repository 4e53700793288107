"""Energy and its cost, against EPANET's own energy report."""

import pytest

from networks import inp
from pumping_cases import HILLSIDE, energy_report, schedule_spec, with_lines
from wdnopt_core import InputError, evaluate

PRICES = ["Day 1 1 1 1 1 1 1 3 3 3 3 3", "Day 3 3 3 3 3 6 6 6 3 3 1 1"]
VARIANTS = {
    "one price": {},
    "global pattern": {"patterns": PRICES, "energy": ["Global Pattern Day"]},
    "a pump's own": {
        "patterns": PRICES,
        "energy": ["Pump Booster Price 0.4", "Pump Well1 Pattern Day"],
    },
    "late start": {
        "patterns": PRICES,
        "energy": ["Global Pattern Day"],
        "times": ["Pattern Start 7:00", "Start ClockTime 7 AM"],
    },
    "three days": {"times": ["Duration 72:00"]},
    "half a day": {"times": ["Duration 12:00"]},
    "demand charge": {"energy": ["Demand Charge 1"]},
    "heavy water": {"options": ["Specific Gravity 1.2"]},
}


def scored(tmp_path, text):
    spec = schedule_spec(tmp_path, text)
    return evaluate(spec, objectives=["energy_cost", "energy"]).best.objectives


@pytest.mark.parametrize("variant", VARIANTS)
def test_agrees_with_the_energy_report(tmp_path, variant):
    text = with_lines(HILLSIDE, **VARIANTS[variant])
    report, ours = energy_report(text), scored(tmp_path, text)
    pumps = [report[pump] for pump in ("Well1", "Well2", "Booster")]
    kwh = sum(pump["mean_kw"] * 24 * pump["usage"] / 100 for pump in pumps)
    assert ours["energy_cost"] == pytest.approx(report["Total Cost"], rel=1e-4)
    assert ours["energy"] == pytest.approx(kwh * 3.6e6, rel=1e-3)


def test_the_demand_charge_counts_once_though_the_printed_report_squares_it(tmp_path):
    at_one, at_three = (with_lines(HILLSIDE, energy=[f"Demand Charge {c}"]) for c in (1, 3))
    peak = energy_report(at_one)["Demand Charge"]
    assert energy_report(at_three)["Demand Charge"] == pytest.approx(9 * peak, rel=1e-3)
    expected = energy_report(HILLSIDE)["Total Cost"] + 3 * peak
    assert scored(tmp_path, at_three)["energy_cost"] == pytest.approx(expected, rel=1e-4)


def steady(tmp_path, **sections):
    text = inp(
        junctions=["a 0 0", "b 0 50"],
        reservoirs=["r 0"],
        pipes=["p a b 100 300 120"],
        **sections,
    )
    (tmp_path / "net.inp").write_text(text)
    catalogue = [{"diameter_mm": 300, "cost_per_m": 1}]
    problem = {"type": "pipe_sizing", "catalogue": catalogue}
    return {"network": str(tmp_path / "net.inp"), "problem": problem}


def test_a_steady_case_lasts_a_day(tmp_path):
    energy = ["Global Efficiency 80", "Global Price 0.1"]
    spec = steady(tmp_path, pumps=["u r a HEAD c"], curves=["c 50 40"], energy=energy)
    kilowatts = 9.80 * 0.05 * 40 / 0.8
    cost = evaluate(spec, objectives=["energy_cost"]).best.objectives["energy_cost"]
    assert cost == pytest.approx(kilowatts * 24 * 0.1, rel=1e-3)


def test_an_objective_that_would_always_be_zero_is_refused(tmp_path):
    unpriced = steady(tmp_path, pumps=["u r a HEAD c"], curves=["c 50 40"])
    with pytest.raises(InputError, match=r"no pump has a price.*`tariff`"):
        evaluate(unpriced, objectives=["energy_cost"])
    with pytest.raises(InputError, match="no pumps"):
        evaluate(steady(tmp_path, valves=["v r a 300 TCV 1"]), objectives=["energy"])
