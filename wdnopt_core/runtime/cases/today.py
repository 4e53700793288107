"""Limits eased to what the network gives today, for `no_worse_than_today`."""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace

import numpy as np

from wdnopt_core.arrays import Floats
from wdnopt_core.errors import InputError, listing
from wdnopt_core.interfaces.batch import Batch
from wdnopt_core.interfaces.blame import blaming
from wdnopt_core.interfaces.context import Context
from wdnopt_core.interfaces.evaluator import Task
from wdnopt_core.interfaces.limit import Limit
from wdnopt_core.interfaces.problem import Designs
from wdnopt_core.model.edits import Edits
from wdnopt_core.model.loading import Loading
from wdnopt_core.model.matching import Matching
from wdnopt_core.model.network import Network
from wdnopt_core.model.settings import Levers, Settings
from wdnopt_core.runtime.choosing import choose_evaluator
from wdnopt_core.runtime.site import StudySite

_MOST_VALUES = 1_000_000
_MOST_NAMED = 20


def measured_today(site: StudySite, context: Context, limit: Limit) -> Floats:
    """Shape (cases, elements), with the worst step of a period. NaN where there is no today.

    A case keeps its time, its fire and its outage, and loses any growth in demand.
    """
    with blaming(site.study.problem):
        network = context.plan.baseline(site.network)[0]
    growth = site.study.conditions and site.study.conditions.demand_factor
    if growth and growth > 1:
        network = site.edited(Edits(demand_factor=1 / growth), network.source)
    matching = Matching.of(network, context.network)
    places = matching.nodes if limit.on_nodes else matching.links
    if context.loading.extended:
        now = limit.measured(_solved(site, site.task(network, Levers(), Loading())))
        now = (np.min if limit.side == "min" else np.max)(now, axis=0, keepdims=True)
        return np.where(places >= 0, now[:, places], np.nan)

    by_name = {case.name: case for case in site.loading(network, growth=False)[0].cases}
    rows = [row for row, case in enumerate(context.loading.cases) if case.name in by_name]
    values = np.full((len(context.loading.cases), len(places)), np.nan)
    for block in _blocks(rows, network):
        loading = Loading(tuple(by_name[context.loading.cases[row].name] for row in block))
        now = limit.measured(_solved(site, site.task(network, Levers(), loading)))
        values[block] = np.where(places >= 0, now[:, places], np.nan)
    return values


def eased_to_today(site: StudySite, context: Context, name: str, limit: Limit) -> Limit:
    eased = limit.no_worse_than(measured_today(site, context, limit))
    is_eased = np.atleast_2d(np.nan_to_num(limit.values - eased.values) != 0).any(axis=0)
    if is_eased.any():
        elements = context.network.nodes if limit.on_nodes else context.network.links
        names = listing((elements.ids[each] for each in np.flatnonzero(is_eased)), _MOST_NAMED)
        site.note(f"{name} is held to be no worse than today at these {elements.noun}s: {names}.")
    return eased


def _blocks(rows: list[int], network: Network) -> Iterator[list[int]]:
    size = max(_MOST_VALUES // (len(network.nodes) + len(network.links)), 1)
    return (rows[start : start + size] for start in range(0, len(rows), size))


def _solved(site: StudySite, task: Task) -> Batch:
    evaluator = choose_evaluator(site.study.evaluator, task)[0]
    designs = Designs(Settings.unchanged(), np.zeros(1))
    with blaming(evaluator), closing(evaluator.prepare(task)) as simulator:
        solved = simulator.run(designs.settings)
    if not solved.converged[0]:
        raise InputError(
            "the network does not solve as it stands, so there is no today to compare with. "
            "Remove this key.",
            place=("no_worse_than_today",),
        )
    return replace(Batch(task, designs.settings.pipe_option, designs), solved=solved)
