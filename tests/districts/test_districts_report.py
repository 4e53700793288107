"""Sizes, prices and savings, against hand calculations."""

from dataclasses import replace

import pytest

from districts import METER, solved, spec, town
from networks import network, replay
from wdnopt_core import InputError, PipeEdit, evaluate, run
from wdnopt_districts.reporting.audit import audit

RING = [
    ("main0", "r", "m0", 100, 400),
    ("main1", "m0", "m1", 100, 400),
    ("in0", "m0", "n0", 300, 152.4),
    ("a", "n0", "n1", 400, 150),
    ("b", "n1", "n2", 2000, 160),
    ("in1", "m1", "n2", 500, 200),
]
BOTH = {"inlets": ["in0", "in1"]}
CONNECTIONS = [{"id": "n0", "connections": 100}, {"id": "n2", "connections": 700}]


def limit(kind, value):
    return [{"type": kind, "value": value}]


def test_the_tables():
    result = evaluate(spec(town(RING), connections=CONNECTIONS), design=BOTH)
    districts, devices = (result.best.details.tables[name] for name in ("districts", "devices"))
    row = {inlet: row for row, inlet in enumerate(districts["main_inlet"])}["in0"]
    assert districts["length"][row] == 300 + 400 + 2000 / 2
    assert districts["demand"][row] == pytest.approx(0.010)
    assert (districts["connections"][row], districts["nodes"][row]) == (100, 2)
    pressure = replay(result.network_bytes()).pressure
    assert districts["min_pressure"][row] == pytest.approx(pressure["n1"][0], abs=1e-3)
    # 6 in is a nominal 150 mm; 160 mm takes the next size up.
    costs = dict(zip(devices["id"], devices["cost"], strict=True))
    assert costs == {"in0": 13706, "in1": 15554, "b": 4104}
    assert result.best.objectives["cost"] == sum(costs.values())
    assert sum(result.best.details.tables["bill_of_quantities"]["cost"]) == sum(costs.values())
    layers = result.best.details.link_layers
    assert layers["device"].values == [None, None, "meter", None, "valve", "meter"]


@pytest.mark.parametrize("where", ["problem", "objective"])
def test_leakage_scales_with_mean_pressure(where):
    losses = {"loss_share": "20%", "n1": 2}
    study = spec(town(RING))
    if where == "problem":
        study["problem"] |= losses
    else:
        study["objectives"] = [{"type": "leakage", **losses}]
    result = evaluate(study, design={"inlets": ["in0"]})
    before, after = (
        sum(replay(text).pressure[node][0] for node in ("n0", "n1", "n2")) / 3
        for text in (town(RING), result.network_bytes())
    )
    lost = [0.003, 0.003 * (after / before) ** 2]
    details = result.best.details
    assert details.tables["before_and_after"]["mean_pressure"] == pytest.approx(
        [before, after], 1e-4
    )
    assert details.tables["before_and_after"]["leakage"] == pytest.approx(lost, 1e-4)
    saved = next(figure for figure in details.figures if figure.label == "Water saved a day")
    assert saved.value == pytest.approx((lost[0] - lost[1]) * 86400, 1e-3)


def test_the_files_own_emitters_are_used():
    result = evaluate(spec(town(RING, emitters=["n2 0.5"])), design={"inlets": ["in0"]})
    pressure = replay(result.network_bytes()).pressure["n2"][0]
    leakage = result.best.details.tables["before_and_after"]["leakage"][1]
    assert leakage == pytest.approx(0.0005 * pressure**0.5, 1e-3)


@pytest.mark.parametrize(
    ("more", "options", "count"),
    [
        ((), {}, 1),
        (limit("max_district_length", "3.1 km"), {}, 2),
        (limit("max_district_length", "3.2 km"), {}, 1),
        (limit("max_district_demand", "10 L/s"), {}, 2),
        (limit("max_district_connections", 700), {"connections": CONNECTIONS}, 2),
        (limit("max_district_connections", 1000), {"demand_per_connection": "0.01 L/s"}, 2),
    ],
)
def test_a_greatest_size_splits_the_ring(more, options, count):
    assert len(solved(spec(town(RING), more=more, **options))[1].members) == count


