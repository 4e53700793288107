import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from report import grid_ends, network_map
from wdnopt_core import Axis, Map
from wdnopt_report import scales
from wdnopt_report.geometry import Geometry


def geometry(xy, ends):
    return Geometry.of(Map.model_validate(network_map(xy, ends)))


def distances(xy):
    return np.linalg.norm(xy[:, None] - xy, axis=2)


def lattice(side):
    return np.array([(n % side, n // side) for n in range(side * side)], dtype=float)


@pytest.mark.parametrize("side", [4, 25])
def test_a_grid_is_laid_out_as_a_grid(side):
    placed = geometry([None] * side**2, grid_ends(side))
    assert np.corrcoef(distances(placed.xy).ravel(), distances(lattice(side)).ravel())[0, 1] > 0.99
    assert placed.schematic.all()


def test_a_missing_coordinate_is_placed_among_its_neighbours():
    true = 500_000 + 100 * lattice(5)
    xy = true.tolist()
    xy[12], xy[6] = None, (0, 0)
    placed = geometry(xy, grid_ends(5))
    assert np.flatnonzero(placed.schematic).tolist() == [6, 12]
    assert (placed.xy == true)[~placed.schematic].all()
    assert placed.xy == pytest.approx(true, abs=20)


def test_a_dead_end_without_coordinates_is_drawn_out():
    placed = geometry([(0, 0), (10, 0), (20, 0), None, None], [(0, 1), (1, 2), (2, 3), (3, 4)])
    assert distances(placed.xy)[[2, 3], [3, 4]] == pytest.approx([10, 10], rel=0.2)


def test_coordinates_that_are_all_the_same_are_replaced():
    assert geometry([(0, 0)] * 4, grid_ends(2)).schematic.all()


@given(st.integers(1, 14), st.floats(0, 1), st.integers(0, 999))
def test_any_graph_gets_distinct_places(count, share_known, seed):
    rng = np.random.default_rng(seed)
    ends = [(a, b) for a, b in rng.integers(count, size=(count, 2)).tolist() if a != b]
    xy = [rng.random(2).tolist() if rng.random() < share_known else None for _ in range(count)]
    placed = geometry(xy, ends).xy
    assert np.isfinite(placed).all()
    assert len(np.unique(placed.round(4), axis=0)) == count


def test_parallel_pipes_are_drawn_apart():
    parted = geometry([(0, 0), (100, 0)], [(0, 1), (1, 0), (0, 1)]).parted()
    heights = sorted(np.mean(course, axis=0)[1] for course in parted.courses())
    assert heights[0] < heights[1] == 0 < heights[2]


NUMBERS = st.lists(st.floats(-1e10, 1e10), min_size=1, max_size=30)


@given(NUMBERS)
def test_an_axis_covers_its_values_with_distinct_ticks(values):
    axis = Axis.linear("", values)
    assert all(-1e-6 <= axis.share(value) <= 1 + 1e-6 for value in values)
    assert 2 <= len({text for _, text in axis.ticks}) == len(axis.ticks) <= 8


@given(NUMBERS)
def test_every_value_has_a_colour(values):
    scale = scales.ranges("", "", values)
    assert len(set(scale.colours)) == len(set(scale.labels)) == len(scale.breaks) + 1


def test_a_value_on_a_break_is_in_the_class_that_its_label_says():
    scale = scales.ranges("", "", np.linspace(0, 0.8, 50).tolist())
    assert scale.labels[scale.class_of(0.3)] == "0.3 to 0.4"


def test_districts_that_touch_differ_in_colour():
    touching = [(f"D{n}", f"D{n + 12}") for n in range(28)]
    scale = scales.categories("", [f"D{n}" for n in range(40)], touching)
    colour = dict(zip(scale.labels, scale.colours, strict=True))
    assert all(colour[one] != colour[other] for one, other in touching)
