import pytest

from wdnopt_core import evaluate, run

SOUSA_CUNHA = {"coefficient": 10.5088, "flow_exponent": 1.85, "diameter_exponent": 4.87}
THEIR_INCHES = [
    *[40] * 9, 30, 24, 24, 20, 16, 12, 12, 16, 20, 20, 40, 20, 12, 40, 30, 30, 20, 12, 12, 16, 12,
    12, 16, 16, 24,
]  # fmt: skip


def test_sousa_and_cunhas_hanoi_holds_with_their_constants_and_not_with_epanets(specs):
    design = {pipe: f"{inches} in" for pipe, inches in enumerate(THEIR_INCHES, 1)}
    result = evaluate(specs / "hanoi_sousa_cunha.yaml", design=design)
    assert (result.feasible, result.confirmed_by) == (True, "native")
    assert result.best.objectives["cost"] == pytest.approx(6_056_398.90)
    assert list(result.table("nodes")["head_m"][:3]) == pytest.approx(
        [97.165, 61.996, 57.227], abs=1e-3
    )
    assert not result.best.reference.feasible
    # The published figure is without the millimetre that EPANET's rounded m³/h factor adds.
    assert result.best.reference.margins[0].spare == pytest.approx(-0.336, abs=2e-3)
    assert "Under EPANET's constants: not feasible" in str(result)


def test_new_york_is_cheaper_with_their_constants(specs):
    evaluator = {"type": "native", "hazen_williams": SOUSA_CUNHA}
    result = run(specs / "new_york.yaml", evaluator=evaluator, budget={"evaluations": 600_000})
    built = {
        pipe: round(each["diameter_m"] / 0.0254)
        for pipe, each in result.best.decisions.items()
        if each["action"] == "duplicate"
    }
    assert built == {"7": 108, "16": 96, "17": 96, "18": 84, "19": 72, "21": 72}
