"""Readings come from plain EPANET, on a town that is known to differ from its model."""

import re
from datetime import datetime, timedelta

import numpy as np
import pytest

from networks import SPECS, inp, network, replay
from old_epanet import replay_2_2
from studies import hazen_williams
from wdnopt_core import InputError, Result, Study, evaluate, run, summary

VALLEY = (SPECS / "networks" / "valley.inp").read_text("utf-8").replace("24:00", "47:00")
LOGGERS = ["ridge", "cross", "market", "wharf", "lane", "ford", "mill"]
TOLD = "Error of the readings that were not fitted"


def rougher(text, factor):
    pipe = r"(?m)^( \d+ +[a-z]+ +[a-z]+ +\d+ +\d+ +)(\d+)$"
    return re.sub(pipe, lambda match: f"{match[1]}{int(match[2]) * factor}", text)


def rows(text, loggers=LOGGERS, noise=0.01):
    truth, rng = replay(text, accuracy=1e-6), np.random.default_rng(1)
    return [
        {"time": f"{time // 3600}:00"}
        | {name: round(truth.pressure[name][n] + rng.normal(0, noise), 3) for name in loggers}
        for n, time in enumerate(truth.times)
        if time % 3600 == 0
    ]


def spec(folder, table, text=VALLEY, more=(), **options):
    (folder / "model.inp").write_text(text)
    readings = [{"table": table, "measure": "pressure"}, *more]
    problem = {"type": "calibration", "readings": readings, "fit_until": "24 h", **options}
    return {"network": str(folder / "model.inp"), "problem": problem, "workers": 1}


def table(result, name):
    return result.best.details.tables[name]


def test_one_main_gets_the_roughness_worked_out_by_hand(tmp_path):
    text = inp(junctions=["a 0 20"], reservoirs=["r 50"], pipes=["p r a 1000 150 130"])
    readings = [{"time": "0:00", "a": 50 - hazen_williams(20, 1000, 150, c=95)}]
    result = run(spec(tmp_path, readings, text, suspects=False))
    assert network(result.network_bytes()).links.roughness[0] == pytest.approx(95, abs=0.2)


def test_the_exported_file_matches_the_day_that_was_not_fitted(tmp_path):
    truth = rougher(VALLEY, 0.8)
    result = run(spec(tmp_path, rows(truth), roughness={"by": "size"}), tmp_path / "out")
    found, true = replay_2_2(result.network_bytes()).pressure, replay(truth).pressure
    assert max(np.abs(found[name] - true[name]).max() for name in true) < 0.05
    assert table(result, "suspects")["id"] == []
    assert all(table(result, "criteria")["passes"])
    assert "Closer fit" in dict(summary(Result.load(tmp_path / "out")))
    assert "Saving" not in (tmp_path / "out" / "report.html").read_text("utf-8")


@pytest.mark.parametrize("by", ["material", "age"])
def test_each_material_or_decade_gets_its_own_roughness(tmp_path, by):
    pipes = ["old r a 1000 150 130", "new a b 1000 150 130"]
    text = inp(junctions=["a 0 0", "b 0 20"], reservoirs=["r 80"], pipes=pipes)
    first, second = (hazen_williams(20, 1000, 150, c=c) for c in (90, 120))
    readings = [{"time": "0:00", "a": 80 - first, "b": 80 - first - second}]
    study = spec(tmp_path, readings, text, suspects=False, roughness={"by": by})
    with pytest.raises(InputError, match="`pipe_records`"):
        run(study)
    records = [
        {"id": "old", "material": "CI", "year": 1931},
        {"id": "new", "material": "PE", "year": 1995},
    ]
    fitted = network(run(study, pipe_records=records).network_bytes())
    assert fitted.links.roughness == pytest.approx([90, 120], abs=0.5)


def test_evaluate_gives_the_error_of_the_model_as_it_stands(tmp_path):
    truth = rougher(VALLEY, 0.8)
    result = evaluate(spec(tmp_path, rows(truth, noise=0)))
    model, true = replay(VALLEY).pressure, replay(truth).pressure
    errors = np.array([model[name][:24] - true[name][:24] for name in LOGGERS])
    assert result.best.objectives["misfit"] == pytest.approx(np.sqrt(np.mean(errors**2)), abs=2e-3)
    assert len(result.best.details.timelines) == len(LOGGERS)


