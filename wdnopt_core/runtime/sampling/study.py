"""A study's uncertainty made ready: its samples, and how many of them it can afford."""

import math
import threading
from dataclasses import dataclass
from statistics import NormalDist
from weakref import WeakKeyDictionary

import numpy as np

from wdnopt_core.interfaces.evaluator import Evaluator
from wdnopt_core.interfaces.reliability import Reliability
from wdnopt_core.model.loading import peak_time
from wdnopt_core.runtime.preparing.site import StudySite
from wdnopt_core.runtime.sampling.binomial import allowed_failures, least_samples
from wdnopt_core.runtime.sampling.chance import SampleSizes, Tallies
from wdnopt_core.runtime.sampling.draws import Draws, Stream
from wdnopt_core.runtime.sampling.sampler import Sampler
from wdnopt_core.runtime.scenarios.scenario_list import ScenarioList
from wdnopt_core.runtime.scenarios.variation import Variation
from wdnopt_core.spec.uncertainty import Uncertainty

MOST_SAMPLES = 100_000
_SECONDS_FOR_A_VERDICT, _SECONDS_FOR_A_SHARE = 0.25, 0.005
_LEAST_FAILURES = 20
"""There are samples enough for a design at the reliability asked to fail in so many."""
_LEAST_FOR_A_SHARE = 200
_ENOUGH_FAILURES = 200
"""They give the chance of failing to about 7% of itself."""
_FRESH_SECONDS, _FRESH_SECONDS_ON_A_FRONT, _LEAST_FRESH = 3.0, 0.02, 1000
_QUICK_FAILURES, _MOST_QUICK, _QUICK_DEVIATE = 100, 4000, 2.5
_RISK, _RISK_OF_A_QUICK_LOOK = 1e-5, 1e-2
"""That stopping early changes a verdict, by Chernoff's bound, which is several times too high."""
_CASES_AT_RISK = 16
_MOST_MARGIN = 0.9
_USUAL_FOR_A_VERDICT, _USUAL_GOVERNING = 200, 2
_SECONDS_A_TASK, _SECONDS_A_RUN = 2.5e-4, 1e-3
"""The cost in Python of a sample that has a simulator of its own."""
_QUICK_SECONDS = 2e-5
"""For one sample of one design."""


@dataclass(frozen=True, eq=False)
class Counters:
    """The samples, on one list of scenarios."""

    sampler: Sampler
    fresh: Sampler
    pilot: Sampler
    verdicts: Tallies
    quick_verdicts: Tallies
    shares: Tallies
    fresh_shares: Tallies


