"""Limits on the water that tanks keep in reserve, and on how quickly it is renewed."""

from abc import abstractmethod
from collections.abc import Sequence

import numpy as np

from wdnopt_core import (
    Batch,
    Check,
    Constraint,
    Context,
    Dimension,
    Floats,
    Fraction,
    InputError,
    Margin,
    Network,
    NodeKind,
    NodeSelection,
    TanksRefill,
    Volume,
    tightest,
)
from wdnopt_storage.volumes import Volumes

_ROUNDING = 1e-9


class _StorageLimit(Constraint):
    tanks: NodeSelection = NodeSelection()
    """The tanks that it holds for. The default is all that exist or are built."""

    def needs(self) -> frozenset[str]:
        return frozenset({"extended_period"})

    def _names(self, network: Network) -> list[str]:
        if not network.tanks:
            raise InputError(f"the network has no tanks. Remove {self.name}.")
        chosen = self.tanks.mask(network, network.nodes.kind == NodeKind.TANK, "tank")
        return [network.nodes.ids[node] for node in np.flatnonzero(chosen)]


class MinReserve(_StorageLimit):
    """The water that tanks keep above their least level at all times, for a fire or a failure."""

    name = "min_reserve"
    since_api = 3

    value: Volume
    """Such as `200 m3`."""
    together: bool = False
    """Whether the tanks hold it between them. If not, each holds it."""

    def prepare(self, context: Context) -> Check:
        kind = _SharedReserve if self.together else _Reserve
        return kind(context.network, self._names(context.network), self.value.si(context.units))


class MinTurnover(_StorageLimit):
    """The share of its mean volume that each tank gives out in a day, so that it stays fresh."""

    name = "min_turnover"
    since_api = 3

    value: Fraction
    """Such as `25%`."""

    def prepare(self, context: Context) -> Check:
        return _Turnover(context.network, self._names(context.network), self.value)


class _TankCheck(Check):
    dimension: Dimension

    def __init__(self, network: Network, names: Sequence[str], least: float = 0.0) -> None:
        nodes = [tank.node for tank in network.tanks]
        self._columns = [nodes.index(network.nodes.index(name)) for name in names]
        self._elements, self._least = [f"tank {name}" for name in names], least

    @abstractmethod
    def values(self, batch: Batch) -> Floats:
        """Shape (candidates, elements); +inf for a tank that is not built."""

    def violation(self, batch: Batch) -> Floats:
        if batch.solved is None:
            return np.zeros(len(batch))
        return np.asarray((self._least - _ROUNDING - self.values(batch)).clip(min=0).sum(axis=1))

    def margins(self, design: Batch) -> list[Margin]:
        return tightest(
            Margin(
                element=element,
                value=value,
                limit=self._least,
                spare=value - self._least + _ROUNDING,
                dimension=self.dimension,
            )
            for element, value in zip(self._elements, self.values(design)[0], strict=True)
            if np.isfinite(value)
        )


class _Reserve(_TankCheck):
    dimension = "volume"
    scale = 10.0

    def values(self, batch: Batch) -> Floats:
        volumes = Volumes(batch)
        return np.where(volumes.is_built, volumes.reserve.min(axis=1), np.inf)[:, self._columns]


class _SharedReserve(_Reserve):
    def __init__(self, network: Network, names: Sequence[str], least: float) -> None:
        super().__init__(network, names, least)
        self._elements = ["the reserve in the tanks"]

    def values(self, batch: Batch) -> Floats:
        volumes = Volumes(batch)
        reserve = (volumes.reserve * volumes.is_built[:, None])[..., self._columns]
        return np.asarray(reserve.sum(axis=2).min(axis=1, keepdims=True))


class _Turnover(_TankCheck):
    dimension = "fraction"
    scale = 0.02

    def values(self, batch: Batch) -> Floats:
        volumes = Volumes(batch)
        return np.where(volumes.is_built, volumes.turnover, np.inf)[:, self._columns]


class NewTanksRecover(Constraint):
    """The water that a new tank starts with is not free, so the tank must end no lower."""

    name = "new_tanks_recover"

    tanks: tuple[str, ...]

    def needs(self) -> frozenset[str]:
        return frozenset({"extended_period"})

    def prepare(self, context: Context) -> Check:
        return TanksRefill(context.network, self.tanks)
