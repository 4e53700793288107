import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fronts import sizing, two_loop, value, wang
from networks import inp, network, random_inp, replay
from wdnopt_core import InputError, Study, evaluate

INDICES = ["todini", "network_resilience", "modified_resilience", "min_pressure_surplus"]


@pytest.mark.parametrize(
    ("least", "diameters", "cost", "index"),
    [
        (30, [457.2, 355.6, 355.6, 25.4, 355.6, 152.4, 355.6, 254], 420_000, 0.2568),
        (10, [406.4, 152.4, 355.6, 355.6, 304.8, 25.4, 25.4, 254], 312_000, 1.1539),
    ],
)
def test_padovanis_indices(least, diameters, cost, index):
    study = two_loop(
        objectives=["cost", "modified_resilience"],
        constraints=[{"type": "min_pressure", "value": f"{least} m"}],
        design={str(pipe): f"{size} mm" for pipe, size in enumerate(diameters, 1)},
    )
    assert study.evaluate().best.objectives == {
        "cost": pytest.approx(cost),
        "modified_resilience": pytest.approx(index, abs=1e-4),
    }


def test_network_resilience_of_the_two_loop_network_at_its_largest():
    result = two_loop(objectives=["network_resilience"]).evaluate()
    assert result.best.objectives["network_resilience"] == pytest.approx(0.903805, abs=1e-6)


@pytest.mark.parametrize(
    ("name", "index"), [("TLN", 0.903805), ("HAN", 0.353786), ("GOY", 0.712507)]
)
def test_published_network_resilience_at_the_largest_sizes(data, name, index):
    with Study.load(wang().spec(name, data), evaluator="epanet").assemble() as assembly:
        largest = assembly.context.plan.space.sizes[None] - 1
        assert -assembly.score(largest.astype(np.int16)).objectives[0, 1] == pytest.approx(
            index, abs=1e-6
        )


def by_dissipation(text, least):
    """Todini's index in each step from EPANET's own figures: surplus / (surplus + losses)."""
    model, run = network(text), replay(text, accuracy=1e-8)
    ids, links = model.nodes.ids, model.links
    lost = sum(
        run.flow[name] * (run.head[ids[start]] - run.head[ids[end]])
        for name, start, end, is_pipe in zip(
            links.ids, links.start, links.end, links.is_pipe, strict=True
        )
        if is_pipe
    )
    demand = 1000 * np.array([model.demand_at(time) for time in run.times]).clip(min=0)
    pressure = np.array([run.pressure[name] for name in ids]).T
    surplus = (demand * (pressure - least)).sum(axis=1)
    leaked = (1000 * model.nodes.emitter * pressure.clip(min=0) ** 1.5).sum(axis=1)
    drawing = demand.any(axis=1)
    return surplus[drawing] / (surplus + lost + leaked)[drawing]


@given(st.integers(0, 10_000), st.integers(1, 3))
def test_todini_closes_the_power_balance(seed, sources):
    text = random_inp(seed, sources=sources)
    assert value(text, "todini") == pytest.approx(by_dissipation(text, 20)[0], abs=1e-3)


def pumped(datum=0, hours=0, day="1", **more):
    """A pump feeds two junctions and a tank, which fills or drains as the demand goes."""
    return inp(
        junctions=[f"a {datum + 5} 10 day", f"b {datum + 10} 25 day", f"c {datum} 0"],
        reservoirs=[f"r {datum + 8}"],
        tanks=[f"t {datum + 50} 3 0 9 20 0"],
        pipes=["1 a b 900 200 120", "2 b t 400 150 120", "3 c a 50 300 120"],
        pumps=["p r c HEAD lift"],
        curves=["lift 40 55"],
        patterns=[f"day {day}"],
        times=[f"Duration {hours}"],
        **more,
    )


@pytest.mark.parametrize(
    "text",
    [
        pumped(day="0.3"),
        pumped(day="2"),
        pumped(hours=3, day="0.5 0 2 1"),
        pumped(emitters=["a 0.6", "b 0.9"], datum=700),
        pumped(demands=["c -6"]),
        pumped(hours=2, day="1 2", demands=["c -6"]),
    ],
    ids=["filling", "draining", "a run with an idle hour", "leaking", "a well", "a well all day"],
)
def test_todini_counts_tanks_pumps_and_leaks(text):
    loading = {"loading": "extended"} if network(text).times.duration else {}
    expected = by_dissipation(text, 20).min()
    assert 0 < expected < 1
    assert value(text, "todini", **loading) == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("index", INDICES)
