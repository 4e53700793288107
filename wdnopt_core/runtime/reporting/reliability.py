"""The chance that a design holds, from samples that the search never saw."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import closing

import numpy as np

from wdnopt_core.arrays import Bools, Floats, Ints
from wdnopt_core.errors import listing
from wdnopt_core.interfaces.batch import Batch
from wdnopt_core.interfaces.evaluator import Evaluator
from wdnopt_core.model.description import Caution, Description, Figure, Layer, Sheet
from wdnopt_core.model.network import Elements, Network
from wdnopt_core.runtime.confirming.confirmer import Confirmed
from wdnopt_core.runtime.confirming.overtime import Overtime
from wdnopt_core.runtime.judging.judge import Judge
from wdnopt_core.runtime.sampling.binomial import interval
from wdnopt_core.runtime.sampling.draws import Stream
from wdnopt_core.runtime.sampling.group import over_scenarios
from wdnopt_core.runtime.sampling.sampler import waived_in_samples
from wdnopt_core.runtime.sampling.study import Sampling, seconds_a_sample

_BLOCKS, _LEAST_BLOCK, _MOST_FLAGS = 20, 50, 4_000_000
_LEAST_SAMPLES, _LEAST_SECONDS = 200, 6.0
_CONFIRMING_SECONDS, _CONFIRMED = 1.0, (30, 1000)
_SAME_EXCESS = 0.05
"""In metres of pressure. Engines that are this close agree, even on either side of a limit."""
_NOTABLE_SHARE = 0.02
_CAUSES_NAMED = 3
_LAYER = "chance_of_failing"


class _Failures:
    """Counts the samples in which each node, or each link, breaks a limit."""

    def __init__(self, elements: Elements) -> None:
        self.elements, self.counts = elements, np.zeros(len(elements))
        self.has_limit = np.zeros(len(elements), np.bool_)
        self._first, self._fails = 0, np.zeros((0, len(elements)), np.bool_)

    def begin(self, samples: Ints) -> None:
        self._first, self._fails = samples[0], np.zeros((len(samples), len(self.counts)), np.bool_)

    def add(self, own: Elements, shortfall: Floats, samples: Ints) -> None:
        """`shortfall` is by step and element of `own`."""
        shown, places = self.elements, np.arange(len(own))
        if own.ids != shown.ids:
            places = np.array([shown.index(name) if name in shown else -1 for name in own.ids])
        self.has_limit[places[(shortfall > -np.inf).any(axis=0) & (places >= 0)]] = True
        steps, failing = np.nonzero((shortfall > 0) & (places >= 0))
        rows = np.broadcast_to(samples, len(shortfall))[steps] - self._first
        self._fails[rows, places[failing]] = True

    def end(self) -> None:
        self.counts += self._fails.sum(axis=0)

    def layers(self, count: int) -> dict[str, Layer]:
        chances = np.where(self.has_limit, self.counts / count, np.nan).tolist()
        return {_LAYER: Layer(dimension="fraction", values=chances)} if self.has_limit.any() else {}


def reliability(
    sampling: Sampling, design: Confirmed, shown: Network, overtime: Overtime
) -> Description:
    """Its figures, tables and maps. A time budget may end the sampling early."""
    if not all(outcome.solved for outcome in design.outcomes):
        return Description()
    overtime = overtime.share(1, at_least=_LEAST_SECONDS)
    nodes, links = _Failures(shown.nodes), _Failures(shown.links)
    scenarios = sampling.on(design.searched).pilot.at_risk(design.choice[None])
    in_runs: defaultdict[str, set[int]] = defaultdict(set)
    # On a front, the chance must be the one that the objective gives.
    allowed = Overtime() if sampling.columns else overtime.share(0.8)
    excess = _sampled(sampling, design, scenarios, (nodes, links, in_runs), allowed)
    count, held = len(excess), int(np.count_nonzero(excess <= 0))
    least, most = map(float, interval(held, count))
    bounds = f"{_percent(least)} to {_percent(most)}, from {count:,} fresh samples"
    summary: dict[str, list[float]] = {
        "chance": [held / count],
        "least": [least],
        "most": [most],
        "samples": [count],
    }
    title = "The chance that all limits hold"
    sheet = Sheet.of(title, summary, chance="fraction", least="fraction", most="fraction")
    table = _table([nodes, links], count)
    described = Description(
        figures=[
            Figure(label="Chance that all limits hold", value=held / count, dimension="fraction"),
            Figure(label="Its 95% confidence interval", value=bounds),
        ],
        tables={"reliability": sheet, _LAYER: table},
        node_layers=nodes.layers(count),
        link_layers=links.layers(count),
    )
    causes = {name: len(samples) / count for name, samples in in_runs.items()} or {
        f"{noun} {name}": chance
        for name, noun, chance in zip(table["id"], table["kind"], table["chance"], strict=True)
    }
    if worst := sorted(causes, key=causes.__getitem__, reverse=True)[:_CAUSES_NAMED]:
        text = ", ".join(f"{name} ({_percent(causes[name])})" for name in worst)
        described |= Description(figures=[Figure(label="Likeliest to fail", value=text)])
    described |= Description(notes=list(_left_out(design)))
    if design.feasible and most < (sampling.reliability or 0):
        text = (
            f"In fresh samples all limits hold {_percent(held / count)} of the time, which is less "
            "than was asked. Raise `samples` under `uncertainty`, or try another seed."
        )
        described |= Description(cautions=[Caution(kind="reliability", text=text)])
    return described | _confirmed(sampling, design, scenarios, excess, overtime)


def _left_out(design: Confirmed) -> Iterator[str]:
    waived, judges = waived_in_samples(design.searched), [each.judge for each in design.outcomes]
    constraints = (each for judge in judges for each in judge.context.constraints)
    labels = [each.label for each in constraints if isinstance(each, waived) and each.needs()]
    if labels:
        yield (
            f"The chance leaves out {listing(dict.fromkeys(labels))}. The next day's plan must "
            "make up for a wrong forecast."
        )
    if any(judge.has_eased_limits for judge in judges):
        yield "The chance leaves out what breaks a limit today and need only get no worse."


def _sampled(
    sampling: Sampling,
    design: Confirmed,
    scenarios: Ints,
    failures: tuple[_Failures, _Failures, defaultdict[str, set[int]]],
    overtime: Overtime,
) -> Floats:
    """The excess of each sample. The last of `failures` gains those of runs, by constraint."""
    nodes, links, in_runs = failures

    def observe(judge: Judge, batch: Batch, samples: Ints, cases: Ints) -> None:
        if batch.hydraulics.failed[0]:
            if batch.task.loading.extended:
                in_runs["the supply"].add(int(samples[0]))
            return
        if batch.task.loading.extended and judge.loading_violation(batch)[0] > 0:
            for margin in judge.margins(batch, of_loading=True):
                if margin.spare < 0:
                    in_runs[margin.constraint].add(int(samples[0]))
        for limit in judge.context.limits:
            shortfall = limit.in_cases(cases).shortfall(batch)[0]
            if limit.on_nodes:
                nodes.add(batch.network.nodes, shortfall, samples)
            else:
                links.add(batch.network.links, shortfall, samples)

    def in_block(samples: Ints) -> Floats:
        if samples[0] >= _LEAST_SAMPLES and overtime.is_over:
            return np.empty(0)
        nodes.begin(samples)
        links.begin(samples)
        # They are met only once, so their simulators are not kept.
        with closing(sampling.sampler(design.searched, Stream.FRESH)) as sampler:
            excess = sampler.excess(design.choice[None], samples, scenarios, observe)
        nodes.end()
        links.end()
        return over_scenarios(excess[0])

    count = sampling.fresh_count
    size = max(min(count // _BLOCKS, _MOST_FLAGS // len(links.counts)), _LEAST_BLOCK)
    blocks = np.split(np.arange(count), range(size, count, size))
    site = design.main.group.site
    return np.concatenate(site.in_blocks(in_block, blocks, "samples", threads=False))


def _confirmed(
    sampling: Sampling, design: Confirmed, scenarios: Ints, excess: Floats, overtime: Overtime
) -> Description:
    """The reference solves the first samples again, and some more that fail."""
    searched, reference = design.searched, design.main.group.site.reference
    own = sampling.evaluator or searched.main.evaluator
    if own == reference:
        return Description()
    affordable = _CONFIRMING_SECONDS / seconds_a_sample(design.confirming, sampling.given)
    count = min(int(np.clip(affordable, *_CONFIRMED)), len(excess))
    failing = np.flatnonzero(excess > 0)[: count // 3]
    samples = np.r_[failing, np.setdiff1d(np.arange(count), failing)[: count - len(failing)]]
    samples, found = np.random.default_rng(0).permutation(samples), list[Floats]()
    for block in np.array_split(samples, 3):
        if not (found and overtime.is_over):
            with closing(sampling.sampler(searched, Stream.FRESH, reference)) as sampler:
                found += [over_scenarios(sampler.excess(design.choice[None], block, scenarios)[0])]
    theirs = np.concatenate(found)
    ours = excess[samples[: len(theirs)]]
    return _agreement(own, reference, (ours > 0) != (theirs > 0), np.maximum(ours, theirs), design)


def _agreement(
    own: Evaluator, reference: Evaluator, differs: Bools, worse: Floats, design: Confirmed
) -> Description:
    count = len(differs)
    agreed = f"the same verdict in {count - differs.sum():,} of {count:,}"
    figures = [Figure(label=f"Samples confirmed by {reference.name}", value=agreed)]
    has_own_constants = design.main.by_reference is not design.main.batch
    if has_own_constants or np.mean(differs & (worse > _SAME_EXCESS)) <= _NOTABLE_SHARE:
        return Description(figures=figures)
    text = (
        f"{reference.name} and {own.name} disagree on {differs.sum():,} of {count:,} samples, so "
        f"the chance may be wrong. Evaluate the design with `evaluator: {reference.name}`."
    )
    return Description(figures=figures, cautions=[Caution(kind="samples_differ", text=text)])


def _table(kinds: list[_Failures], count: int) -> Sheet:
    rows = sorted(
        (-own.counts[place] / count, own.elements.noun, own.elements.ids[place])
        for own in kinds
        for place in np.flatnonzero(own.counts)
    )
    columns = {
        "id": [name for _, _, name in rows],
        "kind": [noun for _, noun, _ in rows],
        "chance": [-chance for chance, _, _ in rows],
    }
    return Sheet.of("Each element's chance of breaking a limit", columns, chance="fraction")


def _percent(share: float) -> str:
    return f"{100 * share:.4g}%"
