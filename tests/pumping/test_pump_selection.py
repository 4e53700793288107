"""`pump_selection`, alone and with a schedule, against hand-written files in EPANET."""

import itertools

import pytest

from networks import inp, network, replay
from old_epanet import energy_cost_2_2
from wdnopt_core import InputError, Study, evaluate, run
from wdnopt_core.testing import checks

MODELS = {"small": (15, 48, 82, 3000), "large": (40, 50, 78, 9000)}
CATALOGUE = [
    {"model": name, "flow_l_per_s": q, "head_m": h, "efficiency_%": e, "cost": cost, "carbon": q}
    for name, (q, h, e, cost) in MODELS.items()
]
SELECTION = {"type": "pump_selection", "catalogue": CATALOGUE}
TRIGGER = ("LINK {} OPEN IF NODE t BELOW 3.5", "LINK {} CLOSED IF NODE t ABOVE 6")
LIFETIME = {"type": "lifetime_cost", "years": 5, "discount_rate": 0}


def town(first="old", second=None, controls=None):
    pumps = {"u": first} | ({"v": second} if second else {})
    return inp(
        junctions=["a 0 0", "b 10 24"],
        reservoirs=["r 0"],
        tanks=["t 40 3 0.2 8 25 0"],
        pipes=["main a t 500 300 130", "out t b 300 200 130"],
        pumps=[f"{name} r a HEAD {curve}" for name, curve in pumps.items()],
        curves=[
            "old 15 45",
            *(f"{n} {q} {h}\n e_{n} {q} {e}" for n, (q, h, e, _) in MODELS.items()),
        ],
        patterns=["price 0.3 2 2"],
        controls=controls or [line.format(name) for name in pumps for line in TRIGGER],
        energy=[
            *("Global Efficiency 55", "Global Price 0.1", "Global Pattern price"),
            *(f"Pump {name} Efficiency e_{m}" for name, m in pumps.items() if m != "old"),
        ],
        times=["Duration 24", "Pattern Timestep 8:00"],
    )


def study(problem=SELECTION, **keys):
    keys = {"objectives": [LIFETIME], "constraints": ["tanks_recover"], "workers": 1} | keys
    return {"network": network(town()), "problem": problem, **keys}


def lifetime_cost(first, second, controls=None):
    text = town(first, second, controls)
    level = replay(text).pressure["t"]
    if level[-1] < 3 or level.min() < 0.21:
        return float("inf")
    bought = sum(MODELS[model][3] for model in (first, second) if model in MODELS)
    return bought + 5 * 365 * energy_cost_2_2(text)


def test_it_finds_the_cheapest_pumps_and_shows_where_they_run():
    best = min(lifetime_cost(a, b) for a in ("old", *MODELS) for b in (None, *MODELS))
    result = run(study())
    assert result.best.objectives["lifetime_cost"] == pytest.approx(best, rel=1e-3)
    for plot in result.best.details.plots:
        flow, head, _, _ = MODELS[next(iter(plot.lines)).removeprefix("model ")]
        for q, h in plot.points:
            assert h == pytest.approx(head * (4 - (1000 * q / flow) ** 2) / 3, abs=0.02)
    assert result.best.details.plots


def test_a_schedule_decides_an_added_pump_too():
    def timetable(pump):
        for runs in itertools.product(("OPEN", "CLOSED"), repeat=3):
            yield [f"LINK {pump} {state} AT TIME {8 * i}" for i, state in enumerate(runs)]

    best = min(
        lifetime_cost("old", model, own + added)
        for model in MODELS
        for own, added in itertools.product(timetable("u"), timetable("v"))
    )
    schedule = {"type": "pump_schedule", "step": "8 h", "fine_step": False}
    result = run(study([schedule, SELECTION | {"pumps": []}], solver="exhaustive"))
    assert result.best.objectives["lifetime_cost"] == pytest.approx(best, rel=1e-3)
    assert "u_new1" in result.best.decisions["pump_schedule"]


@pytest.mark.parametrize(
    "keys", [{"step": "8 h"}, {"triggers": "existing", "by_tariff_period": True}]
)
def test_nothing_is_left_of_a_pump_that_is_not_added(keys, tmp_path):
    costly = [row | {"cost": 1e6} for row in CATALOGUE]
    problem = [SELECTION | {"catalogue": costly}, {"type": "pump_schedule", **keys}]
    result = run(study(problem, constraints=[], budget={"evaluations": 600}), out=tmp_path / "out")
    assert result.feasible
    assert result.best.decisions["pump_selection"] == {}
    assert "u_new1" not in (tmp_path / "out" / "network.inp").read_text()
    assert result.best.details.tables["pumps"]["pump"] == ["u"]


def test_tanks_pumps_and_triggers_together_pass_the_kit():
    site = {"node": "b", "floors": [40, 42]}
    tanks = {"type": "tank_sizing", "catalogue": [{"volume_m3": 500, "cost": 9}], "sites": [site]}
    triggers = {"u": "t", "u_new1": "b_tank"}
    schedule = {"type": "pump_schedule", "triggers": triggers, "fine_step": False}
    spec = study([schedule, tanks, SELECTION])
    for check in checks(
        Study.load(spec).problem, **{k: v for k, v in spec.items() if k != "problem"}
    ):
        check()


def test_carbon_and_yearly_cost_follow_from_the_energy():
    pipes = {
        "type": "pipe_sizing",
        "pipes": ["main"],
        "catalogue": [{"diameter_mm": 300, "cost_per_m": 10, "carbon_per_m": 7}],
    }
    result = evaluate(
        study(
            [pipes, SELECTION],
            design={"pump_selection": {"u": "large"}},
            objectives=[
                {"type": "carbon", "per_kwh": 0.5, "years": 10},
                {"type": "yearly_cost", "years": 10, "discount_rate": "5%"},
            ],
        )
    )
    text = town("large")
    kwh = energy_cost_2_2(text.replace("0.3 2 2", "10 10 10"))
    # The capital recovery factor for 10 years at 5% is 0.129505.
    assert result.best.objectives == pytest.approx(
        {
            "carbon": 500 * 7 + 40 + 0.5 * 3650 * kwh,
            "yearly_cost": 0.129505 * (5000 + 9000) + 365 * energy_cost_2_2(text),
        },
        rel=1e-3,
    )


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ([{"flow_l_per_s": 20, "head_m": 60}], "must fall"),
        ([{"flow_l_per_s": 20, "head_m": 30, "cost": 1}], "needs one cost"),
        ([{"model": "x", "efficiency_%": 120}], "over 100%"),
    ],
)
def test_a_bad_catalogue_says_the_fix(rows, words):
    catalogue = [CATALOGUE[0], *(CATALOGUE[0] | row for row in rows)]
    with pytest.raises(InputError, match=words):
        run(study(SELECTION | {"catalogue": catalogue}))
