"""Cautions on one design, from its own simulation and its file."""

from collections.abc import Collection, Iterator, Mapping

import numpy as np

from wdnopt_core.errors import listing
from wdnopt_core.interfaces.batch import Batch
from wdnopt_core.model.description import Caution
from wdnopt_core.model.matching import Matching
from wdnopt_core.results.result import Solution
from wdnopt_core.runtime.cautions.period import period_cautions
from wdnopt_core.runtime.confirming.confirmer import Confirmed, Outcome
from wdnopt_core.runtime.confirming.cut_off import presentable
from wdnopt_core.runtime.confirming.finalists import preference_cautions
from wdnopt_core.runtime.preparing.site import StudySite

_NARROWER = 0.9
"""A lining, or the nearest size in other units, takes off less than this."""


def design_cautions(
    design: Confirmed, stages: Mapping[str, Solution], compared: Collection[str]
) -> list[Caution]:
    """Those of every stage. `compared` are the stages in which the network solves with no works."""
    site = design.main.group.site
    found: dict[Caution, list[str]] = {}
    in_order = [stage.name for stage in site.stages] or list(stages)
    outcomes = design.by_stage()
    for name in in_order:
        cautions = [
            c
            for each in outcomes[name]
            for c in _of_outcome(each, design.feasible, name in compared)
        ]
        cautions += preference_cautions(design) if outcomes[name][0] is design.main else ()
        for caution in dict.fromkeys([*cautions, *stages[name].details.cautions]):
            found.setdefault(caution, []).append(name)
    cautions = [
        caution if names == in_order else _opened(f"In {listing(names)}", caution)
        for caution, names in found.items()
    ]
    differences = site.network.version_differences
    return cautions + [Caution(kind="epanet_versions", text=text) for text in differences]


def _of_outcome(outcome: Outcome, is_feasible: bool, is_compared: bool) -> Iterator[Caution]:
    site, definition = outcome.group.site, outcome.definition
    cautions = list(outcome.verdict.cautions)
    is_first = definition is outcome.group.prepared.first
    if is_feasible and outcome.source is not None:
        if is_first or definition.kind == "extended":
            has_baseline = is_compared or site.baseline.has_growth
            cautions += period_cautions(outcome, site.baseline if has_baseline else None)
        cautions += (Caution(kind="cut_off", text=c) for c in presentable(outcome.batch)[1].causes)
        if is_first:
            yield from _narrower_pipes(site, outcome)
            yield from _rules_left_out(outcome.batch)
        yield from _suction(site, outcome.batch)
    name = definition.run_name
    yield from (_opened(f"In {name}", caution) if name else caution for caution in cautions)


def _opened(words: str, caution: Caution) -> Caution:
    text = caution.text
    return caution.model_copy(update={"text": f"{words}: {text[0].lower()}{text[1:]}"})


def _narrower_pipes(site: StudySite, design: Outcome) -> Iterator[Caution]:
    given, batch, show = site.network.links, design.batch, site.network.units.show
    place = Matching.of(batch.network, site.network).links
    new = batch.diameter[0, place]
    stands = given.is_pipe & (place >= 0) & ~np.isin(given.ids, list(design.plan.new_pipes))
    narrower = np.flatnonzero(stands & (new < _NARROWER * given.diameter))
    if len(narrower):
        changes = listing(
            f"{given.ids[pipe]} from {show(given.diameter[pipe], 'diameter')} to "
            f"{show(new[pipe], 'diameter')}"
            for pipe in narrower[np.argsort(new[narrower] - given.diameter[narrower])]
        )
        yield Caution(
            kind="narrower_pipe",
            text=f"The design makes existing pipes narrower: {changes}. They may be needed at "
            "times or in emergencies that this study did not check.",
        )


def _rules_left_out(design: Batch) -> Iterator[Caution]:
    if design.task.loading.cases and (rules := design.network.rules):
        yield Caution(
            kind="rules_left_out",
            text=f"A steady case leaves out the file's rules: {listing(r.id for r in rules)}. "
            "Their links stand as they do at the start. `loading: extended` applies them.",
        )


def _suction(site: StudySite, design: Batch) -> Iterator[Caution]:
    nodes = design.network.nodes
    sucking = np.flatnonzero((nodes.emitter > 0) & (design.pressure[0] < 0).any(axis=0))
    if len(sucking) and site.file_allows_backflow:
        names = listing(nodes.ids[node] for node in sucking)
        yield Caution(
            kind="inward_leak",
            text=f"The pressure is negative at these emitters: {names}. "
            "EPANET lets water in there, so it shows higher pressures. The figures here are "
            "without that water.",
        )
