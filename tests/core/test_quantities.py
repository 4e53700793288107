import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from networks import inp, network, replay
from wdnopt_core import Quantity, Units


@pytest.mark.parametrize(
    ("text", "dimension", "si"),
    [
        ("30 m", "pressure", 30),
        ("100ft", "length", 30.48),
        ("12 in", "diameter", 0.3048),
        ("25 km", "length", 25_000),
        ("36 m3/h", "flow", 0.01),
        ("36 m³/h", "flow", 0.01),
        ("10 lps", "flow", 0.01),
        ("1000 GPM", "flow", 0.0630902),
        ("5 m/km", "gradient", 0.005),
        ("15 min", "time", 900),
        ("18:30", "time", 66_600),
        ("3.048 per ft", "per_length", 10),
    ],
)
def test_a_quantity_is_read_in_its_unit(text, dimension, si):
    assert Quantity.parse(text, dimension).si(Units()) == pytest.approx(si)


def test_a_bare_number_is_in_the_files_unit():
    assert Quantity.parse(12, "diameter").si(Units("gpm", "psi")) == pytest.approx(0.3048)
    assert Quantity.parse(12, "diameter").si(Units("L/s", "m")) == pytest.approx(0.012)


@pytest.mark.parametrize("unit", ["PSI", "KPA", "METERS", "BAR", "FEET"])
def test_pressure_is_converted_as_epanet_shows_it(unit):
    options = ["Units LPS", f"Pressure {unit}", "Specific Gravity 1.1"]
    text = inp(junctions=["a 0 0"], reservoirs=["r 50"], pipes=["p r a 9 99 99"], options=options)
    shown = replay(text).pressure["a"][0]
    assert Quantity.parse(shown, "pressure").si(network(text).units) == pytest.approx(50)


@pytest.mark.parametrize("text", ["30 m/s", "1,5 m", "thirty", "1e999 m", "", "30 m 5"])
def test_what_is_not_a_pressure_is_refused(text):
    with pytest.raises(ValueError, match="psi"):
        Quantity.parse(text, "pressure")


@given(st.floats(0, 1e6), st.sampled_from(["m", "ft", "mm", "in"]))
def test_a_quantity_survives_being_written(number, unit):
    again = Quantity.parse(Quantity(number, unit, "length"), "length")
    assert again.unit == unit
    assert np.isclose(again.number, number)
