"""`problem: [a, b]`."""

import itertools

import pytest

from networks import inp, network, replay
from old_epanet import energy_cost_2_2
from wdnopt_core import Edits, GridPlan, InputError, Problem, Result, Study, TankEdit, evaluate, run
from wdnopt_core.testing import checks

PRICES = {100: 20, 150: 32, 200: 50, 250: 75}
SIZING = {
    "type": "pipe_sizing",
    "pipes": ["main"],
    "catalogue": [{"diameter_mm": size, "cost_per_m": price} for size, price in PRICES.items()],
}
SCHEDULE = {"type": "pump_schedule", "step": "4 h"}
YEARS = 10


def town(main=150, controls=("LINK u OPEN IF NODE t BELOW 2.8", "LINK u CLOSED IF NODE t ABOVE 4")):
    return inp(
        junctions=["a 0 0", "b 10 12"],
        reservoirs=["r 0"],
        tanks=["t 40 3 0.2 8 18 0"],
        pipes=[f"main a t 1500 {main} 130", "out t b 300 200 130"],
        pumps=["u r a HEAD c"],
        curves=["c 40 50"],
        patterns=["price 0.3 0.3 2 2 2 2"],
        controls=list(controls),
        energy=["Global Price 0.1", "Global Pattern price"],
        times=["Duration 24", "Pattern Timestep 4:00"],
    )


def study(problem=(SIZING, SCHEDULE), text=None, **keys):
    return {
        "network": network(text or town()),
        "problem": list(problem),
        "objectives": [{"type": "lifetime_cost", "years": YEARS, "discount_rate": 0}],
        "constraints": ["tanks_recover"],
        "workers": 1,
        **keys,
    }


@pytest.fixture(scope="module")
def optimum():
    """By running every design in EPANET."""
    costs = []
    for size, runs in itertools.product(PRICES, itertools.product(("OPEN", "CLOSED"), repeat=6)):
        text = town(size, [f"LINK u {state} AT TIME {4 * i}" for i, state in enumerate(runs)])
        level = replay(text).pressure["t"]
        if level[-1] >= 3 and level.min() > 0.21:
            costs.append(1500 * PRICES[size] + 365 * YEARS * energy_cost_2_2(text))
    return min(costs)


@pytest.mark.parametrize("solver", ["exhaustive", "annealing"])
def test_pipes_and_pumps_together_reach_the_optimum(optimum, solver):
    result = run(study(solver=solver, budget={"evaluations": 600}))
    assert result.best.objectives["lifetime_cost"] == pytest.approx(optimum, rel=1e-3)
    assert {"bill_of_quantities", "schedule", "pumps"} <= result.best.details.tables.keys()


def test_together_beats_sizing_first_and_scheduling_after(optimum):
    sized = run(study([SIZING], constraints=[{"type": "min_tank_level", "value": "2 m"}]))
    size = sized.table("works")["diameter_mm"][0]
    after = run(study([SCHEDULE], sized.network_bytes().decode()))
    assert 1500 * PRICES[size] + after.best.objectives["lifetime_cost"] > 1.02 * optimum


def test_a_schedule_goes_with_cost():
    result = run(study(objectives=["cost"]))
    state = replay(result.network_bytes())
    assert result.best.objectives["cost"] == 1500 * PRICES[round(state.diameter["main"][0])]
    assert state.pressure["t"][-1] >= 3


def test_duplicates_and_limits_on_starts_keep_their_places(tmp_path):
    works = [{"pipes": ["main"], "actions": ["leave", "duplicate"]}]
    reinforce = {"type": "pipe_sizing", "catalogue": SIZING["catalogue"], "works": works}
    limits = ["tanks_recover", {"type": "max_starts", "value": 1}]
    results = [
        run(study(order, town(100), constraints=limits, solver="exhaustive"), tmp_path / str(i))
        for i, order in enumerate([(reinforce, SCHEDULE), (SCHEDULE, reinforce)])
    ]
    assert results[0].best.decisions == results[1].best.decisions
    assert "duplicate" in results[1].best.details.link_layers["action"].values
    stored = Result.load(tmp_path / "0")
    assert [each["type"] for each in stored.spec["problem"]] == ["pipe_sizing", "pump_schedule"]
    again = evaluate(study((reinforce, SCHEDULE), town(100), design=str(tmp_path / "0")))
    assert again.best.objectives == pytest.approx(stored.best.objectives)


class Tank(Problem):
    """Three diameters, by edits alone."""

    name = "tank"

    def prepare(self, site):
        class Plan(GridPlan):
            def cost(self, choices):
                return 10 * self.values(choices)[:, 0]

            def edits(self, choice):
                return Edits(tanks={"t": TankEdit(diameter=self.decisions(choice)["t"])})

        return Plan(site.network, {"t": [6, 12, 18]})


def test_a_problem_with_edits_alone_joins_one_with_levers():
    result = run(study((Tank(), SCHEDULE | {"step": "8 h"}), town(250)))
    diameter = result.best.decisions["tank"]["t"]
    text = result.network_bytes().decode()
    assert f"t 40 3 0.2 8 {diameter} 0" in text
    expected = 10 * diameter + 365 * YEARS * energy_cost_2_2(text)
    assert result.best.objectives["lifetime_cost"] == pytest.approx(expected, rel=2e-3)


@pytest.mark.parametrize(
    ("problems", "message"),
    [
        ((SIZING, SIZING), r"problem\[1\]: pipe_sizing and pipe_sizing_2 both decide link main"),
        ((SCHEDULE, SIZING, SCHEDULE), "pump_schedule and pump_schedule_2 both decide link u"),
        ((Tank(), Tank()), "both decide tank t"),
        ((SCHEDULE, SIZING | {"pipes": ["mian"]}), r"problem\[1\].pipes: .*Did you mean 'main'"),
        ((SIZING, SCHEDULE | {"stop": 1}), r"problem\[1\].stop: unknown key"),
        ((), "this list is empty"),
    ],
)
def test_what_cannot_be_joined_is_refused_by_name(problems, message):
    with pytest.raises(InputError, match=message):
        run(study(problems))


def test_the_joined_problem_passes_the_conformance_kit():
    for check in checks(Study.load(study()).problem, study()):
        check()
