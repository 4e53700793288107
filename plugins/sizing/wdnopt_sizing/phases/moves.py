"""Random changes to a design in phases: a work's size, its year, or whether it is built."""

import numpy as np

from wdnopt_core import Choices, Ints
from wdnopt_sizing.phases.timetable import NEVER, Timetable

_RESIZE, _RETIME, _DROP, _ANY, _SHARE = range(5)
_SHARES = np.array([0.45, 0.2, 0.1, 0.15, 0.1])
_ON_A_WORK = 0.6


def neighbours(timetable: Timetable, choices: Choices, rng: np.random.Generator) -> Choices:
    moved = timetable.effective(choices).copy()
    # A cheaper design often needs one work to grow as another shrinks.
    for chance in (1.0, 0.6, 0.2):
        rows = np.flatnonzero(rng.random(len(moved)) < chance)
        moved[rows] = timetable.effective(_changed(timetable, moved[rows], rng))
    return moved


def _changed(timetable: Timetable, choices: Choices, rng: np.random.Generator) -> Choices:
    count, rows = len(choices), np.arange(len(choices))
    is_work = timetable.pick(timetable.stage, choices) != NEVER
    prefers_works = rng.random((count, 1)) < _ON_A_WORK
    merit = rng.random(choices.shape, np.float32) + (is_work & prefers_works)
    variable = (merit * (timetable.space.sizes > 1)).argmax(axis=1)
    shares = _SHARES[: len(_SHARES) if timetable.branch_count > 1 else _SHARE]
    kind = rng.choice(len(shares), count, p=shares / shares.sum())

    pipe, option = timetable.pipe[variable], choices[rows, variable]
    size, stage = timetable.size[variable, option], timetable.stage[variable, option]
    sizes, idle = timetable.size_count[pipe], timetable.idle_size[pipe]
    kind[(stage == NEVER) & (kind != _ANY)] = _RESIZE
    step = rng.choice([-1, 1], count)
    step[(size + step < 0) | (size + step >= sizes)] *= -1
    size = np.select(
        [kind == _RESIZE, kind == _DROP, kind == _ANY],
        [size + step, idle, rng.integers(sizes)],
        size,
    ).clip(0, sizes - 1)
    is_retimed = (stage == NEVER) | (kind == _RETIME) | (kind == _ANY)
    stage = np.where(
        is_retimed, _any_stage(timetable, variable // timetable.pipe_count, rng), stage
    )
    choices[rows, variable] = timetable.option[variable, size, stage]

    # A shared work is put off to every future, or one future's work is built for all.
    rows = np.flatnonzero(kind == _SHARE)
    is_shared = variable[rows] < timetable.pipe_count
    for branch in range(timetable.branch_count):
        own = branch * timetable.pipe_count + pipe[rows]
        stage = _any_stage(timetable, np.full(len(rows), branch), rng)
        built = timetable.option[own, size[rows], stage]
        choices[rows, own] = np.where(is_shared == (branch > 0), built, timetable.idle[own])
    return choices


def _any_stage(timetable: Timetable, branch: Ints, rng: np.random.Generator) -> Ints:
    first, end = np.searchsorted(timetable.branch_of, [branch, branch + 1])
    return np.asarray(rng.integers(first, end))