class Sampling:
    """Its sizes follow from formulas of the network's size, so that a run repeats.

    With an `evaluator`, that solves the samples of every group.
    """

    def __init__(
        self, given: Uncertainty, scenarios: ScenarioList, evaluator: Evaluator | None = None
    ) -> None:
        self.evaluator = evaluator
        site, self.reliability = scenarios.main.site, given.reliability
        self.given, self._seed, self._network = given, site.study.seed, scenarios.main.task.network
        self.columns = [
            column
            for column, objective in enumerate(site.study.objectives)
            if isinstance(objective, Reliability)
        ]
        """Those of the objective `reliability`."""
        self.seconds = seconds_a_sample(scenarios, given)
        has_many_cases = scenarios.is_in_block.any()
        self.is_quick = self.seconds <= _QUICK_SECONDS and not has_many_cases
        """Whether a search can afford to sample every candidate."""
        self.sizes = self._verdict_sizes(site)
        affordable = np.clip(_SECONDS_FOR_A_SHARE / self.seconds, _LEAST_FOR_A_SHARE, MOST_SAMPLES)
        self.for_a_share = given.samples or _rounded(affordable)
        fresh = _FRESH_SECONDS_ON_A_FRONT if self.columns else _FRESH_SECONDS
        least = _LEAST_FOR_A_SHARE if self.columns else _LEAST_FRESH
        self.fresh_count = _rounded(np.clip(fresh / self.seconds, least, MOST_SAMPLES))
        """How many samples give the chance that is reported."""
        self._counters: WeakKeyDictionary[ScenarioList, Counters] = WeakKeyDictionary()
        self._lock = threading.Lock()

    @staticmethod
    def of(scenarios: ScenarioList) -> "Sampling | None":
        site = scenarios.main.site
        study, origin = site.study, site.origin
        if study.uncertainty is None:
            for number, objective in enumerate(study.objectives):
                if isinstance(objective, Reliability):
                    message = "say what is uncertain. Add `uncertainty: {demand: 10%}`."
                    raise origin.error(message, ("objectives", number))
            return None
        if not study.problem.needs_network:
            message = f"{study.problem.label} has no network to sample. Remove this key."
            raise origin.error(message, ("uncertainty",))
        return Sampling(study.uncertainty, scenarios)

    @property
    def samples_a_candidate(self) -> int:
        """Roughly, in a search. Its own scenarios count as one."""
        for_a_verdict = _USUAL_FOR_A_VERDICT if self.is_quick else _USUAL_GOVERNING
        return 1 + for_a_verdict * bool(self.reliability) + self.for_a_share * bool(self.columns)

    @property
    def demand_margin(self) -> float:
        """For the sum of the demands that one tank serves, if all tanks serve as many."""
        network, correlation = self._network, self.given.correlation
        demand = network.demand_at(peak_time(network)).clip(min=0)
        alone = max(len(network.tanks), 1) * (demand**2).sum() / max(demand.sum() ** 2, 1e-18)
        spread = self.given.demand * math.sqrt(correlation + (1 - correlation) * min(alone, 1))
        deviate = NormalDist().inv_cdf((1 + (self.reliability or 0)) / 2)
        return min(deviate * spread, _MOST_MARGIN)

    def sampler(
        self, scenarios: ScenarioList, stream: Stream, evaluator: Evaluator | None = None
    ) -> Sampler:
        draws = Draws(self.given, self._network, self._seed, stream)
        return Sampler(scenarios, draws, evaluator or self.evaluator)

    def on(self, scenarios: ScenarioList) -> Counters:
        with self._lock:
            if scenarios not in self._counters:
                own, fresh, pilot = (self.sampler(scenarios, stream) for stream in Stream)
                self._counters[scenarios] = Counters(
                    own,
                    fresh,
                    pilot,
                    Tallies(own, pilot, self.sizes, _RISK),
                    Tallies(own, pilot, self._quick_sizes(), _RISK_OF_A_QUICK_LOOK),
                    Tallies(own, pilot, SampleSizes(self.for_a_share, _ENOUGH_FAILURES)),
                    Tallies(fresh, pilot, SampleSizes(self.fresh_count, self.fresh_count)),
                )
            return self._counters[scenarios]

    def close(self) -> None:
        for counters in self._counters.values():
            for sampler in (counters.sampler, counters.fresh, counters.pilot):
                sampler.close()

    def _quick_sizes(self) -> SampleSizes:
        """They allow more failures than the reliability does, lest a reliable design be lost."""
        share = 1 - (self.reliability or 0)
        most = min(round(_QUICK_FAILURES / share), _MOST_QUICK)
        allowed = round(most * share + _QUICK_DEVIATE * math.sqrt(most * share * (1 - share)))
        return SampleSizes(most, allowed) if most < self.sizes.most else self.sizes

    def _verdict_sizes(self, site: StudySite) -> SampleSizes:
        if (reliability := self.reliability) is None:
            return SampleSizes(0, 0)
        affordable = min(_rounded(_SECONDS_FOR_A_VERDICT / self.seconds), MOST_SAMPLES)
        needed = math.ceil(round(_LEAST_FAILURES / (1 - reliability), 6))
        most = self.given.samples or max(affordable, needed)
        if (allowed := allowed_failures(most, reliability)) < 0:
            raise site.origin.error(
                f"{most:,} samples cannot show a reliability of {100 * reliability:g}%. Give at "
                f"least {least_samples(reliability):,}, or remove this key.",
                ("uncertainty", "samples"),
            )
        return SampleSizes(most, allowed)


def _rounded(count: float) -> int:
    return int(float(f"{count:.1g}"))


def seconds_a_sample(scenarios: ScenarioList, given: Uncertainty) -> float:
    """About how long one design takes in one sample of all the scenarios that are at risk."""
    seconds = 0.0
    for group in (each for each in scenarios.groups if not isinstance(each, Variation)):
        cases = group.task.loading.cases[: _CASES_AT_RISK if group.is_by_case else None]
        seconds += 1 / group.simulator(cases).rate
        if not cases or given.roughness or not group.judge.can_judge_by_case:
            seconds += _SECONDS_A_TASK if cases else _SECONDS_A_RUN
    return seconds
