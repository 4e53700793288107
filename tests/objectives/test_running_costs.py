import numpy as np
import pytest

from fronts import value
from networks import inp, replay
from wdnopt_core import InputError


def valved(setting=40, **more):
    """The one junction with demand stands at the valve's setting."""
    return inp(
        junctions=["a 0 0", "b 0 50"],
        reservoirs=["r 90"],
        pipes=["1 r a 100 300 120"],
        valves=[f"v a b 300 PRV {setting}"],
        **more,
    )


def test_leakage_from_an_emitter():
    assert value(valved(49, emitters=["b 0.5"]), "leakage") == pytest.approx(0.5e-3 * 7, rel=1e-3)


def test_leakage_from_pipes_is_what_enters_less_what_is_drawn():
    text = valved(leakage=["1 30 0.1"])
    lost = replay(text, accuracy=1e-8).flow["1"][0] - 50
    assert lost > 0.1
    assert value(text, "leakage") == pytest.approx(lost / 1000, rel=1e-2)


def test_leakage_over_a_run_is_its_mean_over_time():
    text = inp(
        junctions=["a 0 30 day"],
        reservoirs=["r 60"],
        pipes=["1 r a 2000 200 120"],
        emitters=["a 0.4"],
        patterns=["day 0.2 1.5 1"],
        times=["Duration 3"],
    )
    hourly = 0.4e-3 * np.sqrt(replay(text).pressure["a"][:3])
    assert value(text, "leakage", loading="extended") == pytest.approx(hourly.mean(), rel=1e-3)


def test_correas_estimate():
    """A mean pressure 17.7% lower, with N1 = 2, takes losses from 30% to 20.3%."""
    estimate = {"type": "leakage", "loss_share": "30%", "n1": 2, "reference_pressure": "50 m"}
    assert value(valved(50 * 0.823), estimate) / 0.050 == pytest.approx(0.203, abs=5e-4)


def test_the_estimate_is_scaled_from_the_network_as_it_stands():
    text = inp(junctions=["a 0 30"], reservoirs=["r 60"], pipes=["1 r a 900 150 120"])
    before, after = (replay(t).pressure["a"][0] for t in (text, text.replace("150", "300")))
    estimate = {"type": "leakage", "loss_share": 0.2, "n1": 1.5}
    assert value(text, estimate) == pytest.approx(0.2 * 0.030)
    assert value(text, estimate, design={"1": "300 mm"}) == pytest.approx(
        0.2 * 0.030 * (after / before) ** 1.5, rel=1e-4
    )


PUMPED = inp(
    junctions=["a 0 0", "b 0 20"],
    reservoirs=["r 0"],
    pipes=["1 a b 1000 200 120"],
    pumps=["p r a HEAD lift"],
    curves=["lift 20 50"],
    energy=["Global Efficiency 80", "Global Price 0.1"],
    emitters=["b 1e-6"],
)


@pytest.mark.parametrize(
    ("options", "price", "annuity"),
    [
        ({}, 0.1, 12.4622),
        ({"years": 30, "discount_rate": "8%", "energy_price": 0.25}, 0.25, 11.2578),
        ({"years": 7, "discount_rate": 0}, 0.1, 7),
    ],
)
def test_lifetime_cost_of_energy(options, price, annuity):
    """The annuity factors are those of any interest table."""
    kilowatts = 9.81 * 0.020 * 50 / 0.8
    running = value(PUMPED, {"type": "lifetime_cost", **options}) - 1000 * 20
    assert running == pytest.approx(annuity * 8760 * kilowatts * price, rel=2e-3)


def test_lifetime_cost_of_lost_water():
    objective = {"type": "lifetime_cost", "water_price": 0.5, "leakage": {"loss_share": "10%"}}
    cubic_metres_a_year = 0.005 * 86400 * 365
    assert value(valved(), objective) == pytest.approx(
        100 * 30 + 12.4622 * 0.5 * cubic_metres_a_year, rel=1e-5
    )


@pytest.mark.parametrize(
    ("text", "objective", "message"),
    [
        (valved(), "leakage", "no emitters.*loss_share"),
        (PUMPED, {"type": "leakage", "n1": 2}, "Add a `loss_share`"),
        (
            valved().replace("100 300", "9000 20"),
            {"type": "leakage", "loss_share": 0.3},
            "reference_pressure",
        ),
        (valved(), "lifetime_cost", "water_price"),
        (valved(), {"type": "lifetime_cost", "water_price": 1}, r"\[0\]\.leakage: .*loss_share"),
        (PUMPED.replace("Price 0.1", "Price 0"), "lifetime_cost", "energy_price"),
        (PUMPED, {"type": "lifetime_cost", "leakage": {}}, "water_price"),
    ],
    ids=range(7),
)
def test_what_cannot_be_scored_is_refused_with_a_mend(text, objective, message):
    with pytest.raises(InputError, match=message):
        value(text, objective)
