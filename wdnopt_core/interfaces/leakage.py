"""Leakage from pressure alone, for a file that has no data on leaks."""

import numpy as np

from wdnopt_core.arrays import Floats
from wdnopt_core.interfaces.batch import Batch


class LeakageEstimate:
    """lost × (P / P_reference) ** n1 (May, 1994), where P is the mean pressure at consumers.

    `lost` is the flow that leaks at the `reference`: a pressure, or the network as it stands.
    The estimate does not act back on the hydraulics.
    """

    def __init__(self, lost: float, n1: float, reference: Batch | float) -> None:
        self._lost, self._n1 = lost, n1
        self._reference = (
            self._pressure_term(reference)[0] if isinstance(reference, Batch) else reference**n1
        )

    def __call__(self, batch: Batch) -> Floats:
        """By candidate, the mean flow that leaks."""
        if not self._reference:
            return np.full(len(batch), self._lost)
        return np.asarray(self._lost / self._reference * self._pressure_term(batch))

    def _pressure_term(self, batch: Batch) -> Floats:
        served, nodes = batch.network.has_demand, batch.network.nodes
        pressure = batch.hydraulics.head.T[served] - nodes.elevation[served, None, None]
        mean = np.maximum(pressure, 0.0, out=pressure).mean(axis=0).T
        return batch.hydraulics.mean(mean**self._n1)
