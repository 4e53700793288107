"""What harms a pump: running against a shut outlet, or off the end of its curve."""

from collections.abc import Sequence
from statistics import median

import numpy as np

from wdnopt_core import Batch, Bools, Check, Floats, Margin, Network
from wdnopt_pumping.timetable import Timetable

_LEAST_SHARE = 0.05
"""Of the flow in the middle of its curve. A pump that moves less is churning."""
_FAULTS = ("against a shut outlet", "off the end of its curve")
_HEAD_ROUNDING = 1e-3

_Curve = tuple[tuple[float, float], ...]


class PumpLimits(Check):
    """The violation is the time for which the decided pumps run so."""

    scale = 1200.0

    def __init__(
        self, network: Network, timetable: Timetable | None, decided: Sequence[str]
    ) -> None:
        links, self._timetable = network.links, timetable
        pumps = [pump for pump in network.pumps if links.ids[pump.link] in decided]
        self._links = np.array([pump.link for pump in pumps], np.intp)
        self._names = [links.ids[link] for link in self._links]
        self._ends = np.concatenate([links.start[self._links], links.end[self._links]])
        self._ends_of_curves = _ends_of([pump.head_curve for pump in pumps])
        timed = timetable.pumps if timetable else ()
        self._timed = np.flatnonzero([name in timed for name in self._names])
        self._rows = [timed.index(self._names[pump]) for pump in self._timed]

    def violation(self, batch: Batch) -> Floats:
        if batch.solved is None:
            return np.zeros(len(batch))
        return self.seconds(batch, self._speeds(batch))

    def margins(self, design: Batch) -> list[Margin]:
        margins = []
        for words, fault in zip(_FAULTS, self._faults(design, self._speeds(design)), strict=True):
            seconds = design.hydraulics.duration[0] @ fault[0]
            margins += [
                Margin(
                    element=f"pump {self._names[pump]}, running {words},",
                    case=design.step_name(int(fault[0, :, pump].argmax())),
                    value=seconds[pump],
                    limit=0,
                    spare=-seconds[pump],
                    dimension="time",
                )
                for pump in np.flatnonzero(seconds)
            ]
        return margins

    def breaking(self, design: Batch) -> list[str]:
        """The pumps that run so in a batch of one."""
        shut, beyond = self._faults(design, self._speeds(design))
        seconds = design.hydraulics.duration[0] @ (shut | beyond)[0]
        return [self._names[pump] for pump in np.flatnonzero(seconds)]

    def seconds(self, batch: Batch, speeds: Floats) -> Floats:
        """`speeds` has the shape (candidates, hydraulic steps or 1, the timetable's pumps)."""
        shut, beyond = self._faults(batch, speeds)
        return batch.hydraulics.integrate((shut | beyond).sum(axis=2) * 1.0)

    def _speeds(self, batch: Batch) -> Floats:
        if (timetable := self._timetable) is None:
            return np.empty((len(batch), 1, 0))
        speeds = timetable.speed(timetable.tables(batch.choices)).transpose(1, 0, 2)
        cells = timetable.step_at(batch.hydraulics.time.T) + timetable.steps * np.arange(len(batch))
        # Candidate-minor, like the native evaluator's results, so that the two combine quickly.
        return speeds.reshape(len(speeds), len(batch) * timetable.steps).take(cells, axis=1).T

    def _faults(self, batch: Batch, speeds: Floats) -> tuple[Bools, Bools]:
        solved, count = batch.hydraulics, len(self._links)
        flow, heads = solved.flow_in(self._links), solved.head_at(self._ends)
        # A trigger pump is known to be on only from its flow.
        speed = (flow != 0) * 1.0
        speed[..., self._timed] = speeds[..., self._rows]
        lift = heads[..., count:] - heads[..., :count]
        least_flow, least_head = self._as_equipped(batch)
        shut = (speed > 0) & (flow <= least_flow * speed)
        return shut, (flow > 0) & (lift < least_head * speed**2 - _HEAD_ROUNDING)

    def _as_equipped(self, batch: Batch) -> Floats:
        """Shape (2, candidates, 1, pumps). Another problem may choose a pump, or not build it."""
        levers, settings = batch.task.levers, batch.designs.settings
        # Candidate-minor, like the speeds.
        ends = np.repeat(self._ends_of_curves[..., None], len(batch), axis=2).swapaxes(1, 2)
        if settings.pump_option is not None:
            for pump, lever in np.argwhere(self._links[:, None] == levers.pumps):
                options = _ends_of(levers.head_curves[lever])
                ends[:, :, pump] = options[:, settings.pump_option[:, lever]]
        if settings.is_built is not None:
            for pump, lever in np.argwhere(self._links[:, None] == levers.optional):
                ends[0, ~settings.is_built[:, lever], pump] = -1.0
        return ends[:, :, None]


def _ends_of(curves: Sequence[_Curve]) -> Floats:
    """The least flow of each, and then the least head of each."""
    middle = [median([flow for flow, _ in curve] or [0.0]) for curve in curves]
    return np.array([_LEAST_SHARE * np.array(middle), [_last_head(curve) for curve in curves]])


def _last_head(curve: _Curve) -> float:
    """EPANET extends a curve of one or three points to no head, and ends any other at its last."""
    is_formula = len(curve) <= 1 or (len(curve) == 3 and curve[0][0] == 0)
    return 0.0 if is_formula else curve[-1][1]
