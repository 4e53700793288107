"""One search on this machine, with each step's candidates shared among the workers."""

import itertools
from collections.abc import Sequence

from wdnopt_core import Assembly, Choices, Ints, Scores, Workers
from wdnopt_dask.cluster import Cluster

_ROUND_TRIP_SECONDS = 0.01


class Spreading(Workers):
    """Unless `always`, a step that is quicker than the trip to a worker is scored here."""

    def __init__(self, cluster: Cluster, assembly: Assembly, *, always: bool = False) -> None:
        self._cluster = cluster
        self._assembly = assembly
        self._least_sent = 0 if always else 2 * _ROUND_TRIP_SECONDS * assembly.context.rate

    def score(self, chunks: Sequence[Choices]) -> list[Scores]:
        return self.score_in(chunks, None)

    def score_in(self, chunks: Sequence[Choices], cases: Ints | None) -> list[Scores]:
        if sum(map(len, chunks)) < self._least_sent:
            return _score(self._assembly, (chunks, cases))
        count = min(self._cluster.threads, len(chunks))
        cuts = [len(chunks) * part // count for part in range(count + 1)]
        shares = [(list(chunks[start:end]), cases) for start, end in itertools.pairwise(cuts)]
        return list(itertools.chain.from_iterable(self._cluster.call(_score, shares)))


def _score(assembly: Assembly, job: tuple[Sequence[Choices], Ints | None]) -> list[Scores]:
    chunks, cases = job
    return [assembly.score(chunk, cases) for chunk in chunks]