def test_roughness_keeps_to_its_bounds(tmp_path):
    result = run(spec(tmp_path, rows(rougher(VALLEY, 0.6)), roughness={"min": 85}, suspects=False))
    assert 85 <= network(result.network_bytes()).links.roughness.min() < 87


def test_a_shut_pipe_is_the_first_suspect_and_spoils_no_roughness(tmp_path):
    truth = VALLEY.replace("[PATTERNS]", "[STATUS]\n7 Closed\n[PATTERNS]")
    result = run(spec(tmp_path, rows(truth)))
    suspects = table(result, "suspects")
    assert (suspects["kind"][0], suspects["id"][0]) == ("valve", "7")
    fitted, given = (network(each).links.roughness for each in (result.network_bytes(), VALLEY))
    assert fitted == pytest.approx(given, rel=0.05)
    assert (
        abs(replay_2_2(result.network_bytes()).flow["7"]).max()
        < 0.05 * replay(VALLEY).flow["7"].max()
    )


def test_a_logger_that_reads_high_is_named(tmp_path):
    readings = [row | {"lane": row["lane"] + 2} for row in rows(VALLEY)]
    suspects = table(run(spec(tmp_path, readings)), "suspects")
    assert [suspects[key][0] for key in ("kind", "id", "size")] == [
        "logger", "lane", "reads 2 m too high",
    ]  # fmt: skip


def test_a_new_leak_gets_its_place_its_size_and_its_start(tmp_path):
    leak = "[DEMANDS]\nbridge 4 day\nbridge 1.5 leak\n[PATTERNS]\nleak" + " 0" * 15 + " 1" * 9
    result = run(spec(tmp_path, rows(rougher(VALLEY, 0.9).replace("[PATTERNS]", leak))))
    first = {name: table(result, "suspects")[name][0] for name in ("kind", "id", "size", "since")}
    assert (first["kind"], first["id"], first["since"]) == ("leak", "bridge", "30:00")
    assert float(first["size"].split()[1]) == pytest.approx(1.5, rel=0.1)
    assert not network(result.network_bytes()).has_leaks


def test_demand_follows_a_meter_by_the_hour(tmp_path):
    truth = VALLEY.replace("0.6 1.4 1.35", "0.6 1.6 1.35")
    flows = replay(truth).flow["1"]
    meter = {"table": [{"time": t, "1": flow} for t, flow in enumerate(flows)], "measure": "flow"}
    result = run(spec(tmp_path, rows(truth), more=[meter], demand={"hourly": True}))
    assert replay_2_2(result.network_bytes()).flow["1"] == pytest.approx(flows, rel=0.01)
    driven = evaluate(spec(tmp_path, rows(truth, noise=0), more=[meter | {"inflow": True}]))
    assert driven.best.objectives["misfit"] < 2e-3


def test_a_hydrant_test_and_a_source_head_drive_the_model(tmp_path):
    truth = VALLEY.replace("hill 105", "hill 103").replace(
        "[PATTERNS]", "[DEMANDS]\nfarm 2 day\nfarm 6 test\n[PATTERNS]\ntest 0 1" + " 0" * 22
    )
    more = [
        {"table": [{"time": time, "farm": 6} for time in (2, 3)], "measure": "hydrant_flow"},
        {"table": [{"time": t, "hill": 103} for t in range(48)], "measure": "head"},
    ]  # fmt: skip
    assert (
        evaluate(spec(tmp_path, rows(truth, noise=0), more=more)).best.objectives["misfit"] < 2e-3
    )


def test_tanks_are_held_to_their_levels_and_the_pump_follows(tmp_path):
    text = (SPECS.parent / "tests/data/faults/growth_unchecked.inp").read_text("utf-8")
    truth = text.replace("T 55 3 ", "T 55 4.9 ").replace(
        "Timestep 1:00\n Pat", "Timestep 0:10\n Pat"
    )
    levels = {"table": rows(truth, ["T"], noise=0), "measure": "level"}
    result = evaluate(spec(tmp_path, rows(truth, "ABC", noise=0), text, [levels]))
    assert result.best.objectives["misfit"] < 0.01


def saved(readings, time, separator=",", mark=".", title="", long=False):
    def line(*cells):
        return separator.join(
            str(c).replace(".", mark) if isinstance(c, float) else c for c in cells
        )

    moments = [time(datetime(2026, 2, 28) + timedelta(hours=n)) for n in range(len(readings))]
    pairs = list(zip(moments, readings, strict=True))
    if long:
        body = [line(t, name, float(row[name])) for name in LOGGERS for t, row in pairs]
        return title + "\n".join([line("Timestamp", "Logger", "Value (m)"), *body])
    head = ["Date", "Time"] if separator in moments[0] else ["Time"]
    body = [line(t, *(float(row[name]) for name in LOGGERS)) for t, row in pairs]
    return title + "\n".join([line(*head, *LOGGERS), *body])


