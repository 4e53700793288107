"""A loss share as emitters, and what a design saves."""

import numpy as np
import pytest

from networks import network, replay
from old_epanet import replay_2_2
from valves import exported, main_with_a_day, study
from wdnopt_core import InputError, evaluate, run

FILES = {
    "metric": {},
    "customary": {
        "options": ["Units GPM"],
        "reservoirs": ["r 200"],
        "pipes": ["ra r a 1000 2.5 130", "ab a b 500 2 130"],
    },
    "categories": {
        "junctions": ["a 0 10", "b 5 99"],
        "demands": ["b 4 other", "b 6"],
        "patterns": ["day 0.5 1", "other 1 2"],
        "options": ["Units LPS", "Pattern day", "Demand Multiplier 0.8"],
        "times": ["Duration 24:00", "Pattern Timestep 12:00", "Pattern Start 12:00"],
    },
}


@pytest.mark.parametrize("engine", [replay, replay_2_2])
@pytest.mark.parametrize("name", FILES)
def test_the_outflow_stays_the_files_at_every_time(name, engine, tmp_path):
    text = main_with_a_day(**FILES[name])
    problem = {"loss_share": "25%", "n1": 1.2}
    result = evaluate(study(text, problem=problem, objectives=["leakage"]), tmp_path / "out")
    data = (tmp_path / "out" / "network.inp").read_bytes()

    outflow = engine(text).flow["ra"]
    assert engine(data).flow["ra"] == pytest.approx(outflow, rel=1e-3)
    fitted = network(data)
    lost = 0.25 * outflow[:-1].mean() * fitted.units.factor("flow")
    assert result.best.objectives["leakage"] == pytest.approx(lost, rel=1e-3)
    assert fitted.nodes.emitter[0] / fitted.nodes.emitter[1] == pytest.approx(750 / 250)


def test_less_leakage_is_less_flow_and_pays_for_the_valve(tmp_path):
    text = main_with_a_day()
    prices = [{"diameter_mm": 150, "cost": 9000}]
    problem = {"loss_share": "25%", "prices": prices, "water_price": 0.5}
    result, data = exported(study(text, problem=problem, objectives=["leakage"]), tmp_path)

    before, after = (np.mean(replay_2_2(each).flow["ra"][:-1]) for each in (text, data))
    saved = (before - after) / 1000 * 365 * 86400
    figures = {figure.label: figure.value for figure in result.best.details.figures}
    assert saved > 0
    assert figures["Water saved a year"] == pytest.approx(saved, rel=2e-3)
    assert figures["Payback time"] == pytest.approx(9000 / (0.5 * saved), abs=0.006)


def test_a_file_with_leaks_of_its_own_takes_no_loss_share():
    with pytest.raises(InputError, match="loss_share: the file has leakage data"):
        run(study(main_with_a_day(emitters=["a 0.1"]), problem={"loss_share": "25%"}))