@pytest.mark.parametrize(
    ("kind", "value", "spare"),
    [("length", "1.6 km", -100), ("demand", "6 L/s", -0.001), ("connections", 150, -50)],
)
def test_a_least_size_names_the_district(kind, value, spare):
    study = spec(town(RING), more=limit(f"min_district_{kind}", value), connections=CONNECTIONS)
    margin = evaluate(study, design=BOTH).best.margins[0]
    assert margin.element.startswith("district D")
    assert margin.spare == pytest.approx(spare)


def test_a_stub_too_small_for_a_district_can_join_the_trunk():
    text = town([*RING, ("stub", "m1", "n3", 20, 100)])
    least = limit("min_district_length", "1 km")
    assert "absorb_small_areas" in run(spec(text, more=least)).notes[-1]
    result, written = solved(spec(text, more=least, absorb_small_areas=True))
    assert written.district["n3"] == "trunk"
    assert result.best.objectives["cost"] == METER[150] + 4104


def test_connections_must_be_given_to_be_limited():
    with pytest.raises(InputError, match=r"constraints\[2\].*`demand_per_connection`"):
        run(spec(more=limit("max_district_connections", 5000)))


def test_the_audit_finds_each_kind_of_fault():
    ring, sound = network(town(RING)), evaluate(spec(town(RING)), design=BOTH).best.edits
    shut, tags = PipeEdit(is_open=False), sound.node_tags
    assert audit(ring, sound) == []
    faults = {
        "link b crosses a boundary": {"pipes": {}},
        "node n2 is not fed": {"pipes": {"b": shut, "in1": shut}},
        "node n1 is neither": {"node_tags": {n: t for n, t in tags.items() if n != "n1"}},
        "is not connected": {"node_tags": {**tags, "n2": tags["n0"]}},
    }
    for fault, change in faults.items():
        assert fault in " ".join(audit(ring, replace(sound, **change)))


@pytest.mark.parametrize("duration", ["0", "24:00"])
@pytest.mark.parametrize("emitters", [[], ["n2 0.5"]])
def test_water_saved_is_summed_over_the_day(duration, emitters):
    """Half the day at 0.2 of the demand and half at 1.6, against a steady run of each."""

    def lost(text):
        runs = [replay(text.replace("1 0.2 1.6", f"1 {factor}")).pressure for factor in (0.2, 1.6)]
        if emitters:
            return sum(0.0005 * each["n2"][0] ** 0.5 for each in runs) / 2
        return sum(each[node][0] for each in runs for node in ("n0", "n1", "n2"))

    times = [f"duration {duration}", "pattern timestep 12:00"]
    text = town(RING, patterns=["1 0.2 1.6"], times=times, emitters=emitters)
    result = evaluate(spec(text), design={"inlets": ["in0"]})
    before, after = lost(text), lost(result.network_bytes().decode())
    saved = before - after if emitters else 0.3 * 0.9 * 0.015 * (1 - after / before)
    figures = {figure.label: figure.value for figure in result.best.details.figures}
    assert figures["Water saved a day"] == pytest.approx(saved * 86400, rel=2e-3, abs=2e-3)


@pytest.mark.parametrize("trunk", ["auto", {"min_diameter": "300 mm"}])
def test_a_trunk_that_is_found_already_is_not_advised(trunk):
    """No district can be both longer than 2.4 km and shorter than 2.41 km."""
    shortest = {"type": "min_district_length", "value": "2.4 km"}
    text = str(run(spec(longest="2.41 km", more=[shortest], trunk=trunk)))
    assert "too large" in text
    assert ("`trunk: auto`" in text) == (trunk != "auto")
