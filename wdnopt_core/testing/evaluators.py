"""Checks for evaluators, on the study's network with levers of the kit's own."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from dataclasses import replace

import numpy as np

from wdnopt_core.errors import InputError
from wdnopt_core.interfaces.evaluator import Evaluator, Simulator, Task
from wdnopt_core.model.hydraulics import Hydraulics
from wdnopt_core.model.network import LinkKind
from wdnopt_core.model.settings import Levers, Settings
from wdnopt_core.testing.trial import Trial, alike, require

# Each pipe's options, as multiples of its diameter: three sound ones, a hair, and closed.
_SCALES = np.array([1.0, 1.25, 1.6, 1e-3, 1.0])
_HAIR, _CLOSED = 3, 4
_SAME_HEAD, _SAME_FLOW = 0.05, 5e-4


def gives_arrays_of_the_right_shape(trial: Trial[Evaluator]) -> None:
    """Every array has the candidate first, then the step, then the element."""
    task = trial.once(_task)
    network = task.network
    with _prepared(trial) as simulator:
        require(simulator.batch_size >= 1 and simulator.rate > 0, "set `batch_size` and `rate`.")
        for count in (1, 5):
            solved = simulator.run(_settings(task, count))
            by_step = (count, len(task.loading.cases) or solved.head.shape[1])
            shapes = {
                **dict.fromkeys(("head", "demand", "leakage"), (*by_step, len(network.nodes))),
                **dict.fromkeys(("time", "duration"), by_step),
                **dict.fromkeys(("converged", "unserved"), (count,)),
                "flow": (*by_step, len(network.links)),
                "pump_power": (*by_step, len(network.pumps)),
            }
            for name, shape in shapes.items():
                given = getattr(solved, name).shape
                require(given == shape, f"its {name} has shape {given}, not {shape}.")


def agrees_with_the_reference(trial: Trial[Evaluator]) -> None:
    """At the first step, heads are within 5 cm and flows within 0.5 L/s, signs included."""
    task = trial.once(_task)
    with trial.study().assemble() as assembly, closing(assembly.site.reference.prepare(task)) as it:
        expected = it.run(_settings(task, 5))
    with _prepared(trial) as simulator:
        solved = simulator.run(_settings(task, 5))
    sound = ~expected.failed
    require(not solved.failed[sound].any(), "it failed on a design that the reference solves.")
    for name, tolerance in (("head", _SAME_HEAD), ("flow", _SAME_FLOW), ("demand", _SAME_FLOW)):
        miss = np.abs(getattr(solved, name)[sound, 0] - getattr(expected, name)[sound, 0]).max()
        require(miss <= tolerance, f"its {name} is off by {miss:.3g}, in SI units.")


def batch_equals_one_at_a_time(trial: Trial[Evaluator]) -> None:
    """A candidate's result depends neither on its batch nor on the calls before."""
    settings = _settings(trial.once(_task), 5)
    with _prepared(trial) as simulator:
        together = simulator.run(settings)
        for row in reversed(range(len(settings))):
            alone = simulator.run(Settings(settings.pipe_option[row : row + 1]))
            require(_same(alone, 0, together, row), f"candidate {row} differs when it is alone.")


def survives_failed_hydraulics(trial: Trial[Evaluator]) -> None:
    """A network that is shut is marked as failed, and a choked one spoils no other candidate."""
    sound = _settings(trial.once(_task), 4)
    options = sound.pipe_option.copy()
    options[1], options[2] = _CLOSED, _HAIR
    with _prepared(trial) as simulator, np.errstate(all="ignore"):
        expected, solved = simulator.run(sound), simulator.run(Settings(options))
    require(solved.failed[1], "with every pipe closed, it reports no failure.")
    unharmed = all(_same(solved, row, expected, row) for row in (0, 3))
    require(unharmed, "a failed candidate changed a sound one.")


def can_be_shared_by_threads(trial: Trial[Evaluator]) -> None:
    """As `thread_safe` says, calls made at once give what they give in turn."""
    task = trial.once(_task)
    batches = [_settings(task, 8, seed) for seed in range(16)]
    with _prepared(trial) as simulator, ThreadPoolExecutor(4) as threads:
        in_turn = [simulator.run(batch).head.copy() for batch in batches]
        at_once = [solved.head for solved in threads.map(simulator.run, batches)]
    require(all(map(alike, in_turn, at_once)), "threads disturb each other's results.")


def _task(trial: Trial[Evaluator]) -> Task:
    with trial.study().assemble() as assembly:
        links = assembly.task.network.links
    pipes = np.flatnonzero(links.kind == LinkKind.PIPE)
    levers = Levers(
        pipes,
        diameter=links.diameter[pipes, None] * _SCALES,
        roughness=np.repeat(links.roughness[pipes, None], len(_SCALES), axis=1),
        is_open=np.tile(np.arange(len(_SCALES)) != _CLOSED, (len(pipes), 1)),
    )
    return replace(assembly.task, levers=levers)


@contextmanager
def _prepared(trial: Trial[Evaluator]) -> Iterator[Simulator]:
    task = trial.once(_task)
    if reason := trial.component.refusal(task):
        raise InputError(reason)
    with closing(trial.component.prepare(task)) as simulator:
        yield simulator


def _settings(task: Task, count: int, seed: int = 0) -> Settings:
    shape = (count, len(task.levers.pipes))
    return Settings(np.random.default_rng(seed).integers(_HAIR, size=shape).astype(np.int16))


def _same(one: Hydraulics, row: int, other: Hydraulics, other_row: int) -> bool:
    steps = min(one.head.shape[1], other.head.shape[1])  # The longer is padded.
    return alike(one.head[row, :steps], other.head[other_row, :steps]) and alike(
        one.flow[row, :steps], other.flow[other_row, :steps]
    )
