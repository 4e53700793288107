"""Trying closures on the network before any plan exists, to see what a trunk lacks."""

from dataclasses import replace

import numpy as np

from wdnopt_core import Batch, Bools, Edits, Floats, Loading, PipeEdit, Site
from wdnopt_districts.limits.all_day import day_edits, eased_limits
from wdnopt_districts.limits.baseline import TanksFill


class Trials:
    """Under the loading that `today` was solved in."""

    def __init__(self, site: Site, today: Batch) -> None:
        self._site, self._today = site, today
        limits = eased_limits(site, today)
        self._limits = [limit for limit in limits if limit.on_nodes and limit.side == "min"]

    def close(self, closed: Bools) -> tuple[Floats, Floats]:
        """The metres that each node then lacks, and the greatest head across each link."""
        today, network = self._today, self._site.network
        short, unknown = np.zeros(len(network.nodes)), np.ones(len(closed))
        if today.hydraulics.failed[0]:
            return short, unknown
        trial = self._simulate(closed)
        if trial.hydraulics.failed[0]:
            return np.where(network.nodes.is_junction, 0, np.inf), unknown
        for limit in self._limits:
            short += np.fmax(limit.values - limit.measured(trial), 0).max(axis=0)
        if today.task.loading.extended and network.tanks:
            short[network.tanks[0].node] += TanksFill(today).violation(trial)[0]
        head = trial.hydraulics.head[0]
        return short, np.abs(head[:, network.links.start] - head[:, network.links.end]).max(axis=0)

    def _simulate(self, closed: Bools) -> Batch:
        site, loading = self._site, self._today.task.loading
        if loading.extended:
            names = (site.network.links.ids[link] for link in np.flatnonzero(closed))
            closures = Edits(dict.fromkeys(names, PipeEdit(is_open=False)))
            return site.simulate(site.edited(closures | day_edits(site)), loading)
        # A case can close pipes itself, which spares writing and reading the file.
        cases = (replace(case, is_open=case.is_open & ~closed) for case in loading.cases)
        return site.simulate(loading=Loading(tuple(cases)))
