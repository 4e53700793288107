import csv
import hashlib
import json
from pathlib import Path

import pytest

from networks import replay
from studies import hazen_williams, main_text, sizing
from wdnopt_core import InputError, Objective, PluginError, Reporter, Result, Study, objective, run
from wdnopt_core.results.folder import OutputFolder

STORED = Path(__file__).parents[1] / "data" / "format_1"


def lowest(batch):
    return batch.pressure[:, 0, :2].min(axis=1)


def test_result_json_keeps_the_contract(tmp_path):
    run(sizing(), tmp_path)
    stored = json.loads((tmp_path / "result.json").read_text())
    # 150 then 100 mm lose 9.6 and 9.5 m; 100 mm first would lose 69 m.
    assert hazen_williams(20, 1000, 150) + hazen_williams(10, 500, 100) < 20
    assert stored["solutions"][0]["objectives"] == {"cost": 1000 * 35 + 500 * 20}
    assert stored["solutions"][0]["decisions"]["ra"]["diameter_m"] == 0.15
    expected = {
        "format": 1,
        "status": "optimal",
        "solver": "exhaustive",
        "evaluations": 16,
        "seed": 1,
    }
    assert expected.items() <= stored.items()
    assert stored["inputs"] == {"test.inp": hashlib.sha256(main_text().encode()).hexdigest()}
    assert stored["spec"]["solver"]["type"] == "exhaustive"
    assert {"python", "numpy", "wdnopt"} <= stored["versions"].keys()


def test_a_stored_front_exports_any_point(tmp_path):
    result = run(sizing(objectives=["cost", objective(lowest, sense="max")]), tmp_path)
    loaded = Result.load(tmp_path)
    assert loaded.model_dump() == result.model_dump()
    assert len(loaded.solutions) > 3
    assert (tmp_path / "network.inp").read_bytes() == loaded.network_bytes(loaded.knee)
    for point, solution in enumerate(loaded.solutions):
        pressure = replay(loaded.network_bytes(point)).pressure["b"][0]
        assert pressure == pytest.approx(solution.objectives["lowest"], abs=1e-3)


def test_tables_are_in_the_files_units():
    text = main_text(pipes=["ra r a 1000 6 130", "ab a b 500 4 130"], options=["Units GPM"])
    result = run(sizing(text, "10 psi"))
    assert list(result.table("pipes")["length_ft"]) == [1000, 500]
    assert list(result.table("pipes", si=True)["length_m"]) == [304.8, 152.4]
    assert "psi" in result._repr_html_()


def test_ids_stay_text(tmp_path):
    text = main_text(
        junctions=["=A1 0 10", "<b> 0 10"], pipes=["+p r =A1 9 150 130", "-1 =A1 <b> 9 100 130"]
    )
    result = run(sizing(text), tmp_path)
    rows = list(csv.DictReader((tmp_path / "pipes.csv").read_text().splitlines()))
    assert [(row["id"], row["to"]) for row in rows] == [("'+p", "'=A1"), ("-1", "<b>")]
    assert "&lt;b&gt;" in result._repr_html_()
    assert "<b>" not in result._repr_html_()


def test_an_earlier_result_is_replaced_only_when_asked(tmp_path):
    run(sizing(objectives=["cost", objective(lowest, sense="max")]), tmp_path)
    before = (tmp_path / "result.json").read_bytes()
    with pytest.raises(InputError, match="earlier result"):
        run(sizing(), tmp_path)
    assert (tmp_path / "result.json").read_bytes() == before
    Study.load(sizing()).run(tmp_path, overwrite=True)
    assert len(Result.load(tmp_path).solutions) == 1
    assert not (tmp_path / "front.csv").exists()


def test_the_users_own_files_are_never_replaced(tmp_path):
    (tmp_path / "pipes.csv").write_text("mine")
    for _ in range(2):
        Study.load(sizing()).run(tmp_path, overwrite=True)
    assert (tmp_path / "pipes.csv").read_text() == "mine"
    assert [path.name for path in tmp_path.glob("pipes-*")] == ["pipes-2.csv"]

    (tmp_path / "other").mkdir()
    (tmp_path / "other" / "network.inp").write_text("mine")
    with pytest.raises(InputError, match="no run wrote"):
        Study.load(sizing()).run(tmp_path / "other", overwrite=True)


class Untouchable(Objective):
    name = "untouchable"

    def prepare(self, context):
        return lambda batch: pytest.fail("the search began")


def test_a_folder_that_cannot_be_used_is_found_before_the_search(tmp_path):
    spec = sizing(objectives=[Untouchable()])
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="cannot write here"):
        run(spec, tmp_path / "file" / "out")
    with OutputFolder(tmp_path / "busy"), pytest.raises(InputError, match="another run"):
        run(spec, tmp_path / "busy")


def test_a_failing_reporter_loses_nothing(tmp_path):
    class Broken(Reporter):
        name = "broken"

        def write(self, result, folder):
            raise RuntimeError("out of ink")

    with pytest.raises(PluginError, match=r"'broken'.*out of ink"):
        run(sizing(reporters=[Broken()]), tmp_path)
    assert Result.load(tmp_path).feasible


@pytest.mark.parametrize(
    ("text", "message"), [('{"format": 99}', "newer"), ('{"form', "not a whole")]
)
def test_what_cannot_be_loaded_is_named(tmp_path, text, message):
    (tmp_path / "result.json").write_text(text)
    with pytest.raises(InputError, match=f"result.json.*{message}"):
        Result.load(tmp_path)


def test_a_format_1_result_opens_whole(tmp_path):
    stored = json.loads((STORED / "result.json").read_text())
    result = Result.load(STORED)
    assert holds(json.loads(result.model_dump_json()), stored | {"format": result.format})
    result.save(tmp_path)
    assert replay((tmp_path / "network.inp").read_bytes()).pressure["6"][0] == pytest.approx(
        30.445, abs=1e-3
    )


def holds(now, then):
    """Everything that was stored is still there; later formats may add to it."""
    if isinstance(then, dict):
        return all(holds(now[key], value) for key, value in then.items())
    if isinstance(then, list):
        return len(now) == len(then) and all(map(holds, now, then))
    return now == then
