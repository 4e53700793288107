"""Samples of a run over time, solved side by side, against EPANET's run of each sample's file."""

from contextlib import closing

import numpy as np
import pytest

from networks import inp
from studies import sizing
from wdnopt_core import Study
from wdnopt_core.runtime.sampling.draws import Stream
from wdnopt_native import Native

ON_THE_WHOLE_DEMAND = ["RULE 1", "IF SYSTEM DEMAND > 36", "THEN PIPE rb STATUS IS CLOSED"]


@pytest.mark.parametrize(("rules", "simulators"), [([], 1), (ON_THE_WHOLE_DEMAND, 20)])
def test_each_design_has_epanets_excess_in_each_sample(rules, simulators, monkeypatch):
    text = inp(
        junctions=["a 0 20 day", "b 0 15 day", "inflow 0 -3"],
        reservoirs=["r 50"],
        tanks=["t 40 3 0 9 15 0"],
        pipes=[
            "ra r a 1000 150 130",
            "rb r b 2000 100 130",
            "ab a b 500 150 130",
            "bt b t 800 150 130",
            "ia inflow a 100 100 130",
        ],
        patterns=["day 0.5 1.1 0.8"],
        rules=rules,
        times=["Duration 6:00"],
    )
    uncertainty = {"demand": "20%", "reliability": "90%"}
    spec = sizing(text, "60 m", evaluator="native", loading="extended", uncertainty=uncertainty)
    with Study.load(spec).assemble() as assembly:
        designs = assembly.context.plan.space.sample(np.random.default_rng(1), 3)
        sampling, scenarios = assembly.samples.sampling, assembly.scenarios
        prepared, prepare = [], Native.prepare
        monkeypatch.setattr(Native, "prepare", lambda *given: prepared.append(1) or prepare(*given))

        def excess(evaluator):
            with closing(sampling.sampler(scenarios, Stream.FRESH, evaluator)) as sampler:
                return sampler.excess(designs, np.arange(20), np.zeros(1, np.intp))

        ours, theirs = excess(None), excess(assembly.site.reference)
    assert np.ptp(theirs, axis=1).min() > 0.5
    assert ours == pytest.approx(theirs, rel=1e-3)
    assert len(prepared) == simulators
