"""Random changes to a design in phases: a work's size, its year, or whether it is built."""

import numpy as np

from wdnopt_core.arrays import Choices, Ints
from wdnopt_core.phases.phasing import Phasing

_RESIZE, _RETIME, _DROP, _ANY, _SHARE = range(5)
_SHARES = np.array([0.45, 0.2, 0.1, 0.15, 0.1])
_ON_A_WORK = 0.6


def neighbours(phasing: Phasing, choices: Choices, rng: np.random.Generator) -> Choices:
    moved = phasing.effective(choices).copy()
    # A cheaper design often needs one work to grow as another shrinks.
    for chance in (1.0, 0.6, 0.2):
        rows = np.flatnonzero(rng.random(len(moved)) < chance)
        moved[rows] = phasing.effective(_changed(phasing, moved[rows], rng))
    return moved


def _changed(phasing: Phasing, choices: Choices, rng: np.random.Generator) -> Choices:
    count, rows = len(choices), np.arange(len(choices))
    is_work = phasing.pick(phasing.stage, choices) != Phasing.NEVER
    prefers_works = rng.random((count, 1)) < _ON_A_WORK
    merit = rng.random(choices.shape, np.float32) + (is_work & prefers_works)
    variable = (merit * (phasing.space.sizes > 1)).argmax(axis=1)
    shares = _SHARES[: len(_SHARES) if phasing.branch_count > 1 else _SHARE]
    kind = rng.choice(len(shares), count, p=shares / shares.sum())

    item, option = phasing.item[variable], choices[rows, variable]
    size, stage = phasing.size[variable, option], phasing.stage[variable, option]
    sizes, idle = phasing.size_count[item], phasing.idle_size[item]
    kind[(stage == Phasing.NEVER) & (kind != _ANY)] = _RESIZE
    step = rng.choice([-1, 1], count)
    step[(size + step < 0) | (size + step >= sizes)] *= -1
    size = np.select(
        [kind == _RESIZE, kind == _DROP, kind == _ANY],
        [size + step, idle, rng.integers(sizes)],
        size,
    ).clip(0, sizes - 1)
    is_retimed = (stage == Phasing.NEVER) | (kind == _RETIME) | (kind == _ANY)
    stage = np.where(is_retimed, _any_stage(phasing, phasing.branch[variable], rng), stage)
    choices[rows, variable] = phasing.option(variable, size, stage)

    # A shared work is put off to every future, or one future's work is built for all.
    rows = np.flatnonzero(kind == _SHARE)
    is_shared = variable[rows] < phasing.item_count
    for branch in range(phasing.branch_count):
        own = branch * phasing.item_count + item[rows]
        stage = _any_stage(phasing, np.full(len(rows), branch), rng)
        built = phasing.option(own, size[rows], stage)
        choices[rows, own] = np.where(is_shared == (branch > 0), built, phasing.idle[own])
    return choices


def _any_stage(phasing: Phasing, branch: Ints, rng: np.random.Generator) -> Ints:
    first, end = np.searchsorted(phasing.branch_of, [branch, branch + 1])
    return np.asarray(rng.integers(first, end))
