"""What the engine leaves to EPANET, it leaves by name."""

import pytest

from native_tasks import as_it_stands, compare
from networks import inp, network
from wdnopt_core import Levers, Loading, Settings, Task
from wdnopt_native import Native

PLAIN = {
    "junctions": ["j 0 10", "k 0 5"],
    "reservoirs": ["r 50"],
    "pipes": ["a r j 500 200 120", "b j k 500 200 120"],
}


@pytest.mark.parametrize(
    ("sections", "words"),
    [
        ({"valves": ["v j k 200 GPV c 0"], "curves": ["c 0 9", "c 9 1"]}, "curve of GPV v"),
        ({"valves": ["v j k 200 PCV 50 2 c"], "curves": ["c 0 0", "c 60 9"]}, "curve of PCV v"),
    ],
)
def test_steady_refusals(sections, words):
    assert words in Native().refusal(as_it_stands(inp(**PLAIN | sections)))


@pytest.mark.parametrize(
    ("sections", "words"),
    [
        (
            {
                "valves": ["v j k 99 TCV 5 0"],
                "rules": ["RULE more", "IF LINK v STATUS IS OPEN", "THEN LINK v SETTING IS 9"],
            },
            "rule more reads the status of TCV v",
        ),
        (
            {"rules": ["RULE odd", "IF SYSTEM TIME > 2", "THEN LINK b STATUS IS ACTIVE"]},
            "rule odd has an action that neither",
        ),
        ({"controls": ["LINK b CLOSED IF NODE r ABOVE 2"]}, "the level of reservoir r"),
        (
            {
                "emitters": ["k 1"],
                "rules": ["RULE big", "IF JUNCTION k DEMAND > 2", "THEN LINK b STATUS IS CLOSED"],
            },
            "rule big reads the pressure-driven outflow of node k",
        ),
    ],
)
def test_extended_refusals(sections, words):
    net = network(inp(**PLAIN | {"times": ["Duration 4"]} | sections))
    assert words in Native().refusal(Task(net, Levers(), Loading()))


@pytest.mark.parametrize("status", ["Open", "Closed"])
def test_any_valve_with_a_fixed_status_is_solved(status):
    text = inp(**PLAIN, valves=["v j k 100 PBV 5 2"], status=[f"v {status}"])
    ours, _ = compare(as_it_stands(text), Settings.unchanged())
    assert bool(ours.flow[0, 0, 2]) == (status == "Open")


def test_own_constants_need_hazen_williams():
    task = as_it_stands(inp(**PLAIN, options=["Units LPS", "Headloss D-W"]))
    assert "Darcy-Weisbach" in Native(hazen_williams={"coefficient": 10.5}).refusal(task)
