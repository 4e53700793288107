"""Making room for what the kernel writes, and giving it the shapes of `Hydraulics`."""

from functools import cached_property
from itertools import groupby
from typing import Any

import numpy as np

from wdnopt_core import DAY, Floats, Ints, Task
from wdnopt_native.extended.lean import Reads
from wdnopt_native.kernel.extended.data import Meters
from wdnopt_native.kernel.extended.memory import Record
from wdnopt_native.kernel.memory import aligned
from wdnopt_native.model import ModelIndex

_BY_STEP = ("head", "flow", "demand", "leakage", "pump_power", "totals")
_TOTALS = ("time", "duration", "total_demand", "total_leakage")
_EXTREMES = ("lowest_head", "highest_head")


class Recorder:
    def __init__(self, task: Task, layout: ModelIndex) -> None:
        self._network, self._cases, self._place = task.network, task.loading.cases, layout.place
        self._nodes = np.arange(len(task.network.nodes), dtype=np.intp)
        self._leaks = bool(layout.model.outlets.leaks)
        self._demand_varies = task.loading.extended or task.network.pressure_driven

    def meters(self, meters: Meters, reads: Reads) -> Meters:
        def nodes_if(is_read: bool) -> Ints:
            return self._nodes if is_read else self._nodes[:0]

        if len(reads.head) and reads.head[-1] >= len(self._nodes):
            raise IndexError(f"there is no node {reads.head[-1]}")
        return meters._replace(
            heads=self._nodes if "head" in reads.names else reads.head.astype(np.intp),
            flows=self._place if "flow" in reads.names else self._place[reads.flow],
            demands=nodes_if("demand" in reads.names and self._demand_varies),
            leaks=nodes_if("leakage" in reads.names and self._leaks),
        )

    def empty(self, meters: Meters, reads: Reads, steps: int, count: int) -> Record:
        runs = count * max(len(self._cases), 1)
        read = meters.heads, meters.flows, meters.demands, meters.leaks, meters.pumps
        widths = zip(_BY_STEP, (*map(len, read), len(_TOTALS)), strict=True)
        has_extremes = not reads.names.isdisjoint(_EXTREMES)
        return Record(
            **{name: aligned(steps, width, runs) for name, width in widths},
            extremes=np.empty((len(_EXTREMES), len(self._nodes) * has_extremes, runs)),
            iterations=np.empty(runs),
            unserved=np.empty(runs),
            steps=np.zeros(runs),
        )

    def arrays(self, record: Record, reads: Reads, count: int) -> dict[str, Any]:
        """By the names in `lean.Reading`."""
        arrays = self._by_case(record, count) if self._cases else self._by_step(record)
        arrays["converged"] = arrays.pop("iterations") < np.inf
        for name, part in ("head", "head_at"), ("flow", "flow_in"):
            if name not in reads.names:
                arrays[part] = arrays.pop(name)
        for name in "demand", "leakage", *_EXTREMES:
            if not arrays[name].shape[-1]:
                del arrays[name]
        shape = (*arrays["time"].shape, len(self._nodes))
        if not self._leaks:
            arrays["leakage"] = np.broadcast_to(0.0, shape)
        if not self._demand_varies and "demand" in reads.names:
            arrays["demand"] = np.broadcast_to(self._demands, shape)
        return arrays

    def _by_step(self, record: Record) -> dict[str, Any]:
        """A block that ended sooner than the others repeats its last step."""
        longest = int(record.steps.max())
        arrays = {name: getattr(record, name)[:longest] for name in _BY_STEP}
        end = 0
        for steps, alike in groupby(map(int, record.steps.tolist())):
            runs = slice(end, end := end + len(list(alike)))
            if steps < longest:
                for array in arrays.values():
                    array[steps:, :, runs] = array[steps - 1, :, runs]
        arrays = {name: array.transpose(2, 0, 1) for name, array in arrays.items()}
        arrays |= zip(_TOTALS, arrays.pop("totals").transpose(2, 0, 1), strict=True)
        arrays |= zip(_EXTREMES, record.extremes.transpose(0, 2, 1), strict=True)
        return arrays | {"iterations": record.iterations, "unserved": record.unserved}

    def _by_case(self, record: Record, count: int) -> dict[str, Any]:
        cases = len(self._cases)

        def by_case(array: Floats) -> Floats:
            return array.reshape(*array.shape[:-1], cases, count).T

        arrays = {name: by_case(getattr(record, name)[0]) for name in _BY_STEP}
        arrays |= zip(_TOTALS, arrays.pop("totals").transpose(2, 0, 1), strict=True)
        return arrays | {
            "time": np.broadcast_to(self._times, (count, cases)),
            "duration": np.broadcast_to(DAY / cases, (count, cases)),
            "lowest_head": by_case(record.extremes[0]).min(axis=1),
            "highest_head": by_case(record.extremes[1]).max(axis=1),
            "iterations": by_case(record.iterations).max(axis=1),
            # A running sum does not change with the batch, as a pairwise one may.
            "unserved": by_case(record.unserved).cumsum(axis=1)[:, -1] / cases,
        }

    @cached_property
    def _demands(self) -> Floats:
        demands = np.array([case.demand for case in self._cases])
        demands *= self._network.nodes.is_junction
        return demands

    @cached_property
    def _times(self) -> Floats:
        return np.array([case.time for case in self._cases], np.float64)
