import pytest

from hydrants import failing_hydrants, fire_study, town, with_fire
from studies import hazen_williams, main_text, sizing
from wdnopt_core import InputError, evaluate, run

TOWN = town()


def fire_table(result):
    table = result.best.details.tables["fire_flow"]
    return {
        name: {column.name: column.values[row] for column in table.columns}
        for row, name in enumerate(table["id"])
    }


def by_bisection(hydrant):
    low, high = 0, 400
    while high - low > 0.002 * high:
        middle = (low + high) / 2
        pressure = with_fire(TOWN, hydrant, middle)
        low, high = (middle, high) if min(pressure.values()) >= 20 else (low, middle)
    return low / 1000, f"node {min(pressure, key=pressure.get)}"


def test_the_table_agrees_with_plain_epanet():
    table = fire_table(evaluate(fire_study(TOWN)))
    assert {name for name in table if not table[name]["passes"]} == set(failing_hydrants(TOWN))
    for name, row in table.items():
        flow, limited_by = by_bisection(name)
        assert row["residual_pressure"] == pytest.approx(with_fire(TOWN, name, 20)[name], abs=0.01)
        assert (row["available_flow"], row["limited_by"]) == (
            pytest.approx(flow, 0.005),
            limited_by,
        )


def test_a_run_gives_before_and_after_and_maps_both(tmp_path):
    result = run(fire_study(TOWN, budget={"evaluations": 3000}), tmp_path)
    rows = fire_table(result).values()
    assert all(row["passes"] and row["available_flow"] > 0.0199 for row in rows)
    assert {row["id"] for row in rows if not row["passes_today"]} == set(failing_hydrants(TOWN))
    assert result.baseline.details.node_layers["hydrant"].values.count("fails") == 7
    assert result.best.details.node_layers["hydrant"].values.count("passes") == 14
    assert "Hydrants that fail: 0 of 14, against 7 today" in str(result)
    assert (tmp_path / "fire_flow.csv").read_text().startswith("id,required_flow_l_per_s,")


def fires(fire_flow, text=None, **keys):
    problem = {"works": [{"pipes": "all", "actions": ["leave", "duplicate"]}]}
    text = text or main_text(tags=["NODE a school"])
    return evaluate(sizing(text, "20 m", problem, loading=[{"fire_flow": fire_flow}], **keys))


def test_a_table_beats_a_tag_which_beats_one_flow_for_all():
    def required(**fire_flow):
        return {k: row["required_flow"] for k, row in fire_table(fires(fire_flow)).items()}

    tag, table = {"school": "8 L/s"}, [{"id": "a", "flow_l_per_s": 9}]
    assert required(by_tag=tag) == {"a": 0.008}
    assert required(flow="1 L/s", nodes="all", by_tag=tag) == {"a": 0.008, "b": 0.001}
    assert required(by_tag=tag, table=table) == {"a": pytest.approx(0.009)}


@pytest.mark.parametrize(
    ("fire_flow", "message"),
    [
        ({"flow": "1 L/s"}, "go together"),
        ({}, "or a `table`"),
        ({"by_tag": {"shool": "1 L/s"}}, "no junction has the tag 'shool'.*school"),
        ({"table": [{"id": "r", "flow_l_per_s": 9}]}, "only a junction can be a hydrant"),
    ],
)
def test_hydrants_that_cannot_be_are_refused(fire_flow, message):
    with pytest.raises(InputError, match=message):
        fires(fire_flow)


def test_a_pipe_limits_the_flow_where_it_reaches_its_velocity_first():
    limits = [{"type": "min_pressure", "value": "1 m"}, {"type": "max_velocity", "value": "2 m/s"}]
    row = fire_table(fires({"flow": "1 L/s", "nodes": "b"}, constraints=limits))["b"]
    assert row["limited_by"] == "link ab"
    assert row["available_flow"] == pytest.approx(2 * 3.14159 * 0.05**2 - 0.01, 0.005)


def test_a_node_that_fails_with_no_fire_is_named():
    at_b = 50 - hazen_williams(20, 1000, 150) - hazen_williams(10, 500, 100)
    limits = [{"type": "min_pressure", "value": f"{at_b + 1} m"}]
    result = fires({"flow": "1 L/s", "nodes": "a"}, constraints=limits)
    assert fire_table(result)["a"]["available_flow"] == 0
    assert "a limit fails at node b with no fire at all" in str(result)


def test_too_many_cases_to_hold_are_still_all_checked(monkeypatch):
    spec = fire_study(TOWN, budget={"evaluations": 3000})
    whole = run(spec)
    monkeypatch.setattr("wdnopt_core.runtime.confirming.tightest._MOST_VALUES", 100)
    monkeypatch.setattr("wdnopt_core.runtime.confirming.tightest._VALUES_REPORTED", 100)
    narrowed = run(spec)
    assert any("tightest of 14 cases" in note for note in narrowed.notes)
    assert narrowed.best.margins == whole.best.margins
    assert fire_table(narrowed) == fire_table(whole)
    assert not narrowed.baseline.feasible
    assert "partly_confirmed" not in [caution.kind for caution in narrowed.cautions]

    monkeypatch.setattr("wdnopt_core.runtime.confirming.overtime._SECONDS", -1e9)
    hurried = run(spec, budget={"evaluations": 3000, "seconds": 1000})
    assert "partly_confirmed" in [caution.kind for caution in hurried.cautions]
    assert {row["available_flow"] for row in fire_table(hurried).values()} == {None}
