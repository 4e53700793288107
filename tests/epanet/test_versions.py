"""A difference between EPANET 2.2 and 2.3 is named exactly where the two engines show one."""

import numpy as np
import pytest

from networks import inp, network, replay
from old_epanet import RefusedError, replay_2_2

BASE = {
    "junctions": ["a 0 5", "b 0 5"],
    "reservoirs": ["r 60"],
    "pipes": ["p r a 1000 150 120", "q a b 1000 80 120", "twin a b 1000 80 120"],
    "times": ["Duration 1:00"],
}
RULE = ["RULE r", "IF NODE a PRESSURE > {}", "THEN PIPE q STATUS IS CLOSED"]


def differences(text):
    """What is said, once the engines have shown whether anything should be."""
    said = network(text).version_differences
    try:
        old, new = replay_2_2(text), replay(text)
    except RefusedError:
        assert "2.2 cannot open" in said[-1]
        return said
    assert not any("cannot open" in sentence for sentence in said)
    alike = old.times == new.times and np.allclose(
        list(old.head.values()), list(new.head.values()), rtol=0, atol=1e-5
    )
    if network(text).units.metric and network(text).units.pressure == "m":
        alike = alike and np.allclose(old.pressure["a"], new.pressure["a"])
    assert bool(said) != alike or "specific gravity" in said[0]
    return said


@pytest.mark.parametrize("gravity", [1, 1.2])
@pytest.mark.parametrize("pressure", ["PSI", "KPA", "METERS", "BAR", "FEET"])
@pytest.mark.parametrize("unit", ["LPS", "GPM"])
def test_every_use_of_pressure_in_every_unit(unit, pressure, gravity):
    options = [f"Units {unit}", f"Pressure {pressure}", f"Specific Gravity {gravity}"]
    base = BASE | {"options": options}
    if unit == "GPM":
        base["pipes"] = ["p r a 1000 2 120", "q a b 1000 1 120", "twin a b 1000 1 120"]
    uses = [
        {},
        {"emitters": ["b 0.3"]},
        {"valves": ["v a b 100 PBV 1"]},
        {"options": [*options, "Demand Model PDA", "Required Pressure 900"]},
    ]
    if pressure not in ("BAR", "FEET"):
        # Between the two readings of the pressure, wherever they differ.
        text = inp(**base)
        new, old = replay(text).pressure["a"][0], replay_2_2(text).pressure["a"][0]
        level = (new + old) / 2 + 0.1
        uses.append({"controls": [f"LINK q CLOSED IF NODE a ABOVE {level}"]})
        uses.append({"rules": [line.format(level) for line in RULE]})
    for use in uses:
        differences(inp(**base | use))


@pytest.mark.parametrize(
    ("sections", "words"),
    [
        ({"pumps": ["u r b POWER 1"]}, "pump u 1.341 times"),
        ({"leakage": []}, "[LEAKAGE]"),
        ({"options": ["Units LPS", "Backflow Allowed Yes"]}, "BACKFLOW"),
        ({"options": ["Units CMS"]}, "CMS"),
        ({"valves": ["v a b 100 PCV 50"]}, "PCV"),
        ({"valves": ["v a b 100 TCV"]}, "too few values"),
        ({"junctions": ["a", "b 0 5"]}, "too few values on line 2"),
        ({"controls": ["LINK q CLOSED AT TIME 0 DISABLED"]}, "DISABLED on line"),
        ({"controls": ["LINK q CLOSED AT CLOCKTIME 12 AM DISABLED"]}, "obeys the control"),
        ({"controls": ["LINK q CLOSED IF NODE r ABOVE -1 DISABLED"]}, "obeys the control"),
        ({"rules": [*(line.format(1) for line in RULE), "DISABLED"]}, "DISABLED on line"),
    ],
)
def test_what_only_2_3_knows(sections, words):
    (sentence,) = differences(inp(**BASE | sections))
    assert words in sentence


@pytest.mark.parametrize(
    "sections",
    [
        {"pumps": ["u r b POWER 1"], "options": ["Units GPM"]},
        {"controls": ["LINK q CLOSED IF NODE a ABOVE 1 DISABLED"]},
        {"curves": ["c 1 1 PUMP"]},
    ],
)
def test_a_file_that_both_read_alike_gets_no_sentence(sections):
    assert differences(inp(**BASE | sections)) == ()


def test_bare_numbers_run_only_in_2_2():
    text = inp(**BASE, pumps=["u r b 1"])
    assert replay_2_2(text).flow["u"][0] > 0
    with pytest.raises(AssertionError, match="EPANET error"):
        replay(text)
    assert "2.3 cannot run" in network(text).version_differences[0]
