import subprocess
import sys

import epanet
import pytest
import wntr

from networks import inp, replay
from wdnopt_core import InputError, evaluate, read_network, run
from wdnopt_wntr import to_model

CATALOGUE = [{"diameter_mm": 300, "cost_per_m": 1}]


def zoned(flow=1.0, pressure=1.0, options=("Units LPS",), controls=(), rules=(), junction="c"):
    """A pump, a tank and both kinds of valve. The factors turn L/s and metres into other units."""
    return inp(
        junctions=["a 0 0", f"b 5 {8 * flow}", f"{junction} 0 {4 * flow}", "d 0 0", "e 0 0"],
        reservoirs=["r 10"],
        tanks=["t 45 3 0 8 15 0"],
        pipes=["p1 a b 500 300 120", "p2 e t 300 200 120", f"p3 d {junction} 200 150 120"],
        pumps=["pump r a HEAD curve"],
        valves=[f"prv b d 150 PRV {25 * pressure}", f"fcv b e 200 FCV {15 * flow}"],
        curves=[f"curve {30 * flow} 50"],
        controls=[f"LINK prv {20 * pressure} AT TIME 1", *controls],
        rules=["RULE 1", "IF SYSTEM TIME >= 2", f"THEN VALVE fcv SETTING IS {9 * flow}", *rules],
        times=["Duration 3"],
        options=list(options),
    )


def model_of(data, folder):
    path = folder / "given.inp"
    path.write_bytes(data.encode() if isinstance(data, str) else data)
    problem = {"type": "pipe_sizing", "catalogue": CATALOGUE, "pipes": ["p1"]}
    return to_model(evaluate({"network": path, "problem": problem}))


def assert_is_zoned(model, junction="c"):
    expected = replay(zoned())
    results = wntr.sim.WNTRSimulator(model).run_sim()
    for hour in range(4):
        step = expected.times.index(hour * 3600)
        head, flow = results.node["head"].iloc[hour], results.link["flowrate"].iloc[hour]
        assert head[junction] == pytest.approx(expected.head["c"][step], abs=0.01)
        assert flow["pump"] * 1000 == pytest.approx(expected.flow["pump"][step], abs=0.01)


def test_a_library_network_loads_without_importing_wntr():
    program = (
        "import sys, wdnopt_core; network = wdnopt_core.read_network('wntr:net3');"
        "print(network.source.name, len(network.links), 'wntr' in sys.modules)"
    )
    printed = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert printed.stdout.split() == ["wntr:Net3", "119", "False"]


def test_an_unknown_library_network_gets_the_nearest_names():
    with pytest.raises(InputError, match=r"no network 'ky44'.*'ky4'"):
        read_network("wntr:ky44")


def test_a_model_goes_in_and_its_design_comes_back(specs, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    given = wntr.network.WaterNetworkModel(str(specs / "networks" / "two_loop.inp"))
    before = given.to_dict()
    result = run(specs / "two_loop.yaml", network=given, budget={"evaluations": 300}, workers=1)

    model = to_model(result)
    lengths_by_size = [(pipe.length, round(pipe.diameter * 1000, 1)) for _, pipe in model.pipes()]
    rows = (specs / "tables" / "two_loop_pipes.csv").read_text().split()[1:]
    price = {float(row.split(",")[0]): float(row.split(",")[1]) for row in rows}
    cost = sum(length * price[size] for length, size in lengths_by_size)
    assert cost == pytest.approx(result.best.objectives["cost"])
    pressure = wntr.sim.WNTRSimulator(model).run_sim().node["pressure"]
    assert pressure[model.junction_name_list].min(axis=None) > 29.99
    assert given.to_dict() == before
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "data",
    [
        zoned(flow=1e-3, options=["Units CMS"]),
        zoned(pressure=9.80185, options=["Units LPS", "Pressure KPA"]),
        zoned(controls=["LINK pump CLOSED AT TIME 1 DISABLED"]),
        zoned(
            rules=["RULE 2", "IF SYSTEM TIME >= 1", "THEN PUMP pump STATUS IS CLOSED", "DISABLED"]
        ),
        b"\xef\xbb\xbf" + zoned().encode(),
        zoned().encode("utf-16"),
    ],
    ids=["cms", "kpa", "disabled control", "disabled rule", "byte-order mark", "utf-16"],
)
def test_what_wntr_misreads_is_put_right(data, tmp_path):
    assert_is_zoned(model_of(data, tmp_path))


def test_an_accented_id_survives_cp1252(tmp_path):
    assert_is_zoned(model_of(zoned(junction="João").encode("cp1252"), tmp_path), "João")


def test_a_file_saved_by_epanet_2_3(tmp_path):
    (tmp_path / "old.inp").write_text(zoned())
    _, project = epanet.EN_createproject()
    epanet.EN_open(project, str(tmp_path / "old.inp"), str(tmp_path / "report"), "")
    epanet.EN_saveinpfile(project, str(tmp_path / "new.inp"))
    epanet.EN_deleteproject(project)
    assert_is_zoned(model_of((tmp_path / "new.inp").read_bytes(), tmp_path))


def test_a_file_with_no_units_is_in_gallons_and_feet(tmp_path):
    model = model_of(zoned(options=["Trials 50"]), tmp_path)
    assert model.get_link("p2").length == pytest.approx(300 * 0.3048)


def test_pipe_leakage_is_refused_rather_than_dropped(tmp_path):
    with pytest.raises(InputError, match="pipe p2 leaks"):
        model_of(zoned().replace("[END]", "[LEAKAGE]\np2 1 0.5\n[END]"), tmp_path)


def test_a_model_carries_no_time_of_writing_and_no_leak_is_dropped():
    model = wntr.network.WaterNetworkModel("Net1")
    assert b"Created" not in read_network(model).source.data
    model.get_node("11").add_leak(model, area=0.01, start_time=0)
    with pytest.raises(InputError, match="node 11 has a leak"):
        read_network(model)
