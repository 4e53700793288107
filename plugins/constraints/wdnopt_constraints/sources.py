"""Limits on what reservoirs give: a volume a day, a flow, and a share of the supply."""

from typing import NamedTuple

import numpy as np

from wdnopt_constraints.flows import FlowCheck
from wdnopt_core import (
    Batch,
    Check,
    Constraint,
    Context,
    Floats,
    Flow,
    Fraction,
    InputError,
    Margin,
    NodeKind,
    NodeSelection,
    SourceFlows,
    Volume,
    listing,
    tightest,
    under,
)


class _Sources(NamedTuple):
    names: list[str]
    weights: Floats
    """Shape (the network's reservoirs, names): 1 where one counts towards the other."""


class _SourceLimit(Constraint):
    sources: NodeSelection = NodeSelection()
    """The reservoirs that it holds for. The default is all."""
    together: bool = False
    """Whether it holds for their sum, as a shared licence does. If not, it holds for each."""

    def _chosen(self, context: Context) -> _Sources:
        nodes = context.network.nodes
        is_source = np.asarray(nodes.kind == NodeKind.RESERVOIR)
        with under("sources"):
            chosen = self.sources.mask(context.network, is_source, "reservoir")
            if not chosen.any():
                raise InputError("name at least one reservoir.")
        ids = [nodes.ids[node] for node in np.flatnonzero(chosen)]
        weights = np.eye(int(is_source.sum()))[:, chosen[is_source]]
        if self.together:
            return _Sources([f"the sum of sources {listing(ids)}"], weights.sum(1, keepdims=True))
        return _Sources([f"source {name}" for name in ids], weights)


class MaxSourceFlow(_SourceLimit):
    """The greatest flow that a source may give."""

    name = "max_source_flow"
    since_api = 4

    value: Flow
    """Such as `80 L/s`."""

    def prepare(self, context: Context) -> Check:
        names, weights = self._chosen(context)
        most = self.value.si(context.units)
        return FlowCheck(names, lambda batch: SourceFlows(batch).flow @ weights, most)


class MaxSourceVolume(_SourceLimit):
    """The most that a source may give on each day of the run."""

    name = "max_source_volume"
    since_api = 4

    value: Volume
    """Such as `5000 m3`."""

    def prepare(self, context: Context) -> Check:
        return _VolumeCheck(self._chosen(context), self.value.si(context.units))


class _VolumeCheck(Check):
    def __init__(self, sources: _Sources, most: float) -> None:
        self._sources, self._most = sources, most
        self.scale = max(most / 20, 10.0)

    def violation(self, batch: Batch) -> Floats:
        return np.asarray((self._volumes(batch).max(axis=1) - self._most).clip(min=0).sum(axis=1))

    def margins(self, design: Batch) -> list[Margin]:
        volumes = self._volumes(design)[0]
        return tightest(
            Margin(
                element=name,
                case=f"day {own.argmax() + 1}" if len(own) > 1 else "",
                value=own.max(),
                limit=self._most,
                spare=self._most - own.max(),
                dimension="volume",
            )
            for name, own in zip(self._sources.names, volumes.T, strict=True)
        )

    def _volumes(self, batch: Batch) -> Floats:
        return SourceFlows(batch).on_each_day() @ self._sources.weights


class MaxSourceShift(_SourceLimit):
    """No source takes over much more of the supply than it has today."""

    name = "max_source_shift"
    since_api = 4

    value: Fraction = 0.1
    """The further share of the supply that it may take: with `10%`, from 30% up to 40%."""

    def prepare(self, context: Context) -> Check:
        today, sources = context.baseline.today, self._chosen(context)
        if not today.hydraulics.converged[0]:
            raise InputError(
                "the network does not solve as it stands, so there is no today to compare with. "
                f"Remove {self.name}."
            )
        return _ShiftCheck(sources, _shares(today)[0] @ sources.weights + self.value)


def _shares(batch: Batch) -> Floats:
    """Shape (candidates, periods, sources). A warm-up is a period by itself."""
    flows, counted = SourceFlows(batch), batch.counted_seconds
    periods = [counted, batch.hydraulics.duration - counted] if batch.task.warm_up else [counted]
    return np.stack([flows.share(seconds) for seconds in periods], axis=1)


class _ShiftCheck(Check):
    scale = 0.01

    def __init__(self, sources: _Sources, most: Floats) -> None:
        self._sources, self._most = sources, most

    def violation(self, batch: Batch) -> Floats:
        excess = _shares(batch) @ self._sources.weights - self._most
        return np.asarray(excess.max(axis=1).clip(min=0).sum(axis=1))

    def margins(self, design: Batch) -> list[Margin]:
        shares = _shares(design)[0] @ self._sources.weights
        most = np.broadcast_to(self._most, shares.shape)
        return tightest(
            Margin(
                element=f"the share of {self._sources.names[column]}",
                value=shares[period, column],
                limit=most[period, column],
                spare=most[period, column] - shares[period, column],
                dimension="fraction",
            )
            for column, period in enumerate((shares - most).argmax(axis=0).tolist())
        )
