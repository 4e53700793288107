"""The network with fitted values: what it predicts for each sensor, and the derivatives of that."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from wdnopt_calibration.fitting.faults import Fault
from wdnopt_calibration.fitting.parameters import Parameters
from wdnopt_calibration.survey import Survey
from wdnopt_core import Batch, Edits, Floats, Ints, Site
from wdnopt_numerics.linearised import LinearisedNetwork

_GRAVITY = 9.80665


@dataclass(frozen=True, eq=False)
class Model:
    """Its variables are those of `parameters`, and then one for each fault."""

    site: Site
    survey: Survey
    parameters: Parameters
    faults: Sequence[Fault] = ()

    def split(self, x: Floats) -> tuple[Floats, list[tuple[Fault, float]]]:
        count = len(x) - len(self.faults)
        return x[:count], list(zip(self.faults, x[count:].tolist(), strict=True))

    def edits(self, x: Floats) -> Edits:
        z, faults = self.split(x)
        edits = self.parameters.edits(z)
        for fault, size in faults:
            edits = edits.followed_by(fault.edits(size, self.site.network))
        return edits

    def offsets(self, x: Floats) -> Floats:
        """By sensor: how much more it reads than is there."""
        (z, faults), offsets = self.split(x), np.zeros(len(self.survey.sensors))
        offsets[self.parameters.loggers] = self.parameters.values(z).offset
        for fault, size in faults:
            if fault.kind == "logger":
                offsets[fault.place] += fault.size(size)
        return offsets

    def with_states_at(self, x: Floats) -> "Model":
        """See `Survey.on`."""
        return replace(self, survey=self.survey.on(self.site.edited(self.edits(x))))

    def at(self, x: Floats, rows: Ints) -> "Solution":
        """Solved at some of the survey's times."""
        network = self.site.edited(self.edits(x))
        return Solution(self, x, rows, self.survey.driver.solved(network, rows))


@dataclass(frozen=True, eq=False)
class Solution:
    """Arrays are by time and sensor, and then by whatever may change."""

    model: Model
    x: Floats
    rows: Ints
    batch: Batch

    @cached_property
    def errors(self) -> Floats:
        """The model less the readings: NaN with no reading, and infinite if it does not solve."""
        survey = self.model.survey
        predicted = survey.predicted(self.batch)[0] + self.model.offsets(self.x)
        if not self.batch.hydraulics.converged[0]:
            predicted[:] = np.inf
        return np.asarray(predicted - survey.values[self.rows])

    @property
    def to_demand(self) -> Floats:
        """By node, for each m³/s that is drawn there."""
        return self._sensitivities[0]

    @property
    def to_loss(self) -> Floats:
        """By link, for each metre more that it loses."""
        return self._sensitivities[1]

    @cached_property
    def velocity_head(self) -> Floats:
        """By time and link, with the sign of the flow: what a loss coefficient of 1 takes off."""
        flow, area = self.batch.hydraulics.flow[0], np.pi / 4 * self.batch.network.links.diameter**2
        velocity = np.divide(flow, area, out=np.zeros(flow.shape), where=area > 0)
        return np.asarray(velocity * np.abs(velocity) / (2 * _GRAVITY))

    @cached_property
    def leak_flow(self) -> Floats:
        """By time and node: what an emitter of coefficient 1 would pass."""
        pressure = self.batch.pressure[0].clip(min=0)
        return np.asarray(pressure**self.batch.network.emitter_exponent)

    def jacobian(self) -> Floats:
        parameters, (z, faults) = self.model.parameters, self.model.split(self.x)
        slopes, shape = parameters.slopes(z), self.errors.shape
        pipes, valves = parameters.pipes, parameters.valves
        by_pipe = self.to_loss[..., pipes] * (self._friction_slope() * slopes.roughness)[:, None]
        by_roughness = by_pipe.reshape(self.errors.size, len(pipes)) @ parameters.spread
        # A valve's loss is its fault's, if it has one.
        is_free = ~np.isin(valves, [fault.place for fault, _ in faults if fault.kind == "valve"])
        valve_loss = self.velocity_head[:, valves] * slopes.valve_loss * is_free
        by_node = self.to_demand * self.batch.hydraulics.demand[0].clip(min=0)[:, None]
        by_area = [by_node[..., nodes].sum(axis=2) for nodes in parameters.areas.values()]
        hour = parameters.hour_at(self.model.survey.driver.times[self.rows])
        is_hour = hour[:, None, None] == np.arange(parameters.hours)
        is_logger = np.arange(shape[1])[:, None] == parameters.loggers
        columns = [
            by_roughness.reshape(*shape, -1 if len(pipes) else 0),
            self.to_loss[..., valves] * valve_loss[:, None],
            *((each * s)[..., None] for each, s in zip(by_area, slopes.area_factor, strict=True)),
            by_node.sum(axis=2, keepdims=True) * is_hour * slopes.hour_factor,
            np.broadcast_to(is_logger * slopes.offset, (*shape, len(parameters.loggers))),
            *((self.signature(fault) * fault.slope(size))[..., None] for fault, size in faults),
        ]
        return np.concatenate(columns, axis=2)

    def signature(self, fault: Fault) -> Floats:
        """What one unit more of a fault's size does."""
        if fault.kind == "logger":
            return np.tile(np.eye(self.errors.shape[1])[fault.place], (len(self.rows), 1))
        if fault.kind == "leak":
            return np.asarray(self.to_demand[..., fault.place] * self.leak_flow[:, [fault.place]])
        return np.asarray(self.to_loss[..., fault.place] * self.velocity_head[:, [fault.place]])

    def _friction_slope(self) -> Floats:
        """By time and fitted pipe: the change in its head loss, for one in its log roughness."""
        network, pipes = self.batch.network, self.model.parameters.pipes
        links, flow = network.links, self.batch.hydraulics.flow[0][:, pipes]
        less, more = (
            network.head_loss.loss(flow, links.length[pipes], links.diameter[pipes], roughness)
            for roughness in np.outer(np.exp([-1e-3, 1e-3]), links.roughness[pipes])
        )
        return np.asarray((more - less) / 2e-3)

    @cached_property
    def _sensitivities(self) -> tuple[Floats, Floats]:
        survey, network = self.model.survey, self.batch.network
        to_demand = np.empty((*self.errors.shape, len(network.nodes)))
        to_loss = np.empty((*self.errors.shape, len(network.links)))
        heads = 1.0 * (np.arange(len(network.nodes))[:, None] == survey.places) * ~survey.is_flow
        flows = 1.0 * (np.arange(len(network.links))[:, None] == survey.places) * survey.is_flow
        for step in range(len(self.rows)):
            found = LinearisedNetwork(self.batch, step).sensitivity(heads, flows)
            to_demand[step], to_loss[step] = found.to_demand.T, found.to_loss.T
        return to_demand, to_loss
