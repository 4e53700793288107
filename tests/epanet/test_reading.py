import numpy as np
import pytest

from networks import inp, network, replay
from studies import hazen_williams, main_text
from wdnopt_core import Action, Edits, InputError, Levers, Loading, Settings, Task, read_network
from wdnopt_epanet import Epanet, InpFormat, toolkit

# Litres a second in one of each unit.
FLOW_UNITS = {
    "CFS": 28.316847, "GPM": 0.0630902, "MGD": 43.812636, "IMGD": 52.616782, "AFD": 14.276410,
    "LPS": 1, "LPM": 1 / 60, "MLD": 11.574074, "CMH": 1 / 3.6, "CMD": 1 / 86.4, "CMS": 1000,
}  # fmt: skip


def heads(read, loading=None):
    simulator = Epanet().prepare(Task(read, Levers(), loading or Loading.peak(read)))
    solved = simulator.run(Settings.unchanged())
    assert solved.converged.all()
    return dict(zip(read.nodes.ids, solved.head[0].T, strict=True))


@pytest.mark.parametrize("unit", FLOW_UNITS)
def test_every_flow_unit_is_read_into_si(unit):
    length, diameter = (1, 1) if list(FLOW_UNITS).index(unit) > 4 else (0.3048, 25.4)
    read = network(
        inp(
            junctions=[f"a 0 {20 / FLOW_UNITS[unit]}"],
            reservoirs=[f"r {50 / length}"],
            pipes=[f"p r a {1000 / length} {150 / diameter} 130"],
            options=[f"Units {unit}"],
        )
    )
    assert read.demand_at(0)[0] == pytest.approx(0.02)
    assert heads(read)["a"][0] == pytest.approx(50 - hazen_williams(20, 1000, 150), abs=3e-3)


def named(name):
    pipes = [f"ra r {name} 1000 150 130", f"ab {name} b 500 100 130"]
    return f"[TITLE]\n{name}\n" + main_text(
        junctions=[f"{name} 0 10 ;{name}", "b 0 10"], pipes=pipes
    )


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Estação", "utf-8"),
        ("Estação", "utf-8-sig"),
        ("Estação", "utf-16"),
        ("Estação", "utf-16-be"),
        ("Estação", "cp1252"),
        ("né" * 15, "cp1252"),
        ("水厂1", "gbk"),
    ],
)
def test_any_encoding_and_line_end(name, encoding, ending):
    data = (named(name).replace("\n", ending) + "\0\0").encode(encoding)
    read = network(data)
    assert (read.nodes.ids[0], read.title) == (name, name)
    assert heads(read)[name][0] == pytest.approx(50 - hazen_williams(20, 1000, 150), abs=1e-3)
    assert InpFormat().write(read.source, Edits()) == data


def test_an_accented_path(tmp_path):
    path = tmp_path / "São João 水" / "rede.inp"
    path.parent.mkdir()
    path.write_text(main_text())
    assert read_network(path).links.ids == ("ra", "ab")


def test_no_units_line_means_gpm_and_says_so():
    read = network(main_text(options=[]))
    assert read.units.flow == "gpm"
    assert "GPM" in read.notes[0]


@pytest.mark.parametrize("power", ["POWER 1", "1"])
def test_a_kilowatt_lifts_ten_litres_a_second_by_ten_metres(power):
    read = network(inp(junctions=["a 0 10"], reservoirs=["r 0"], pumps=[f"p r a {power}"]))
    assert read.pumps[0].power == pytest.approx(1000)
    assert heads(read)["a"][0] == pytest.approx(1000 / (9810 * 0.01), abs=0.02)


def test_horsepower_is_left_alone():
    text = inp(
        junctions=["a 0 99"], reservoirs=["r 0"], pumps=["p r a POWER 2"], options=["Units GPM"]
    )
    assert heads(network(text))["a"][0] == pytest.approx(
        replay(text).head["a"][0] * 0.3048, abs=1e-3
    )


def test_an_old_pump_curve_passes_through_its_design_point():
    read = network(inp(junctions=["a 0 10"], reservoirs=["r 0"], pumps=["p r a 40 10"]))
    assert heads(read)["a"][0] == pytest.approx(40, abs=1e-3)


@pytest.mark.parametrize("control", ["AT TIME 0", "IF NODE a ABOVE 1"])
@pytest.mark.parametrize("loading", [None, Loading()])
def test_a_disabled_control_does_nothing(control, loading):
    read = network(main_text(controls=[f"LINK ab CLOSED {control} DISABLED"]))
    assert read.controls == ()
    assert heads(read, loading)["b"][0] > 30


