"""What keeps a city's study within time and memory, forced on networks that are small."""

import signal
import threading
import time

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from native_periods import operated_inp
from networks import inp, network, random_inp
from studies import CATALOGUE
from wdnopt_core import Edits, InputError, Levers, Loading, Settings, Study, Task, evaluate, run
from wdnopt_core.interfaces.limit import LazyLimit
from wdnopt_core.model import size
from wdnopt_core.runtime.preparing import blocks
from wdnopt_epanet import Epanet
from wdnopt_native import Native
from wdnopt_native.extended.simulator import ExtendedSimulator
from wdnopt_objectives.criticality import objective, screened
from wdnopt_objectives.criticality.failures import single_pipes
from wdnopt_objectives.criticality.islands import Islands

SEEDS = st.integers(0, 10**6)


@given(SEEDS)
def test_one_search_finds_what_closing_each_pipe_cuts_off(seed):
    net = network(random_inp(seed))
    is_open = np.random.default_rng(seed).random(len(net.links)) < 0.85
    islands = Islands(net, is_open)
    for failure in single_pipes(net, net.links.is_pipe):
        assert (islands.of(failure) == net.cut_off(is_open & ~failure.closed(net))).all()


@settings(max_examples=6)
@given(SEEDS, st.sampled_from([-5, 1, 5]))
def test_screened_bursts_rank_as_epanet_ranks_them_all(seed, spare):
    net = network(random_inp(seed))
    with Study.load({"network": net, "problem": "criticality"}).assemble() as assembly:
        least = assembly.site.baseline.today.pressure[0, 0, net.has_demand].min()
    required = {"type": "unserved_demand", "required_pressure": f"{max(least - spare, 1)} m"}
    spec = {"network": net, "problem": "criticality", "objectives": [required]}
    whole = evaluate(spec).best.details
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(objective, "_CITY_VALUES", 0)
        patch.setattr(screened, "_CONFIRMED", 2)
        quick = evaluate(spec).best.details
    expected, found = (each.link_layers["unserved_demand"].values for each in (whole, quick))
    assert found == pytest.approx(expected, abs=2e-5)
    assert any("the 2 most critical" in note for note in quick.notes)


def _street(count=14):
    return network(
        inp(
            junctions=[f"j{i} {i} 1" for i in range(count)],
            reservoirs=["r 60"],
            pipes=[
                f"p{i} {f'j{i - 1}' if i else 'r'} j{i} 150 {200 if i < 7 else 100} 120"
                for i in range(count)
            ],
        )
    )


def test_limits_that_are_made_case_by_case_give_the_same_result(monkeypatch):
    eased = {"type": "min_pressure", "value": "20 m", "no_worse_than_today": True}
    fire = {"fire_flow": {"flow": "20 L/s", "nodes": "all"}, "constraints": [eased]}
    spec = {
        "network": _street(),
        "problem": {"type": "pipe_sizing", "catalogue": CATALOGUE, "pipes": ["p0", "p7", "p8"]},
        "conditions": {"demand_factor": 1.3},
        "loading": [{"name": "peak"}, fire],
        "constraints": [{"type": "min_pressure", "value": "30 m"}],
        "workers": 1,
    }
    whole = run(spec)
    monkeypatch.setattr(LazyLimit, "MOST_VALUES", 0)
    lazy = run(spec)
    assert whole.feasible
    assert any("no worse than today" in note for note in whole.notes)
    assert (lazy.best.decisions, lazy.notes) == (whole.best.decisions, whole.notes)
    assert [m.spare for m in lazy.best.margins] == pytest.approx(
        [m.spare for m in whole.best.margins]
    )


@pytest.mark.parametrize(
    ("most", "keys", "words"),
    [
        ("MOST_LINKS", {}, "it has 14 links, and a study takes at most 10"),
        ("MOST_STEPS", {"conditions": {"duration": "24 h"}}, "24 time steps"),
        ("MOST_CASES", {"loading": [{"out_of_service": "all"}]}, "this makes 14 cases"),
    ],
)
def test_a_study_past_a_limit_on_size_is_refused(monkeypatch, most, keys, words):
    monkeypatch.setattr(size, most, 10)
    with pytest.raises(InputError, match=words):
        run({"network": _street(), "problem": "criticality", **keys})


