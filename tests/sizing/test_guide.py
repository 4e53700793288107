import numpy as np
import pytest

from networks import inp, random_inp
from studies import CATALOGUE, sizing
from wdnopt_core import Budget, Search, Study


def guided(spec, seconds):
    """The search after the guide has had a budget of about this many seconds."""
    with Study.load(spec).assemble() as assembly:
        search = Search(assembly, Budget(evaluations=int(seconds * assembly.context.rate)), seed=1)
        search.evaluate(search.first_designs(4))
        return search


def test_hanoi_starts_within_two_percent_of_the_best_known(specs):
    search = guided(specs / "hanoi.yaml", 6)
    assert search.archive.feasible
    assert search.archive.scores.objectives[0, 0] < 6_081_151 * 1.02
    assert search.evaluations < 100


PUMPED = (
    random_inp(3, 24, 4, sources=0)
    .replace("[RESERVOIRS]", "[RESERVOIRS]\nwell 5")
    .replace("[END]", inp(pumps=["pump well j0 HEAD lift"], curves=["lift 150 70"]))
)


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        (random_inp(1, 30, 8, sources=3, formula="D-W", minor_losses=True), {}),
        (
            random_inp(2, 24, 4, formula="C-M"),
            {"loading": [{}, {"fire_flow": {"flow": "25 L/s", "nodes": ["j20", "j23"]}}]},
        ),
        (PUMPED, {}),
    ],
    ids=["sources", "fire", "pump"],
)
def test_a_few_guided_designs_beat_thousands_of_random_ones(text, keys):
    catalogue = [*CATALOGUE, {"diameter_mm": 450, "cost_per_m": 190}]
    spec = sizing(text, "20 m", {"catalogue": catalogue}, **keys | {"evaluator": "auto"})
    search = guided(spec, 8)
    with Study.load(spec).assemble() as assembly:
        blind = assembly.score(search.space.sample(np.random.default_rng(1), 5000))
    assert search.archive.feasible
    assert search.archive.scores.objectives[0, 0] < 0.85 * blind.objectives[blind.feasible].min()


def test_a_large_network_with_no_time_for_the_guide_says_so():
    search = guided(sizing(random_inp(1, 160, 5)), 0.1)
    assert any("budget is too short" in note for note in search.context.site.notes)
