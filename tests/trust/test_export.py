"""A design whose file differs from what was simulated is never confirmed."""

from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

from networks import inp, network, replay
from studies import main_text, sizing
from wdnopt_core import (
    Control,
    Edits,
    GridPlan,
    Levers,
    Loading,
    Problem,
    Settings,
    Task,
    ValveEdit,
    objective,
    run,
)
from wdnopt_core.testing import checks
from wdnopt_epanet import Epanet
from wdnopt_native import Native
from wdnopt_sizing import PipeSizing

PSI = 0.3048 / 0.4333
IN_PSI = inp(
    junctions=["a 0 0", "b 0 200"],
    reservoirs=["r 250"],
    pipes=["p r a 1000 8 130"],
    valves=["v a b 8 PRV 80 0"],
    options=["Units GPM"],
)


class SettingPlan(GridPlan):
    def __init__(self, site, written):
        super().__init__(site.network, {"v": [25, 30, 35, 40]})
        self.levers, self._written = Levers(links=site.network.links.indices(["v"])), written

    def settings(self, choices):
        return Settings(link_setting=self.values(choices))

    def edits(self, choice):
        return self._written(self.decisions(choice)["v"])


def valve_study(written, text=IN_PSI, **keys):
    class SetValve(Problem):
        name = "set_valve"

        def prepare(self, site):
            return SettingPlan(site, written)

    pressure = objective(lambda batch: batch.pressure[:, 0, 1], name="pressure")
    limits = [{"type": "min_pressure", "value": "29 m"}]
    spec = {"network": network(text), "problem": SetValve(), "constraints": limits}
    return run(spec | {"objectives": [pressure], "workers": 1} | keys)


def right(setting):
    return Edits(valves={"v": ValveEdit(setting)})


def test_a_faithful_export_is_confirmed():
    result = valve_study(right)
    assert (result.status, result.cautions) == ("optimal", [])
    assert replay(result.network_bytes()).pressure["b"][0] == pytest.approx(30 / PSI, abs=1e-3)


@pytest.mark.parametrize(
    "written",
    [lambda setting: right(setting * PSI), lambda setting: Edits()],
    ids=["metres_written_as_psi", "valve_left_out"],
)
def test_a_wrong_export_is_not_confirmed_even_where_it_keeps_the_limits(written):
    result = valve_study(written)
    assert (result.status, result.feasible) == ("none_found", False)
    assert "confirmed by" not in str(result)
    assert [caution.kind for caution in result.cautions] == ["export"]


def test_an_export_that_is_wrong_for_one_hour_of_the_day_is_not_confirmed():
    slips = (Control("v", "time", 3600 * 5, True, 45.0), Control("v", "time", 3600 * 6, True, 30.0))
    text = IN_PSI.replace("[END]", "[TIMES]\nDuration 24\n[END]")
    result = valve_study(lambda setting: right(setting) | Edits(new_controls=slips), text)
    assert not result.feasible
    assert "at time 5:00" in result.cautions[0].text


def test_the_next_best_design_is_taken_and_the_reason_given():
    result = valve_study(lambda setting: right(31 if setting == 30 else setting))
    assert (result.status, result.best.decisions) == ("feasible", {"v": 35})
    assert any(note.startswith("A better design was set aside") for note in result.notes)


def test_every_point_of_a_front_is_checked():
    more = objective(lambda batch: batch.pressure[:, 0, 1], name="more", sense="max")
    less = objective(lambda batch: batch.pressure[:, 0, 1], name="less")
    result = valve_study(lambda s: right(41 if s == 40 else s), objectives=[less, more])
    assert [each.decisions["v"] for each in result.solutions] == [30, 35]


def test_a_steady_case_is_held_to_the_run_at_its_time():
    # The rule shuts the second main at 1:00, and the steady case at the peak knows nothing of it.
    text = main_text(
        junctions=["a 0 10 day", "b 0 10 day"],
        patterns=["day 0.5 0.5 1.5"],
        rules=["RULE night", "IF SYSTEM TIME >= 1", "THEN PIPE twin STATUS IS CLOSED"],
        times=["Duration 2"],
    ).replace("ab a b", "twin r a 1000 300 130\nab a b")
    result = run(sizing(text, problem={"pipes": ["ra", "ab"]}, loading="peak"))
    assert result.feasible
    assert replay(result.network_bytes()).pressure["b"][2] >= 30
    assert "rules_left_out" in {caution.kind for caution in result.cautions}


def test_the_kit_finds_a_missing_conversion_on_its_network_in_us_units():
    class Careless(PipeSizing):
        """Takes the file's unit of diameter for millimetres."""

        def prepare(self, site):
            plan, unit = super().prepare(site), site.network.units.factor("diameter")
            sound = plan.edits

            def edits(choice):
                pipes = sound(choice).pipes.items()
                return Edits({k: replace(e, diameter=e.diameter * 1000 * unit) for k, e in pipes})

            plan.edits = edits
            return plan

    catalogue = [{"diameter_mm": size, "cost_per_m": size} for size in (150, 250)]
    by_name = {check.name: check for check in checks(Careless(catalogue=catalogue))}
    by_name["writes_what_it_simulates"]()
    with pytest.raises(AssertionError, match="other heads"):
        by_name["writes_what_it_simulates_in_us_units"]()


@pytest.mark.parametrize("evaluator", [Epanet(), Native()], ids=lambda each: each.name)
def test_a_decided_control_closes_a_sized_pipe_in_a_steady_case(evaluator):
    text = main_text(controls=["LINK twin OPEN AT TIME 0"])
    net = network(text.replace("ab a b", "twin r a 1000 150 130\nab a b"))
    twin = net.links.indices(["twin"])
    size = {"diameter": np.array([[0.15]]), "roughness": np.array([[130.0]])}
    levers = Levers(twin, **size, is_open=np.array([[True]]), controls=np.array([0]))
    settings = Settings(np.zeros((2, 1), np.int16), control_setting=np.array([[1.0], [0.0]]))
    with closing(evaluator.prepare(Task(net, levers, Loading.peak(net)))) as simulator:
        assert simulator.run(settings).flow[:, 0, twin[0]] == pytest.approx([0.01, 0], abs=1e-5)
