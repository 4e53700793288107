"""Seeded samples of demand and roughness, as factors on the study's own values."""

from dataclasses import dataclass
from enum import IntEnum
from functools import lru_cache
from typing import Protocol

import numpy as np

from wdnopt_core.arrays import Floats, Ints
from wdnopt_core.model.network import Elements, Network
from wdnopt_core.spec.uncertainty import Uncertainty

_DRAWN_AT_ONCE = 64
_LEAST_ROUGHNESS = 0.1
_PILOT_SPREAD = 5.0


class Stream(IntEnum):
    """Samples of different streams are independent."""

    SEARCH = 0
    FRESH = 1
    PILOT = 2
    """Five times as widely spread, in opposite pairs. They find the cases that might fail."""


class Factors(Protocol):
    """Numbered samples. Each gives a row, with a factor for each element of a network."""

    @property
    def varies_roughness(self) -> bool: ...

    def demand(self, samples: Ints, network: Network) -> Floats: ...

    def roughness(self, samples: Ints, network: Network) -> Floats: ...


@dataclass(frozen=True, eq=False)
class Growth:
    """Sample i multiplies every demand by `factors[i]`."""

    factors: Floats
    varies_roughness = False

    def demand(self, samples: Ints, network: Network) -> Floats:
        return np.repeat(self.factors[samples, None], len(network.nodes), axis=1)

    def roughness(self, samples: Ints, network: Network) -> Floats:
        return np.ones((len(samples), len(network.links)))


class Draws:
    """Normal factors with a mean of 1. A sample depends only on the seed, stream and its number.

    They are drawn for the elements of `network`, and any other network finds its own by id.
    """

    def __init__(self, given: Uncertainty, network: Network, seed: int, stream: Stream) -> None:
        self._given, self._network, self._seed, self._stream = given, network, seed, stream
        self._normal = lru_cache(maxsize=8)(self._drawn)

    @property
    def varies_roughness(self) -> bool:
        return self._given.roughness > 0

    def demand(self, samples: Ints, network: Network) -> Floats:
        nodes, correlation = self._network.nodes, self._given.correlation
        normal = self._rows(samples, 0, len(nodes) + 1)
        mixed = np.sqrt(correlation) * normal[:, :1] + np.sqrt(1 - correlation) * normal[:, 1:]
        return _by_id((1 + self._given.demand * mixed).clip(min=0), nodes, network.nodes)

    def roughness(self, samples: Ints, network: Network) -> Floats:
        links = self._network.links
        factors = 1 + self._given.roughness * self._rows(samples, 1, len(links))
        factors = _by_id(factors.clip(min=_LEAST_ROUGHNESS), links, network.links)
        return np.where(network.links.is_pipe, factors, 1.0)

    def _rows(self, samples: Ints, kind: int, width: int) -> Floats:
        blocks, rows = np.divmod(samples, _DRAWN_AT_ONCE)
        normal = np.empty((len(samples), width))
        for block in np.unique(blocks).tolist():
            normal[blocks == block] = self._normal(kind, block, width)[rows[blocks == block]]
        return normal

    def _drawn(self, kind: int, block: int, width: int) -> Floats:
        rng = np.random.default_rng([self._seed, self._stream, kind, block])
        normal = rng.standard_normal((_DRAWN_AT_ONCE, width))
        if self._stream is Stream.PILOT:
            normal[1::2] = -normal[::2]
            normal *= _PILOT_SPREAD
        return normal


def _by_id(factors: Floats, drawn_for: Elements, wanted: Elements) -> Floats:
    if wanted.ids == drawn_for.ids:
        return factors
    places = [drawn_for.index(name) if name in drawn_for else -1 for name in wanted.ids]
    return np.column_stack([factors, np.ones(len(factors))])[:, places]
