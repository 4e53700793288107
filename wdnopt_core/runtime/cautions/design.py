"""Cautions on one design, from its own simulation and its file."""

from collections.abc import Iterator

import numpy as np

from wdnopt_core.errors import listing
from wdnopt_core.interfaces.batch import Batch
from wdnopt_core.model.description import Caution
from wdnopt_core.model.matching import Matching
from wdnopt_core.runtime.cautions.period import period_cautions
from wdnopt_core.runtime.confirming.confirmer import Confirmed
from wdnopt_core.runtime.confirming.cut_off import presentable
from wdnopt_core.runtime.confirming.stages import in_stage
from wdnopt_core.runtime.site import StudySite

_NARROWER = 0.9
"""A lining, or the nearest size in other units, takes off less than this."""


def design_cautions(site: StudySite, design: Confirmed, today: Batch | None) -> Iterator[Caution]:
    """`today` is the baseline under the study's own loading, if it solves."""
    yield from design.verdict.cautions
    for name, stage in design.stages.items():
        yield from (in_stage(name, caution) for caution in stage.verdict.cautions)
    if design.feasible and design.source is not None:
        yield from period_cautions(site, design, design.source, today)
        for cause in presentable(design.batch)[1].causes:
            yield Caution(kind="cut_off", text=cause)
        yield from _narrower_pipes(site, design)
        yield from _rules_left_out(design.batch)
        yield from _suction(site, design.batch)
    for difference in site.network.version_differences:
        yield Caution(kind="epanet_versions", text=difference)


def _narrower_pipes(site: StudySite, design: Confirmed) -> Iterator[Caution]:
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
