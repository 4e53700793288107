"""No worse than commit f3bd76d. tests/support/recorded.py wrote tests/data/release_2 with it."""

import gzip
import json
import shutil
import statistics
from pathlib import Path

import pytest

import recorded
from networks import network
from wdnopt_core import Result

RELEASE = Path(__file__).parents[1] / "data" / "release_2"
FIGURES = json.loads((RELEASE / "figures.json").read_text("utf-8"))
NOISE = 0.002


@pytest.mark.parametrize("name", FIGURES)
def test_a_study_does_as_well_as_it_did(name, request):
    """The median of three seeds is within the range that five seeds gave."""
    if name in recorded.PUBLIC:
        request.getfixturevalue("data")
    most = max(FIGURES[name]) * (1 + NOISE)
    found = [recorded.figure(name, 1)]
    if found[0] is None or found[0] > most:
        found += [recorded.figure(name, seed) for seed in (2, 3)]
    assert statistics.median(float("inf") if each is None else each for each in found) <= most


def holds(now, then):
    if isinstance(then, dict):
        return all(key in now and holds(now[key], value) for key, value in then.items())
    if isinstance(then, list):
        return len(now) == len(then) and all(map(holds, now, then))
    return now == then


@pytest.mark.parametrize("name", recorded.STORED)
def test_a_stored_result_opens_whole(name, tmp_path):
    text = gzip.decompress((RELEASE / f"{name}.result.json.gz").read_bytes())
    (tmp_path / "result.json").write_bytes(text)
    result = Result.load(tmp_path)
    assert holds(json.loads(result.model_dump_json()), json.loads(text))
    result.save(tmp_path / "again")
    assert network((tmp_path / "again" / "network.inp").read_bytes()).links.ids
    scored = recorded.study(name, design=result).evaluate().best
    assert scored.feasible
    assert scored.objectives == pytest.approx(result.best.objectives, rel=1e-6)


@pytest.mark.parametrize("name", recorded.STORED)
def test_a_stored_checkpoint_resumes(name, tmp_path):
    shutil.copy(RELEASE / f"{name}.checkpoint.npz", tmp_path / "checkpoint.npz")
    result = recorded.study(name).run(tmp_path, resume=True)
    assert result.feasible
    assert result.best.objectives[result.goals[0].name] <= 1.02 * max(FIGURES[name])
