"""Over days, a switch that comes a moment sooner in the exported file puts its run out of step."""

from dataclasses import replace

import numpy as np
import pytest

from networks import inp, network, replay
from wdnopt_core import Study, evaluate, run
from wdnopt_core.runtime.confirming.confirmer import Confirmer
from wdnopt_epanet import Epanet
from wdnopt_pumping.power_cut.restart import Restart

TOWN = inp(
    junctions=["out 0 0", "a 10 12 day"],
    reservoirs=["r 0"],
    tanks=["t 40 2 0 4 5 0"],
    pipes=["1 out a 400 200 120", "2 a t 500 150 120"],
    pumps=["p r out HEAD lift"],
    curves=["lift 40 48"],
    patterns=["day 0.6 1.4 1.1 0.9"],
    controls=["LINK p OPEN IF NODE t BELOW 1", "LINK p CLOSED IF NODE t ABOVE 3.5"],
    times=["Duration 168", "Pattern Timestep 6:00"],
)


def study_with(head):
    """Its exported file is opened with another head on its pump's curve."""

    def slipped(source):
        return replace(source, data=source.data.replace(b"lift 40 48", f"lift 40 {head}".encode()))

    class Slipping(Epanet):
        def replay(self, source, *arguments, **options):
            return super().replay(slipped(source), *arguments, **options)

        def replay_in_older(self, source, *arguments, **options):
            return super().replay_in_older(slipped(source), *arguments, **options)

    catalogue = [{"diameter_mm": 150, "cost_per_m": 1}]
    return {
        "network": network(TOWN),
        "problem": {"type": "pipe_sizing", "catalogue": catalogue, "pipes": ["2"]},
        "objectives": ["mean_pressure"],
        "constraints": [{"type": "min_pressure", "value": "20 m", "nodes": ["a"]}],
        "reference": Slipping(),
    }


def opened_with(head, solve=evaluate):
    return solve(study_with(head))


def test_a_file_that_drifts_and_holds_is_confirmed_with_its_own_figures():
    result = opened_with(48.1)
    plain = replay(TOWN.replace("lift 40 48", "lift 40 48.1"))
    pressure = (200 * np.array(plain.pressure["out"]) + 450 * np.array(plain.pressure["a"])) / 650
    mean = np.average(pressure[:-1], weights=np.diff(plain.times))
    assert result.feasible
    assert result.best.objectives["mean_pressure"] == pytest.approx(mean, abs=1e-3)


def test_the_notes_on_a_file_that_drifts_speak_of_its_own_figures():
    notes = " ".join(opened_with(48.1, run).notes)
    assert "The search used native" in notes
    assert "gives other figures" not in notes
    assert "Use `evaluator" not in notes


def test_a_file_that_holds_another_design_is_not():
    result = opened_with(55)
    assert not result.feasible
    assert [each.kind for each in result.cautions] == ["export"]


@pytest.mark.parametrize(
    ("head", "least", "fails"),
    [(48, "20 m", False), (48.1, "20 m", False), (20, "20 m", True), (48, "40 m", True)],
    ids=["holds", "drifts_and_holds", "file_empties_the_tank", "short_in_the_reference"],
)
def test_a_spare_design_is_turned_down_before_its_power_cuts(head, least, fails, monkeypatch):
    monkeypatch.delattr(Restart, "__call__")
    limits = [
        {"type": "min_pressure", "value": least, "nodes": ["a"]},
        {"type": "power_cut", "duration": "1 h"},
    ]
    study = Study.load(study_with(head), constraints=limits)
    with study.assemble() as assembly, Confirmer(assembly) as confirmer:
        assert confirmer.fails_its_run(np.zeros(1, np.int16)) == fails
