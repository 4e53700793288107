import json

import numpy as np
import pytest

from networks import inp, network
from studies import CATALOGUE
from wdnopt_core import InputError, LinkSelection, NodeSelection, Study, run

# A street of five junctions, 100 m apart, with a long way round from its start to its end.
STREET = network(
    inp(
        junctions=[f"j{i} 0 1" for i in range(5)],
        reservoirs=["r 50"],
        pipes=["in r j0 100 200 130", "round j0 j4 1000 200 130"]
        + [f"p{i} j{i} j{i + 1} 100 200 130" for i in range(4)],
        coordinates=["r -100 0"] + [f"j{i} {100 * i} 0" for i in range(5)],
    )
)


def box(west, east):
    return [[west, -10], [east, -10], [east, 10], [west, 10], [west, -10]]


def picked(**terms):
    nodes, links = NodeSelection(**terms).mask(STREET), LinkSelection(**terms).mask(STREET)
    return np.array(STREET.nodes.ids)[nodes].tolist(), np.array(STREET.links.ids)[links].tolist()


def test_a_polygon_picks_the_nodes_inside_it_and_not_those_in_its_holes():
    polygon = {"type": "Polygon", "coordinates": [box(50, 450), box(150, 250)]}
    assert picked(polygon=polygon) == (["j1", "j3", "j4"], ["p3"])


def test_distance_is_along_the_pipes_and_includes_its_end():
    assert picked(near={"node": "j4", "distance": "200 m"}) == (["j2", "j3", "j4"], ["p2", "p3"])


def test_a_geojson_file_is_read_beside_the_spec_and_stored_in_the_result(tmp_path):
    shapes = [{"type": "Polygon", "coordinates": [box(x, x + 200)]} for x in (-50, 250)]
    features = [{"type": "Feature", "geometry": shape} for shape in (*shapes, None)]
    (tmp_path / "area.geojson").write_text(
        json.dumps({"type": "FeatureCollection", "features": features})
    )
    (tmp_path / "street.inp").write_bytes(STREET.source.data)
    problem = {"type": "pipe_sizing", "catalogue": CATALOGUE, "pipes": {"polygon": "area.geojson"}}
    (tmp_path / "spec.json").write_text(json.dumps({"network": "street.inp", "problem": problem}))
    result = run(tmp_path / "spec.json", tmp_path / "out")
    assert set(result.best.decisions) == {"p0", "p3", "round"}
    stored = json.loads((tmp_path / "out" / "result.json").read_text())["spec"]["problem"]
    assert Study.load({"network": STREET, "problem": problem | {"pipes": stored["pipes"]}})


@pytest.mark.parametrize(
    ("polygon", "message"),
    [
        (
            {"type": "Polygon", "coordinates": [box(900, 999)]},
            r"run from \(-100, 0\) to \(400, 0\)",
        ),
        ({"type": "Point", "coordinates": [0, 0]}, "holds no polygon"),
        ({"type": "Polygon", "coordinates": [[[0, 0], [1, "x"]]]}, "holds no polygon"),
        ([1, 2], "holds no polygon"),
        ("missing.geojson", "does not exist"),
        (__file__, "is not JSON"),
    ],
)
def test_a_polygon_that_cannot_be_used_says_why(polygon, message):
    problem = {"type": "pipe_sizing", "catalogue": CATALOGUE, "pipes": {"polygon": polygon}}
    with pytest.raises(InputError, match=message):
        run({"network": STREET, "problem": problem})
