"""Trying closures on the network before any plan exists, to see what a trunk lacks."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from wdnopt_core import (
    Batch,
    Bools,
    Context,
    Edits,
    FixedPlan,
    Floats,
    InputError,
    Limit,
    LimitConstraint,
    Loading,
    Network,
    PipeEdit,
    Site,
)
from wdnopt_districts.limits.tanks import tanks_fill

_MOST_VALUES = 2_000_000
"""Steps × links. A larger run takes the reference evaluator seconds."""


class Trials:
    """Under the loading of `no_works`, which is one of the baseline's runs."""

    def __init__(self, site: Site, no_works: Batch) -> None:
        self._site, self._no_works, self._plan = site, no_works, FixedPlan(no_works.network, 0.0)
        loading, solved = no_works.task.loading, no_works.hydraulics
        if loading.extended and solved.flow.size > _MOST_VALUES and not solved.failed[0]:
            # Each trial is then solved as this run was: by the fastest evaluator.
            fastest = site.simulator(self._plan, loading, Edits())(self._plan.as_batch())
            self._no_works = no_works if fastest.hydraulics.failed[0] else fastest
        self._limits = list(self._lower_limits())

    def close(self, closed: Bools) -> tuple[Floats, Floats]:
        """The metres that each node then lacks, and the greatest head across each link."""
        no_works, network = self._no_works, self._no_works.network
        short, unknown = np.zeros(len(network.nodes)), np.ones(len(closed))
        if no_works.hydraulics.failed[0]:
            return short, unknown
        trial = self._simulate(closed)
        if trial.hydraulics.failed[0]:
            return np.where(network.nodes.is_junction, 0, np.inf), unknown
        for limit in self._limits:
            short += np.fmax(limit.values - limit.measured(trial), 0).max(axis=0)
        if no_works.task.loading.extended and network.tanks:
            short[network.tanks[0].node] += tanks_fill(no_works, network).violation(trial)[0]
        head = trial.hydraulics.head[0]
        return short, np.abs(head[:, network.links.start] - head[:, network.links.end]).max(axis=0)

    def _lower_limits(self) -> Iterator[Limit]:
        """The study's limits on nodes, eased to what each has with no works."""
        site, no_works, loading = self._site, self._no_works, self._no_works.task.loading
        context = Context(site, self._plan, loading, no_works.network.head_loss)
        for constraint in (c for c in site.constraints if isinstance(c, LimitConstraint)):
            # The study reports a faulty constraint later, in its own place.
            with suppress(InputError):
                if (limit := constraint.limit(context)).on_nodes and limit.side == "min":
                    has = limit.measured(no_works)
                    yield limit.no_worse_than(has.min(axis=0)[None] if loading.extended else has)

    def _simulate(self, closed: Bools) -> Batch:
        network, loading = self._no_works.network, self._no_works.task.loading
        if loading.extended:
            closures = closing(network, closed)
            return self._site.simulator(self._plan, loading, closures)(self._no_works)
        # A case can close pipes itself, which spares writing and reading the file.
        cases = (replace(case, is_open=case.is_open & ~closed) for case in loading.cases)
        return self._site.simulate(network, Loading(tuple(cases)))


def closing(network: Network, closed: Bools) -> Edits:
    names = (network.links.ids[link] for link in np.flatnonzero(closed))
    return Edits(dict.fromkeys(names, PipeEdit(is_open=False)))