@pytest.mark.parametrize(
    ("pattern", "layout"),
    [
        ("%Y-%m-%dT%H:%M:%SZ", {}),
        ("%d/%m/%Y %H:%M", {"title": "Pressure loggers, valley\n\n"}),
        ("%m/%d/%Y %I:%M %p", {"long": True}),
        ("%d.%m.%Y;%H:%M", {"separator": ";", "mark": ","}),
        ("%d %b %Y %H:%M", {"separator": "\t"}),
        ("%H:%M", {}),
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(tmp_path, pattern, layout):
    readings = rows(rougher(VALLEY, 0.8))
    (tmp_path / "loggers.csv").write_text(saved(readings, lambda t: t.strftime(pattern), **layout))
    plain, other = (evaluate(spec(tmp_path, t)) for t in (readings, str(tmp_path / "loggers.csv")))
    assert dict(summary(other))["misfit"] == dict(summary(plain))["misfit"]
    assert dict(summary(other))[TOLD] == dict(summary(plain))[TOLD]


def test_a_start_leaves_out_the_readings_before_it(tmp_path):
    readings = rows(VALLEY, noise=0)
    for row in readings[:24]:
        row["mill"] += 3
    (tmp_path / "loggers.csv").write_text(saved(readings, lambda t: t.strftime("%d/%m/%Y %H:%M")))
    study = spec(tmp_path, str(tmp_path / "loggers.csv"))
    assert evaluate(study).best.objectives["misfit"] > 0.5
    study["problem"]["start"] = "1 Mar 2026 00:00"
    assert evaluate(study).best.objectives["misfit"] < 2e-3


def test_gaps_and_spikes_are_left_out(tmp_path):
    readings = rows(VALLEY, noise=0)
    for row, cell in ((3, "NaN"), (4, "Bad"), (5, ""), (6, -9999), (12, 250)):
        readings[row]["mill"] = cell
    result = evaluate(spec(tmp_path, readings))
    assert result.best.objectives["misfit"] < 2e-3
    assert "1 reading is a spike, and was left out." in result.notes


@pytest.mark.parametrize(
    ("readings", "message"),
    [
        ([{"time": "0:00", "mil": 30}], "no node 'mil'.*mill"),
        ([{"time": "soon", "mill": 30}], "row 1: 'soon' is not a date"),
        ([{"time": "30:00", "mill": 30}], "before `fit_until`"),
        ([{"time": "0:00"}], "one for each logger"),
    ],
)
def test_bad_readings_are_refused(tmp_path, readings, message):
    with pytest.raises(InputError, match=message):
        Study.load(spec(tmp_path, readings)).assemble()


def test_new_loggers_go_to_both_ends_of_a_fork(tmp_path):
    arms = [f"{arm}{n}" for arm in "ab" for n in range(1, 5)]
    text = inp(
        junctions=[f"{name} 0 1" for name in arms],
        reservoirs=["r 50"],
        pipes=[
            f"p{n} {f'{n[0]}{int(n[1]) - 1}' if n[1] != '1' else 'r'} {n} 400 80 110" for n in arms
        ],
    )
    (tmp_path / "fork.inp").write_text(text)
    problem = {"type": "calibration", "new_loggers": 4}
    placed = table(run({"network": str(tmp_path / "fork.inp"), "problem": problem}), "new_loggers")
    assert {"a4", "b4"} <= set(placed["id"])


def test_a_solver_of_whole_numbers_sees_a_grid(tmp_path):
    study = spec(tmp_path, rows(rougher(VALLEY, 0.8)), roughness={"by": "size"}, suspects=False)
    result = run(study, solver="annealing", budget={"evaluations": 60})
    assert result.best.objectives["misfit"] < result.baseline.objectives["misfit"]


def test_dates_as_day_numbers_and_other_habits_of_spreadsheets(tmp_path):
    readings = rows(VALLEY, noise=0)
    other = [
        {"MILL": row["mill"], "Remarks": "checked", "Time": 46081 + hour / 24}
        for hour, row in enumerate(readings)
    ]
    assert evaluate(spec(tmp_path, other)).best.objectives["misfit"] < 2e-3
