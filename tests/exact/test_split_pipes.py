"""Two sizes in one pipe."""

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from exact import catalogue, cost, random_study, solved, study
from networks import inp, replay
from wdnopt_core import Result


def _split(spec, **options):
    return solved(spec, "branch_and_bound", split_pipes=True, **options)


@pytest.mark.parametrize("ends", ["r j", "j r"])
def test_one_pipe_is_divided_as_by_hand(ends):
    text = inp(junctions=["j 10 30"], reservoirs=["r 60"], pipes=[f"p {ends} 2000 100 130"])
    result = _split(study(text, problem={"catalogue": catalogue([(150, 30), (200, 45)])}))

    narrow, wide = (10.6668 * 0.03**1.852 / (130**1.852 * d**4.871) for d in (0.15, 0.2))
    narrow_length = (20 - 2000 * wide) / (narrow - wide)
    assert result.status == "optimal"
    assert cost(result) == pytest.approx(45 * 2000 - 15 * narrow_length, rel=1e-4)
    sections = result.best.decisions["p"]["sections"][:: 1 if ends == "r j" else -1]
    assert [section["diameter_m"] for section in sections] == [0.2, 0.15]
    assert sections[1]["length_m"] == pytest.approx(narrow_length, rel=1e-3)
    assert replay(result.network_bytes()).pressure["j"][0] == pytest.approx(30, abs=1e-3)


def test_two_loop_is_exported_with_its_joints(specs, tmp_path):
    result = _split(specs / "two_loop.yaml", gap=0.02)
    # Whole pipes cost 419,000 at the least.
    assert result.bound <= cost(result) < 419_000
    result.save(tmp_path / "out")
    stored = Result.load(tmp_path / "out")
    assert sum(stored.best.details.tables["bill_of_quantities"]["cost"]) == pytest.approx(
        cost(result)
    )
    assert sum(stored.best.details.tables["sections"]["length"]) == pytest.approx(8000)

    exported = replay((tmp_path / "out" / "network.inp").read_bytes(), accuracy=1e-6)
    joints = [name for name in exported.pressure if name.endswith("_j")]
    assert len(joints) == len(exported.flow) - 8 > 0
    assert min(exported.pressure[name][0] for name in [*"234567", *joints]) >= 30 - 1e-3


@settings(max_examples=4)
@given(seed=st.integers(0, 10_000), sources=st.integers(1, 2))
@example(seed=3404, sources=1)
def test_divided_pipes_never_cost_more_than_whole_ones(seed, sources):
    spec = random_study(
        seed,
        loops=2 - sources,
        sources=sources,
        constraints=[{"type": "max_velocity", "value": "2 m/s"}],
        problem={"pipes": "all", "works": [{"pipes": ["p0", "p1"], "together": True}]},
        loading=[{}, {"demand_factor": 0.6}],
    )
    whole, split = solved(spec, "exhaustive"), _split(spec, gap=0.01)
    if whole.feasible:
        assert split.bound <= cost(whole)
        assert cost(split) <= cost(whole) / 0.99
    assert not any("set aside" in note for note in split.notes)
    if split.feasible:
        assert np.isclose(*(split.best.decisions[name]["diameter_m"] for name in ("p0", "p1")))
