import json

import pytest

from networks import network
from studies import hazen_williams, main_text, sizing
from wdnopt_core import InputError, evaluate, run

MAP = main_text(coordinates=["r 0 0", "a 100 0", "b 150 0"])
"""One unit of the map is 10 m."""
UPSIZE = {"works": [{"pipes": "all", "actions": ["leave", "upsize"]}]}
ESTATE = [{"id": "e", "elevation": 0, "x": 100, "y": 30, "demand_l_per_s": 5}]
RECORDS = [
    {"id": "ra", "material": "CI", "year": 1930, "bursts": 1},
    {"id": "ab", "material": "AC", "bursts": 4},
]


def exported(result):
    return network(result.network_bytes().decode())


def works(result, column="id"):
    return result.best.details.tables["works"][column]


def test_a_new_junction_is_joined_to_the_nearest_and_its_main_is_sized():
    result = run(sizing(MAP, "20 m", UPSIZE, conditions={"junctions": ESTATE}))
    assert (works(result), works(result, "cost")) == (["Join1"], [300 * 20])
    nodes = result.table("nodes").set_index("id")
    lost = hazen_williams(25, 1000, 150) + hazen_williams(5, 300, 100)
    assert nodes["pressure_m"]["e"] == pytest.approx(50 - lost, abs=0.01)
    assert exported(result).links.is_open.all()


def test_mains_from_geojson_are_joined_to_the_nearest_junctions(tmp_path):
    routes = {"short": [[100, 1], [100, 30]], "bent": [[150, 0], [150, 30], [100, 30]]}
    features = [
        {"properties": {"id": name}, "geometry": {"type": "LineString", "coordinates": points}}
        for name, points in routes.items()
    ]
    (path := tmp_path / "mains.geojson").write_text(json.dumps({"features": features}))
    result = run(sizing(MAP, "20 m", UPSIZE, conditions={"junctions": ESTATE, "mains": path}))
    links = exported(result).links
    assert works(result) == ["short"]
    assert (links.length[2:].tolist(), links.is_open[2:].tolist()) == ([300, 800], [True, False])
    assert links.vertices[3].tolist() == [[150, 30]]


def test_a_main_that_must_be_built_is_opened():
    problem = {"pipes": {"tag": "planned"}}
    result = run(sizing(MAP, "20 m", problem, conditions={"junctions": ESTATE}))
    assert result.feasible
    assert exported(result).links.is_open.all()


@pytest.mark.parametrize("evaluator", ["epanet", "native"])
@pytest.mark.parametrize("fires", [[], ["e"]])
def test_a_new_junction_has_no_today_to_be_eased_to(evaluator, fires):
    hill = [ESTATE[0] | {"elevation": 35}]
    spec = sizing(MAP, "20 m", UPSIZE, conditions={"junctions": hill}, evaluator=evaluator)
    spec["constraints"][0]["no_worse_than_today"] = True
    if fires:
        spec["loading"] = [{"fire_flow": {"flow": "1 L/s", "nodes": ["a", *fires]}}]
    margins = run(spec).best.margins
    assert [(each.element, each.limit) for each in margins if each.spare < 0] == [("node e", 20)]


def test_growth_for_a_selection_is_not_in_today():
    growth = [{"nodes": ["b"], "factor": 2}, {"nodes": "all", "flow": "4 L/s"}]
    spec = sizing(pressure="45 m", conditions={"demand_factor": 1.1, "growth": growth[1:]})
    spec["constraints"][0]["no_worse_than_today"] = True
    limits = {each.element: each.limit for each in evaluate(spec).best.margins}
    at_a = 50 - hazen_williams(20, 1000, 150)
    today = {"node a": at_a, "node b": at_a - hazen_williams(10, 500, 100)}
    assert limits == pytest.approx(today, abs=0.01)
    result = evaluate(sizing(conditions={"demand_factor": 1.5, "growth": growth}))
    assert exported(result).demand_at(0)[:2] * 1000 == pytest.approx([17, 32])


@pytest.mark.parametrize(
    ("conditions", "message"),
    [
        ({"junctions": [ESTATE[0] | {"id": "a"}]}, "there is a node 'a' already"),
        ({"junctions": [ESTATE[0] | {"id": "Total"}]}, "a row of totals"),
        ({"junctions": [ESTATE[0] | {"x": 5000}]}, "far from the nodes"),
        ({"junctions": [ESTATE[0] | {"pattern": "day"}]}, "no pattern 'day'"),
        ({"junctions": [{"id": "e", "elevation": 0}]}, "no main reaches junction e"),
        ({"mains": [{"id": "m", "from": "a", "to": "c"}]}, "there is no node 'c'"),
        ({"mains": [{"id": "m", "from": "a"}]}, "Give `from` and `to`"),
        ({"mains": [{"id": "m", "wkt": "LINESTRING (99 0, 101 0)"}]}, "both ends are at node a"),
        ({"mains": [{"id": "m", "wkt": "POLYGON (1)"}]}, "not one point or one line"),
        ({"growth": [{"nodes": "all"}]}, "either a `factor`"),
    ],
)
def test_a_bad_addition_is_named(conditions, message):
    with pytest.raises(InputError, match=message):
        evaluate(sizing(MAP, conditions=conditions))


@pytest.mark.parametrize(
    ("pipes", "chosen"),
    [({"material": "AC"}, "ab"), ({"laid_before": 1950}, "ra"), ({"min_bursts": 2}, "ab")],
)
def test_pipes_are_selected_and_priced_by_their_records(pipes, chosen):
    problem = {"pipes": pipes, "min_diameter": "300 mm", "price_factors": {"AC": 3}}
    result = run(sizing(problem=problem, pipe_records=RECORDS, conditions={"demand_factor": 0.9}))
    assert works(result) == [chosen]
    assert works(result, "cost") == [{"ra": 1000 * 100, "ab": 3 * 500 * 100}[chosen]]


def test_bad_records_are_named():
    with pytest.raises(InputError, match="Add `pipe_records`"):
        run(sizing(problem={"pipes": {"material": "CI"}}))
    with pytest.raises(InputError, match="no pipe is of the material 'PE'"):
        run(sizing(problem={"pipes": {"material": "PE"}}, pipe_records=RECORDS))
    with pytest.raises(InputError, match="row 1: the year is 65"):
        run(sizing(pipe_records=[{"id": "ra", "year": 65}]))


def test_a_phase_keeps_the_growth_of_the_last_on_top_of_its_own_factor():
    growth = [{"nodes": "b", "factor": 2}]
    phases = [{"year": 0, "growth": growth}, {"year": 5, "demand_factor": 1.5}]
    result = run(sizing(pressure="1 m", problem=UPSIZE, phases=phases))
    for stage, demands in (("year 0", [10, 20]), ("year 5", [15, 30])):
        built = network(result.network_bytes(stage=stage).decode())
        assert built.demand_at(0)[:2] * 1000 == pytest.approx(demands)
