import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fronts import front_of
from wdnopt_core import Scores
from wdnopt_core.runtime.searching.archive import Archive
from wdnopt_core.runtime.searching.front import covering, hypervolume, knee


def feasible(points):
    return Scores(points, np.zeros(len(points)))


@given(st.integers(0, 1000), st.integers(2, 4))
def test_the_archive_holds_exactly_the_feasible_front(seed, objectives):
    rng = np.random.default_rng(seed)
    designs = rng.integers(12, size=(240, objectives), dtype=np.int16)
    violation = rng.integers(3, size=240) + (np.arange(240) < 40.0)
    archive = Archive(objectives, objectives)
    for rows in np.split(np.arange(240), 12):
        archive.add(designs[rows], Scores(designs[rows] * 1.0, violation[rows] * 1.0))
        if rng.random() < 0.3:
            assert archive.feasible == (archive.scores.violation[0] == 0)
    assert np.array_equal(archive.choices, archive.scores.objectives)
    assert (np.diff(archive.scores.objectives[:, 0]) >= 0).all()
    assert sorted(archive.choices.tolist()) == front_of(designs[violation == 0]).tolist()


@pytest.mark.parametrize("objectives", [2, 3])
def test_a_huge_front_is_thinned_evenly_and_keeps_its_ends(objectives):
    points = np.random.default_rng(0).dirichlet(np.ones(objectives), 30_000)
    archive = Archive(1, objectives)
    archive.add(np.arange(30_000, dtype=np.int16)[:, None], feasible(points))
    kept = archive.scores.objectives
    assert 5000 < len(kept) <= 20_000
    assert np.array_equal(kept, points[archive.choices[:, 0]])
    assert np.array_equal(kept.min(axis=0), points.min(axis=0))
    assert hypervolume(kept) > 0.99 * hypervolume(points)


def test_knee_and_hypervolume_by_hand():
    points = np.array([[100.0, 9], [120, 3], [200, 1]])
    assert knee(points) == 1
    assert hypervolume(points) == pytest.approx(0.2 * 0.1 + 0.8 * 0.85 + 0.1 * 1.1)


def test_thinning_keeps_the_ends_and_spreads_the_rest():
    line = np.linspace(0, 1, 101)
    assert sorted(covering(np.column_stack([line, 1 - line]), 3).tolist()) == [0, 50, 100]