def test_the_datum_does_not_matter(index):
    high, low = (value(pumped(datum, emitters=["a 0.6"]), index) for datum in (1500, 0))
    assert high == pytest.approx(low, abs=1e-4)


def test_electrical_power_adds_the_pumps_own_losses():
    text = pumped(energy=["Global Efficiency 50"])
    run = replay(text)
    lift = run.flow["p"][0] * (run.head["c"][0] - run.head["r"][0])
    surplus = 10 * (run.pressure["a"][0] - 20) + 25 * (run.pressure["b"][0] - 20)
    expected = surplus / (surplus / by_dissipation(text, 20)[0] + lift)
    index = {"type": "todini", "pump_power": "electrical"}
    # EPANET takes water to weigh 9,802 N/m³, and the published index 9,810.
    assert value(text, index) == pytest.approx(expected, rel=2e-3)


CHAIN = inp(
    junctions=["a 0 10", "b 5 20"],
    reservoirs=["r 60"],
    pipes=["1 r a 500 300 120", "2 a b 500 150 120"],
)


@pytest.mark.parametrize(
    ("decision", "at_a"), [("leave", (300 + 150) / 600), ("duplicate 200 mm", 650 / 900)]
)
def test_uniformity_counts_a_parallel_pipe_only_once_it_is_built(decision, at_a):
    spec = sizing(CHAIN, "network_resilience", design={"2": decision})
    spec["problem"]["works"] = [{"pipes": ["2"], "actions": ["leave", "duplicate"]}]
    result = evaluate(spec)
    pressure = replay(result.network_bytes()).pressure
    at_b = 1 if decision == "leave" else (150 + 200) / 400
    surplus = at_a * 10 * (pressure["a"][0] - 20) + at_b * 20 * (pressure["b"][0] - 20)
    expected = surplus / (30 * 60 - 10 * 20 - 20 * 25)
    assert result.best.objectives["network_resilience"] == pytest.approx(expected, rel=1e-4)


def test_a_junction_fed_through_a_valve_alone_is_uniform():
    text = inp(
        junctions=["a 0 0", "b 0 10"],
        reservoirs=["r 60"],
        pipes=["1 r a 500 300 120"],
        valves=["v a b 100 PRV 30"],
    )
    assert value(text, "network_resilience") == pytest.approx((30 - 20) / (60 - 20), rel=1e-4)


@pytest.mark.parametrize("index", INDICES)
def test_the_worst_loading_case_governs_with_its_own_limits(index):
    strict = {"constraints": [{"type": "min_pressure", "value": "45 m"}]}
    cases = [{"demand_factor": 1.4}, strict, {"demand_factor": 0.5}]
    alone = [value(CHAIN, index, loading=[case]) for case in cases]
    assert np.argmin(alone) == 1
    assert value(CHAIN, index, loading=cases) == pytest.approx(min(alone))


def test_surplus_is_taken_where_there_is_a_limit():
    limits = [{"type": "min_head", "value": "35 m", "nodes": ["a"]}]
    surplus = value(CHAIN, "min_pressure_surplus", constraints=limits)
    assert surplus == pytest.approx(replay(CHAIN).head["a"][0] - 35, abs=1e-3)


@pytest.mark.parametrize("index", INDICES)
def test_a_required_pressure_comes_from_a_limit_or_the_option(index):
    with pytest.raises(InputError, match=r"objectives\[0\].*min_pressure.*required_pressure"):
        value(CHAIN, index, least=None)
    own = value(CHAIN, {"type": index, "required_pressure": "25 m"}, least=None)
    assert own == pytest.approx(value(CHAIN, index, least="25 m"))


def test_modified_resilience_refuses_a_required_pressure_of_zero():
    with pytest.raises(InputError, match="not above zero"):
        value(CHAIN, "modified_resilience", least="0 m")