def test_a_network_file_cannot_write_files(tmp_path):
    options = ["Units LPS", f"Hydraulics Save {tmp_path / 'h'}"]
    heads(network(main_text(options=options, report=[f"File {tmp_path / 'r'}"])))
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("ab a b", "ab a c", r"line 10: undefined node c.*\n +ab a c 500 100 130"),
        ("500 100", "500 -100", r"line 10: illegal numeric value -100"),
        ("b 0 10", "a 0 10", r"line 3: duplicate ID"),
        ("[PIPES]", "[PIPS]", r"line 8: .*\[PIPS\]"),
        ("500", "5" * 400, r"line 10: .*too long"),
        (main_text(), "id,length\n1,2", "not an EPANET input file"),
    ],
    ids=["node", "size", "twice", "section", "long", "csv"],
)
def test_a_parse_error_shows_the_line(old, new, message):
    with pytest.raises(InputError, match=f"test.inp.*{message}"):
        network(main_text().replace(old, new))


def test_the_wrong_epanet_package_is_named(monkeypatch):
    monkeypatch.setattr(toolkit, "find_spec", lambda name: np.__spec__)
    with pytest.raises(InputError, match="owa-epanet"):
        toolkit.library.__wrapped__()


def test_every_public_network_opens_and_exports_untouched(data):
    paths = sorted(data.glob("*/*.inp"))
    assert paths
    for path in paths:
        read = read_network(path)
        assert np.isfinite(list(heads(read).values())).all(), path.name
        assert InpFormat().write(read.source, Edits()) == path.read_bytes()


def test_rules_are_read_into_si():
    read = network(
        inp(
            junctions=["a 0 100", "b 0 100"],
            tanks=["t 100 10 0 20 30 0 shape"],
            pipes=["p t a 100 8 130"],
            valves=["v a b 8 PRV 30"],
            curves=["shape 0 0", "shape 20 1000"],
            rules=[
                "RULE one",
                "IF TANK t LEVEL BELOW 10",
                "OR SYSTEM CLOCKTIME >= 6 PM",
                "AND VALVE v STATUS NOT ACTIVE",
                "AND LINK p FLOW > 100",
                "AND TANK t DRAINTIME <= 2",
                "THEN VALVE v SETTING IS 43.33",
                "ELSE PIPE p STATUS IS CLOSED",
                "PRIORITY 3",
            ],
            times=["Rule Timestep 0:02"],
            options=["Units GPM", "Required Pressure 4.333", "Backflow Allowed No"],
        )
    )
    (rule,) = read.rules
    assert [
        (p.joined_by, p.node, p.link, p.variable, p.relation, p.value) for p in rule.premises
    ] == [
        ("and", "t", None, "level", "<", pytest.approx(3.048)),
        ("or", None, None, "clock", ">=", 18 * 3600),
        ("and", None, "v", "status", "<>", "active"),
        ("and", None, "p", "flow", ">", pytest.approx(0.00630902)),
        ("and", "t", None, "drain_time", "<=", 7200),
    ]
    assert rule.then == (Action("v", True, pytest.approx(30.48)),)
    assert (rule.otherwise, rule.priority) == ((Action("p", False),), 3)
    assert (read.times.rule_step, read.emitter_backflow) == (120, False)
    assert read.pressure_demand.required == pytest.approx(3.048)
    assert read.tanks[0].volume(6.096) == pytest.approx(28.316847)


@pytest.mark.parametrize(("unit", "diameter"), [("LPS", 300), ("GPM", 12)])
def test_a_pipes_leakage_is_what_epanet_loses(unit, diameter):
    text = inp(
        junctions=["a 0 0"],
        reservoirs=["r 50"],
        pipes=[f"p r a 700 {diameter} 130"],
        leakage=["p 2 0.05"],
        options=[f"Units {unit}"],
    )
    read, run = network(text), replay(text, 1e-8)
    (fixed, growing), pressure = read.pipe_leaks[0], run.head["a"][0] * read.units.factor("length")
    lost = run.flow["p"][0] * FLOW_UNITS[unit] / 1000
    assert fixed * pressure**0.5 + growing * pressure**1.5 == pytest.approx(lost, rel=1e-4)


def test_a_control_on_a_general_purpose_valve_keeps_its_status():
    text = inp(
        junctions=["a 0 0", "b 0 5"],
        reservoirs=["r 50"],
        pipes=["in r a 100 200 120", "beside a b 900 100 120"],
        valves=["v a b 200 GPV c 0"],
        curves=["c 0 0", "c 20 2"],
        controls=["LINK v CLOSED AT TIME 1", "LINK v OPEN AT TIME 2"],
    )
    assert [control.is_open for control in network(text).controls] == [False, True]
