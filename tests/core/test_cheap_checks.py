"""Cheap checks come before costly ones, and give lower bounds on the scores."""

from collections import Counter

import numpy as np
import pytest

from old_epanet import replay_2_2
from pumping_cases import HILLSIDE, NIGHT_TARIFF, schedule_spec, with_lines
from wdnopt_core import Budget, Search, Simulator, Study
from wdnopt_native import Native

DIAMETERS = (80, 100, 150, 200)


def sizing(folder, days):
    # The demand grows each day, so the first day is not the worst.
    growing = [f"Growing {1 + day / 10} " + f"{1 + day / 10} " * 23 for day in range(7)]
    text = with_lines(HILLSIDE, times=[f"Duration {24 * days}:00"], patterns=growing)
    (folder / "net.inp").write_text(
        text.replace(" Crest   66    5       Town", " Crest 66 5 Growing")
    )
    catalogue = [{"diameter_mm": d, "cost_per_m": d} for d in DIAMETERS]
    return {
        "network": folder / "net.inp",
        "problem": {"type": "pipe_sizing", "pipes": ["10"], "catalogue": catalogue},
        "constraints": [{"type": "min_pressure", "value": "25 m", "nodes": ["Crest"]}],
    }


def test_a_preview_has_the_first_days_shortfall_in_epanet(tmp_path):
    with Study.load(sizing(tmp_path, days=7)).assemble() as assembly:
        search, site = Search(assembly, Budget(evaluations=100), 1), assembly.site
        every = np.arange(len(DIAMETERS), dtype=np.int16)[:, None]
        seen = search.preview(every).violation
        assert search.evaluations == 0
        assert 0 < seen[0] < search.evaluate(every).violation[0]
        for choice, violation in zip(every, seen, strict=True):
            text = site.exported(search.plan.edits(choice)).data.decode()
            day = replay_2_2(with_lines(text, times=["Duration 24:00"]))
            assert violation == pytest.approx(max(25 - day.pressure["Crest"].min(), 0), abs=0.02)


def test_a_short_run_is_not_previewed(tmp_path):
    with Study.load(sizing(tmp_path, days=2)).assemble() as assembly:
        search, narrowest = Search(assembly, Budget(evaluations=100), 1), np.zeros((1, 1), np.int16)
        assert search.preview(narrowest).violation[0] == 0 < search.evaluate(narrowest).violation[0]


def test_only_wanted_schedules_and_those_for_the_archive_are_run_at_the_fine_step(tmp_path):
    spec = schedule_spec(tmp_path, constraints=["tanks_recover"], tariff=NIGHT_TARIFF)
    with Study.load(spec).assemble() as assembly:
        search = Search(assembly, Budget(evaluations=10_000), 1)
        search.governing.cases = np.arange(search.case_count)
        tried = search.space.sample(search.rng, 600)
        whole, coarse = assembly.score(tried), assembly.score(tried, np.zeros(1, np.intp))
        assert (whole.violation > coarse.violation).any()
        search.evaluate(tried[:200])
        is_even = np.arange(len(tried)) % 2 == 0
        is_spared = ~is_even & ~search.archive.would_keep(coarse)
        found = search.evaluate(tried, is_wanted=lambda bounds: is_even)
        assert (found.violation == np.where(is_spared, coarse.violation, whole.violation)).all()
        assert (found.violation < whole.violation).any()
        best = whole.order()[: len(search.archive)]
        assert (search.archive.choices == tried[best]).all()


def test_a_schedule_that_goes_on_to_the_fine_step_is_not_run_again_at_the_files(tmp_path):
    runs = Counter()

    class Counted(Simulator):
        batch_size, rate = 64, 1000

        def __init__(self, task):
            self.step, self.inner = task.network.times.hydraulic_step, Native().prepare(task)

        def run(self, settings):
            runs[self.step] += len(settings)
            return self.inner.run(settings)

    class Counting(Native):
        def prepare(self, task):
            return Counted(task)

    spec = schedule_spec(tmp_path, constraints=["tanks_recover"], tariff=NIGHT_TARIFF)
    with Study.load(spec, evaluator=Counting()).assemble() as assembly:
        search = Search(assembly, Budget(evaluations=10_000), 1)
        search.governing.cases = np.arange(search.case_count)
        tried = search.space.sample(search.rng, 300)
        found = search.evaluate(tried, is_wanted=lambda bounds: np.ones(len(bounds), bool))
        fine, coarse = sorted(runs)
        assert 0 < runs[fine] < runs[coarse] == len(tried)
        at_once = assembly.score(tried)
        assert (found.violation == at_once.violation).all()
        assert (found.objectives == at_once.objectives).all()