@pytest.mark.parametrize("workers", [1, 3])
def test_long_work_shows_progress_and_stops_for_ctrl_c(monkeypatch, workers):
    monkeypatch.setattr(blocks, "_LONG_SECONDS", 0)
    monkeypatch.setattr(blocks, "_ALONE_SECONDS", 0)
    news, done = [], []

    def work(block):
        time.sleep(0.002)
        done.append(threading.get_ident())
        return sum(block)

    runner, parts = blocks.BlockRunner(workers, news.append), [[n, n] for n in range(40)]
    assert runner.map(work, parts, "cases", threads=True) == list(range(0, 80, 2))
    assert news == ["Solved 2 of 80 cases."]
    assert (len(set(done)) > 1) == (workers > 1)
    done.clear()
    runner.is_interrupted = lambda: len(done) > 4
    with pytest.raises(KeyboardInterrupt):
        runner.map(work, parts, "cases", threads=True)
    assert len(done) < len(parts)


def _ranked_within(seconds, monkeypatch):
    """Two mains of unequal size feed j0, and each branch beyond it is a single pipe."""
    net = network(
        inp(
            junctions=["j0 0 30", "j1 0 5", "j2 0 2"],
            reservoirs=["r 25"],
            pipes=[
                "wide r j0 500 250 120",
                "narrow r j0 500 100 120",
                "b1 j0 j1 100 150 120",
                "b2 j0 j2 100 150 120",
            ],
        )
    )
    monkeypatch.setattr(objective, "_CITY_VALUES", 0)
    monkeypatch.setattr(screened, "_CONFIRMED", 1)
    result = evaluate({"network": net, "problem": "criticality", "budget": {"seconds": seconds}})
    return result, result.best.details.link_layers["unserved_demand"].values


def test_a_ranking_that_runs_out_of_time_says_which_bursts_it_left(monkeypatch):
    whole, all_solved = _ranked_within(1000, monkeypatch)
    hurried, cut_off_only = _ranked_within(1e-9, monkeypatch)
    assert not whole.cautions
    assert all_solved[0] > 0.01
    assert cut_off_only == pytest.approx([0, 0, 0.005, 0.002], abs=1e-6)
    (caution,) = hurried.cautions
    # By Hazen and Williams, the wide main has 2.5^2.63 times the narrow one's share of 37 L/s.
    assert "2 of 4 bursts" in caution.text
    assert "more than 33.9" in caution.text


@pytest.mark.parametrize("engine", [Native(), Epanet()], ids=["native", "epanet"])
def test_ctrl_c_ends_a_batch_once_it_has_waited(engine, monkeypatch):
    runner = blocks.BlockRunner(1, print)
    runner.is_interrupted = lambda: True
    net = network(operated_inp(1))
    simulator = engine.prepare(
        Task(net, Levers(), Loading(), check_interrupt=runner.check_interrupt)
    )
    with runner.searching():
        monkeypatch.setattr(blocks, "_LONG_SECONDS", 1e9)
        assert simulator.run(Settings.unchanged()).time[0, -1] == net.times.duration
        monkeypatch.setattr(blocks, "_LONG_SECONDS", 0.0)
        with pytest.raises(KeyboardInterrupt):
            simulator.run(Settings.unchanged())
    assert simulator.run(Settings.unchanged()).time[0, -1] == net.times.duration


def test_the_best_design_is_confirmed_after_ctrl_c_cuts_a_batch_short(monkeypatch):
    monkeypatch.setattr(blocks, "_LONG_SECONDS", 0.0)
    best, finished, run_lean = [], [], ExtendedSimulator.run_lean

    def interrupted_once(self, settings, **keys):
        if any(best) and not finished:
            finished.append(False)
            signal.raise_signal(signal.SIGINT)
            run_lean(self, settings, **keys)
            finished.append(True)
        return run_lean(self, settings, **keys)

    monkeypatch.setattr(ExtendedSimulator, "run_lean", interrupted_once)
    spec = {
        "network": "wntr:Net1",
        "problem": {"type": "pump_schedule", "tariff": [{"from": "0:00", "price": 0.1}]},
        "objectives": ["energy_cost"],
        "budget": {"evaluations": 100_000},
        "workers": 1,
    }
    result = Study.load(spec).run(progress=lambda progress: best.append(progress.best))
    assert result.status == "interrupted"
    assert finished == [False]
    assert result.best.feasible


def test_the_files_own_run_is_solved_once(monkeypatch):
    solved, prepare = [], Epanet.prepare

    def counted(self, task):
        solved.append(task)
        return prepare(self, task)

    with Study.load({"network": "wntr:Net1", "problem": "criticality"}).assemble() as assembly:
        site = assembly.site
        monkeypatch.setattr(Epanet, "prepare", counted)
        edits = Edits(duration=3600), Edits(duration=3600), Edits(duration=7200)
        runs = [site.simulate(site.edited(each), Loading()) for each in edits]
    assert [each.hydraulics.time[0, -1] for each in runs] == [3600, 3600, 7200]
    assert len(solved) == 2
