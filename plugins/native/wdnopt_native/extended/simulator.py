"""Handing batches to the extended kernel, and its record back as `Hydraulics`."""

import math
import threading
from collections.abc import Callable
from functools import cache, cached_property, lru_cache, partial
from time import perf_counter

import numpy as np

from wdnopt_core import Bools, Choices, Floats, HeadLoss, Hydraulics, Settings, Simulator, Task
from wdnopt_native.extended.lean import ARRAYS, LeanHydraulics, Reading, Reads
from wdnopt_native.extended.operation import regular_step, tabulate
from wdnopt_native.extended.records import Recorder
from wdnopt_native.extended.runs import Runs
from wdnopt_native.kernel.extended.data import Operation
from wdnopt_native.kernel.extended.memory import Memory, Record
from wdnopt_native.kernel.memory import NARROW, WIDTH, Work
from wdnopt_native.pipes import checked_options

# Each batch costs about a millisecond of Python, whatever its size.
_BATCH_SECONDS = 8e-3
# Should every array be read, a batch of cases is kept to the first size, and a period to the next.
_CASE_BYTES, _PERIOD_BYTES = 2e8, 1e9
# A wide block takes about so many times as long as a narrow one, so two narrow ones are quicker.
_WIDE_OVER_NARROW, _MOST_NARROW = 3, 2 * NARROW
_CALL_SECONDS, _SLOW_BLOCK_SECONDS = 0.1, 1.0
_EVERYTHING = Reads(frozenset(ARRAYS))


class ExtendedSimulator(Simulator):
    def __init__(self, task: Task, head_loss: HeadLoss, is_stalled: Bools) -> None:
        self._task, network, cases = task, task.network, len(task.loading.cases)
        tables = tabulate(task, head_loss, is_stalled)
        self._model, self._tables = tables.layout.model, tables.operation
        self._runs, self._recorder = Runs(task, tables), Recorder(task, tables.layout)
        self._threads = threading.local()
        self._operation = lru_cache(maxsize=4)(partial(_metered, self._recorder, self._tables))
        self._seen = _usual_reads(task)

        steps = cases or network.times.duration // regular_step(network) + 1
        # How many steps a record has room for. It grows when a batch needs more.
        self._room = 1 if cases else 3 * steps + 64
        formula = 1.4 if self._model.law.is_darcy else 1.0
        self.rate = 1 / (steps * (5e-7 + 4.5e-9 * formula * math.pow(tables.layout.size, 1.15)))
        self._block_seconds = WIDTH / self.rate / max(cases, 1)
        """What a wide block took last. It decides how runs are grouped, and so no result."""
        bytes_each = 8 * steps * (2 * len(network.nodes) + len(network.links))
        fitting = max(int((_CASE_BYTES if cases else _PERIOD_BYTES) / bytes_each), 1)
        self.batch_size = min(WIDTH * max(round(_BATCH_SECONDS * self.rate / WIDTH), 1), fitting)

    def run(self, settings: Settings) -> Hydraulics:
        _, arrays = self._read(*self._inputs(settings), _EVERYTHING, stops=False)
        return Hydraulics(
            **{n: a for n, a in arrays.items() if n in Hydraulics.__dataclass_fields__}
        )

    def run_lean(self, settings: Settings, *, stop_failed: bool = False) -> Hydraulics:
        read = partial(self._read, *self._inputs(settings), stops=stop_failed)

        def again(reads: Reads) -> Reading:
            self._seen = reads = self._seen | reads
            return read(reads)

        return LeanHydraulics.of(read(self._seen), again)

    def _inputs(self, settings: Settings) -> tuple[Choices, Floats]:
        options = checked_options(self._task.levers, settings.pipe_option)
        options = options.take(np.arange(len(settings) + WIDTH), axis=0, mode="wrap")
        return options, self._runs.values(settings)

    def _read(self, options: Choices, values: Floats, reads: Reads, *, stops: bool) -> Reading:
        operation, count = self._operation(reads, stops), len(options) - WIDTH
        while True:
            record = self._recorder.empty(operation.meters, reads, self._room, count)
            self._fill(record, options, values, self._model, operation)
            if record.steps.all():
                break
            self._room = 2 * len(record.totals)
        if len(self._task.levers.tanks):
            is_sound = self._runs.has_sound_tanks(values)[: len(record.iterations)]
            record.iterations[~is_sound] = np.inf
        return reads, self._recorder.arrays(record, reads, count)

    def _fill(self, record: Record, *tables: object) -> None:
        """Python sees Ctrl-C only between calls of the kernel, so each is kept short."""
        kernels, first, runs = self._kernels, 0, len(record.steps)
        while first < runs:
            self._task.check_interrupt()
            block = self._block_seconds
            is_wide = runs - first > _MOST_NARROW and block < _SLOW_BLOCK_SECONDS
            width, blocks = (WIDTH if is_wide else NARROW), 1
            if is_wide:
                left = -(-(runs - first - _MOST_NARROW) // WIDTH)
                blocks = min(max(int(_CALL_SECONDS / block), 1), left)
            end, called = min(first + blocks * width, runs), perf_counter()
            kernels[width](*tables, *self._memory(width), record, first, end)
            seconds = perf_counter() - called + 1e-9
            self._block_seconds = seconds / blocks if is_wide else seconds * _WIDE_OVER_NARROW
            first = end

    @cached_property
    def _kernels(self) -> dict[int, Callable[..., None]]:
        """By width. Both are loaded at once, so that none is compiled in the middle of a search."""
        from wdnopt_native.kernel.extended.run import simulate
        from wdnopt_native.kernel.loading import load

        @cache
        def announce() -> None:
            self._task.announce(
                "Compiling the native engine for tanks, controls and valves. "
                "This happens once, and can take a minute."
            )

        def examples(width: int) -> tuple[object, ...]:
            record = self._recorder.empty(self._tables.meters, Reads(), 1, 1)
            return np.empty((1, 1)), self._model, self._tables, *self._memory(width), record, 0, 0

        return {width: load(simulate, width, examples, announce) for width in (WIDTH, NARROW)}

    def _memory(self, width: int) -> tuple[Work, Memory]:
        own: dict[int, tuple[Work, Memory]] = vars(self._threads).setdefault("memory", {})
        if width not in own:
            memory = Memory.sized_for(self._model, self._tables, self._runs.rows, width)
            own[width] = Work.sized_for(self._model, width), memory
        return own[width]


def _usual_reads(task: Task) -> Reads:
    """What is nearly always read. It is written at once, as a simulator may serve one batch."""
    network, links = task.network, task.network.links
    if task.loading.cases:
        return Reads(frozenset({"lowest_head" if network.pressure_driven else "head"}))
    pumps = np.array([pump.link for pump in network.pumps], np.intp)
    is_source = ~network.nodes.is_junction
    outlets = np.flatnonzero(is_source[links.start] | is_source[links.end])
    nodes = np.union1d(np.flatnonzero(is_source), [links.start[pumps], links.end[pumps]])
    return Reads(frozenset({"lowest_head"}), nodes, np.union1d(pumps, outlets))


def _metered(recorder: Recorder, tables: Operation, reads: Reads, stops: bool) -> Operation:
    """Not a method, since its cache would then keep a large simulator alive after its last use."""
    meters = recorder.meters(tables.meters, reads)
    return tables._replace(meters=meters._replace(stops_at_failure=stops))
