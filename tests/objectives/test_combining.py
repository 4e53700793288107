import pytest

from fronts import every_design, sizing, value
from networks import random_inp
from wdnopt_core import InputError, Study, evaluate, run

TEXT = random_inp(3, junctions=4, loops=1)


@pytest.fixture(scope="module")
def feasible():
    """The cost and Todini's index of every feasible design."""
    with Study.load(sizing(TEXT, "cost", "todini")).assemble() as assembly:
        scores = assembly.score(every_design(assembly.context.plan.space.sizes))
    return scores.objectives[scores.feasible].T * [[1], [-1]]


def limited(objective, /, **limit):
    spec = sizing(TEXT, objective, solver="exhaustive")
    spec["constraints"].append({"type": "objective_limit", **limit})
    return spec


def test_a_weighted_sum_subtracts_what_is_maximised(feasible):
    cost, todini = feasible
    terms = [{"objective": "cost"}, {"objective": "todini", "weight": "4e5"}]
    result = run(sizing(TEXT, {"type": "weighted", "terms": terms}, solver="exhaustive"))
    assert (cost - 4e5 * todini).argmin() not in (cost.argmin(), todini.argmax())
    assert result.best.objectives["weighted"] == pytest.approx((cost - 4e5 * todini).min(), 1e-4)


def test_a_budget_may_be_met_exactly(feasible):
    cost, todini = feasible
    budget = cost[(cost - 4e5 * todini).argmin()]
    result = run(limited("todini", objective="cost", max=budget))
    assert result.best.objectives["todini"] == pytest.approx(todini[cost <= budget].max(), 1e-5)


def test_a_least_resilience(feasible):
    cost, todini = feasible
    least = (todini[cost.argmin()] + todini.max()) / 2
    result = run(limited("cost", objective="todini", min=f"{100 * least}%"))
    assert result.best.objectives["cost"] == pytest.approx(cost[todini >= least].min())


def test_a_bound_carries_its_unit_and_a_breach_is_named():
    result = evaluate(limited("cost", objective="min_pressure_surplus", min="300 ft"))
    breach = result.best.margins[0]
    assert not result.feasible
    assert (breach.constraint, breach.dimension) == ("min_pressure_surplus_limit", "pressure")
    assert breach.limit == pytest.approx(91.44)
    assert breach.spare == pytest.approx(value(TEXT, "min_pressure_surplus") - 91.44)


@pytest.mark.parametrize(
    ("limit", "message"),
    [
        ({"objective": "cost"}, "`min`, a `max`"),
        ({"objective": "cost", "max": "5 m"}, "plain number"),
        ({"objective": "cost", "max": "nan"}, "plain number"),
        ({"objective": "cost", "min": 9, "max": 5}, "Swap"),
        ({"objective": "min_pressure_surplus", "min": "5 L/s"}, "not a unit of pressure"),
        ({"objective": "leakage", "max": "5 L/s"}, r"constraints\[1\]\.objective: .*no emitters"),
        ({"objective": "todin", "min": 0.3}, "Did you mean 'todini'"),
    ],
)
def test_bad_limits_are_refused(limit, message):
    with pytest.raises(InputError, match=message):
        run(limited("cost", **limit))
