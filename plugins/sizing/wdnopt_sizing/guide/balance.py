"""The flows, heads and shadow prices of several layouts under one load."""

import numpy as np
from scipy import sparse

from wdnopt_core import Floats
from wdnopt_numerics.linearised import HeadEquations
from wdnopt_sizing.guide.corridors import Corridors
from wdnopt_sizing.guide.loads import Load

_PRICE_GAINS = (0.03, 1.0)
"""How fast a price for head grows, for each metre short. It quickens while that persists."""
_FIRST_VELOCITY = 0.5
_LEAST_FLOW = 1e-5
_SHUT = 1e14
_BACKFLOW_SLOPE = 1e7


class Balance:
    """Arrays have the layout first. All layouts are solved as one block-diagonal system."""

    def __init__(self, load: Load, corridors: Corridors, layouts: int, metre_price: float) -> None:
        self._load = load
        self._exponent = corridors.exponent
        self._junctions = np.flatnonzero(load.is_junction)
        self._edges = load.incidence[:, self._junctions].tocsr()
        self._nodes = self._edges.T.tocsr()
        self._equations = HeadEquations(self._edges, layouts)
        self._fixed_loss = load.incidence @ np.where(load.is_junction, 0, load.head)
        self._least = load.least_head[self._junctions]
        self._limited = np.isfinite(self._least)

        way = np.where(corridors.one_way < 0, -1, 1)
        first_flow = np.r_[way * _FIRST_VELOCITY * corridors.least_area, load.device_flow]
        self.flow: Floats = np.tile(first_flow, (layouts, 1))
        self._head = np.tile(load.head, (layouts, 1))
        self._price = np.tile(
            self._limited * metre_price / max(self._limited.sum(), 1), (layouts, 1)
        )

        self._gain = np.full_like(self._price, _PRICE_GAINS[0])
        self._last_short = np.zeros_like(self._price)

    def improve(self, resistance: Floats, most_price: Floats) -> Floats:
        """One Newton step, and then each corridor's price for a unit of resistance."""
        load, corridors = self._load, resistance.shape[1]
        flow = self.flow[:, :corridors]
        steepness = np.maximum(np.abs(flow), _LEAST_FLOW) ** (self._exponent - 1)
        secant = np.where(load.blocked, _SHUT, resistance) * steepness
        device_slope = np.tile(load.device_slope, (len(flow), 1))
        backflow = _BACKFLOW_SLOPE * (load.one_way * self.flow < 0)
        loss = np.hstack([secant * flow, self._device_loss()]) + backflow * self.flow
        slope = np.hstack([np.maximum(self._exponent * secant, 1e-4), device_slope]) + backflow
        unmet, conductance = self._fixed_loss - loss, 1 / slope

        self._equations.factorise(conductance)
        outflow = load.outflow + _times(self._nodes, self.flow + conductance * unmet)
        head = self._equations.solve(-outflow)
        self.flow = self.flow + conductance * (_times(self._edges, head) + unmet)
        self._head[:, self._junctions] = head

        short = self._gain * self._shortfall()
        persists = short * self._last_short > 0
        self._gain = (self._gain * np.where(persists, 1.05, 0.5)).clip(*_PRICE_GAINS)
        self._last_short = short
        self._price = np.minimum(self._price * np.exp(short.clip(-0.2, 0.2)), most_price[:, None])
        self._price = np.maximum(
            self._price, self._limited * self._price.max(axis=1, keepdims=True) * 1e-4
        )
        # Looking a few rounds ahead damps the swing between prices and sizes.
        adjoint = self._equations.solve(-self._price * np.exp((3 * short).clip(-1, 1)))
        return np.asarray(
            (conductance * _times(self._edges, adjoint))[:, :corridors] * steepness * flow
        )

    def owed(self) -> Floats:
        """For each layout, about what it would cost to make up the head that is still short."""
        short = self._shortfall()
        return np.asarray(
            (self._price * short).sum(axis=1)
            + self._price.sum(axis=1) * short.max(axis=1).clip(0) / 10
        )

    def _shortfall(self) -> Floats:
        return np.where(self._limited, self._least - self._head[:, self._junctions], 0)

    def _device_loss(self) -> Floats:
        load = self._load
        flow = self.flow[:, self.flow.shape[1] - len(load.device_flow) :]
        throttled = np.maximum(self._head[:, load.device_start] - load.held_head, 0)
        linear = load.device_loss + load.device_slope * (flow - load.device_flow)
        return np.asarray(np.where(load.reduces, throttled, linear))


def _times(matrix: sparse.csr_array, rows: Floats) -> Floats:
    return np.asarray((matrix @ rows.T).T)
