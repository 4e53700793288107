"""Cautions on one design, from its own simulation and its file."""

from collections.abc import Collection, Iterator, Mapping

import numpy as np

from wdnopt_core.errors import listing
from wdnopt_core.interfaces.batch import Batch
from wdnopt_core.interfaces.replay import HasOlderRelease
from wdnopt_core.model.description import Caution
from wdnopt_core.model.matching import Matching
from wdnopt_core.results.result import Solution
from wdnopt_core.runtime.cautions.period import period_cautions
from wdnopt_core.runtime.confirming.confirmer import Confirmed, Outcome
from wdnopt_core.runtime.confirming.cut_off import presentable
from wdnopt_core.runtime.confirming.finalists import preference_cautions
from wdnopt_core.runtime.confirming.older_release import OLDER_RELEASE, in_older_release
from wdnopt_core.runtime.confirming.overtime import Overtime
from wdnopt_core.runtime.confirming.week_ahead import HALTS, week_ahead
from wdnopt_core.runtime.preparing.site import StudySite

_NARROWER = 0.9
"""A lining, or the nearest size in other units, takes off less than this."""
_NOT_RUN = Caution(
    kind="partly_confirmed",
    text="The run was stopped, so the design was checked only in the study's own cases. It was not "
    "run beside today's network, for a week, or in an older EPANET. For that, run "
    "`wdnopt evaluate` with this result as the spec's `design`.",
)


def design_cautions(
    design: Confirmed, stages: Mapping[str, Solution], compared: Collection[str], overtime: Overtime
) -> list[Caution]:
    """Those of every stage. `compared` are the stages in which the network solves with no works."""
    site = design.main.group.site
    is_whole = overtime.allows_long_runs(design.main.plan.network)
    found: dict[Caution, list[str]] = {}
    in_order = [stage.name for stage in site.stages] or list(stages)
    outcomes = design.by_stage()
    for name in in_order:
        cautions = [
            c
            for each in outcomes[name]
            for c in _of_outcome(each, design.feasible, name in compared, is_whole=is_whole)
        ]
        is_steady = not any(each.batch.task.loading.extended for each in outcomes[name])
        if is_steady and design.feasible and outcomes[name][0].source is not None:
            cautions += _rules_left_out(outcomes[name][0].batch)
        cautions += preference_cautions(design) if outcomes[name][0] is design.main else ()
        for caution in dict.fromkeys([*cautions, *stages[name].details.cautions]):
            found.setdefault(caution, []).append(name)
    cautions = [
        caution if names == in_order else _opened(f"In {listing(names)}", caution)
        for caution, names in found.items()
    ]
    if design.feasible and not is_whole:
        return [*cautions, _NOT_RUN, *_known_differences(site, cautions, is_skipped=True)]
    if design.feasible:
        # A schedule's own run over the week says the same of its tanks and pressures.
        least = HALTS * any(caution.kind == "repeated" for caution in cautions)
        cautions += [each for each in week_ahead(design.main).cautions if each.severity >= least]
    is_skipped = design.feasible and design.main.source is not None and design.main.in_older is None
    if is_skipped and isinstance(engine := site.reference, HasOlderRelease):
        site.note(
            f"The exported file was not run in {engine.older_release}, which comes with the "
            "package wntr. Install that to check the design there too."
        )
    return cautions + _known_differences(site, cautions, is_skipped=is_skipped)


def _known_differences(
    site: StudySite, cautions: list[Caution], *, is_skipped: bool
) -> list[Caution]:
    """Between the releases of EPANET. Once both have run, any that mattered has its caution."""
    return [
        Caution(kind=OLDER_RELEASE, text=text, about_model=not is_skipped)
        for text in site.network.version_differences
        if not any(text in caution.text for caution in cautions)
    ]


def _of_outcome(
    outcome: Outcome, is_feasible: bool, is_compared: bool, *, is_whole: bool
) -> Iterator[Caution]:
    site, definition = outcome.group.site, outcome.definition
    cautions = list(outcome.verdict.cautions)
    is_first = definition is outcome.group.prepared.first
    if is_feasible and outcome.source is not None:
        if is_whole and (is_first or definition.kind == "extended"):
            has_baseline = is_compared or site.baseline.has_growth
            cautions += period_cautions(outcome, site.baseline if has_baseline else None)
        cautions += _cut_off(outcome, is_compared)
        if is_whole and (doubts := in_older_release(outcome)):
            cautions += doubts.cautions
            if doubts.note:
                site.note(doubts.note)
        if is_first:
            yield from _narrower_pipes(site, outcome)
        yield from _suction(site, outcome.batch)
    name = definition.run_name
    yield from (_opened(f"In {name}", caution) if name else caution for caution in cautions)


def _opened(words: str, caution: Caution) -> Caution:
    text = caution.text
    if text.startswith("In "):
        return caution.model_copy(update={"text": f"{words}, i{text[1:]}"})
    first = text[0] if text[1].isupper() else text[0].lower()
    return caution.model_copy(update={"text": f"{words}: {first}{text[1:]}"})


def _cut_off(outcome: Outcome, is_compared: bool) -> Iterator[Caution]:
    for cause in presentable(outcome.batch)[1].causes:
        known = presentable(outcome.group.site.baseline.today)[1].causes if is_compared else []
        yield Caution(kind="cut_off", text=cause, about_model=cause in known)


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
