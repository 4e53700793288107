from studies import main_text, sizing
from wdnopt_core import run


def test_a_node_too_high_for_any_size():
    result = run(sizing(main_text(junctions=["a 0 10", "b 25 10"])))
    assert result.status == "infeasible"
    assert "Node b is too high for any pipe size: it needs a head of 55 m" in str(result)


def test_a_dead_end_too_slow_for_any_size():
    text = main_text(junctions=["a 0 10", "b 0 0.5"])
    result = run(sizing(text, constraints=[{"type": "min_velocity", "value": "0.3 m/s"}]))
    assert "Pipe ab is a dead end whose demand is too small" in str(result)
    assert "Pipe ra is" not in str(result)


def test_a_catalogue_that_stops_too_small():
    result = run(sizing(pressure="49.9 m"))
    assert result.best.decisions["ra"]["diameter_m"] == 0.3
    assert "Offer larger sizes" in str(result)
