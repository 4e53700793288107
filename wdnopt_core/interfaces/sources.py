"""What the reservoirs of a network give."""

import numpy as np

from wdnopt_core.arrays import Floats
from wdnopt_core.interfaces.batch import Batch
from wdnopt_core.model.network import NodeKind
from wdnopt_core.model.units import DAY


class SourceFlows:
    """The outflow of each reservoir, for each candidate of a batch. An inflow counts as none."""

    def __init__(self, batch: Batch) -> None:
        nodes, links = batch.network.nodes, batch.network.links
        sources = np.flatnonzero(nodes.kind == NodeKind.RESERVOIR)
        leaves = (links.start[:, None] == sources) * 1.0 - (links.end[:, None] == sources)
        own = np.flatnonzero(leaves.any(axis=1))
        self._batch = batch
        self.ids = tuple(nodes.ids[node] for node in sources)
        self.flow: Floats = np.maximum(batch.hydraulics.flow_in(own) @ leaves[own], 0)
        """Shape (candidates, steps, sources)."""

    @property
    def daily(self) -> Floats:
        """Shape (candidates, sources): the mean volume a day, after any warm-up."""
        seconds = self._batch.counted_seconds
        return np.asarray(DAY * self._over(seconds) / np.maximum(seconds.sum(axis=1), 1)[:, None])

    def on_each_day(self) -> Floats:
        """Shape (candidates, days, sources). A run of less than a day is scaled up to one."""
        solved, length = self._batch.hydraulics, self._batch.network.times.duration
        if not self._batch.task.loading.extended or length < DAY:
            return self.daily[:, None]
        start, end = solved.time, solved.time + solved.duration
        days = range(0, length, DAY)
        return np.stack(
            [self._over(end.clip(d, d + DAY) - start.clip(d, d + DAY)) for d in days], 1
        )

    def share(self, seconds: Floats | None = None) -> Floats:
        """Shape (candidates, sources): of all that they give, in these seconds of each step."""
        volume = self.daily if seconds is None else self._over(seconds)
        return np.asarray(volume / np.maximum(volume.sum(axis=1, keepdims=True), 1e-12))

    def _over(self, seconds: Floats) -> Floats:
        # A running sum, unlike a pairwise one, does not change with the padding.
        return np.cumsum(self.flow * seconds[..., None], axis=1)[:, -1]
