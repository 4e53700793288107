"""Checks for objectives and constraints."""

import pickle
from dataclasses import replace

import numpy as np

from wdnopt_core.arrays import Bools, Floats
from wdnopt_core.interfaces.batch import Batch
from wdnopt_core.interfaces.criteria import Constraint, Criterion, Objective, Score
from wdnopt_core.runtime.assembly import Assembly
from wdnopt_core.testing.doubles import spoilt
from wdnopt_core.testing.trial import Trial, alike, candidates_of, require


def gives_one_number_a_candidate(trial: Trial[Criterion]) -> None:
    """An array of floats, finite wherever the hydraulics were solved."""
    with trial.study().assemble() as assembly:
        score = _prepared(trial, assembly)
        for count in (12, 1):
            batch = assembly.simulate(candidates_of(assembly)[:count])
            values = _scored(score, batch)
            require(isinstance(values, np.ndarray), f"it gave a {type(values).__name__}.")
            require(values.shape == (count,), f"it gave shape {values.shape} for {count} rows.")
            require(values.dtype.kind in "fi", f"it gave {values.dtype} values, not numbers.")
            require(np.isfinite(values[_sound(batch)]).all(), "it gave NaN or infinity.")


def batch_equals_one_at_a_time(trial: Trial[Criterion]) -> None:
    """A candidate's value does not depend on the others in its batch."""
    with trial.study().assemble() as assembly:
        score, choices = _prepared(trial, assembly), candidates_of(assembly)
        batch = assembly.simulate(choices)
        alone = np.concatenate([_scored(score, assembly.simulate(row[None])) for row in choices])
        together, sound = _scored(score, batch), _sound(batch)
    require(alike(together[sound], alone[sound]), f"it gave {together}, but singly {alone}.")


def repeats(trial: Trial[Criterion]) -> None:
    """The same batch gets the same values, asked twice or prepared afresh."""
    with trial.study().assemble() as assembly:
        batch, score = assembly.simulate(candidates_of(assembly)), _prepared(trial, assembly)
        first = _scored(score, batch).copy()
        for again in (score, _prepared(trial, assembly)):
            require(alike(_scored(again, batch), first, 0), "the same batch got other values.")


def leaves_the_batch_alone(trial: Trial[Criterion]) -> None:
    """Other objectives and constraints read the same arrays."""
    with trial.study().assemble() as assembly:
        batch = assembly.simulate(candidates_of(assembly))
        before = pickle.dumps((batch.choices, batch.cost, batch.solved))
        _scored(_prepared(trial, assembly), batch)
        after = pickle.dumps((batch.choices, batch.cost, batch.solved))
    require(before == after, "it wrote into the batch's arrays. Work on a copy.")


def survives_failed_hydraulics(trial: Trial[Criterion]) -> None:
    """NaN in some candidates raises nothing, and does not reach the others."""
    with trial.study().assemble() as assembly:
        batch, score = assembly.simulate(candidates_of(assembly)), _prepared(trial, assembly)
        if batch.solved is None:
            return
        for failing in (np.arange(len(batch)) % 3 == 1, np.ones(len(batch), np.bool_)):
            values = _scored(score, replace(batch, solved=spoilt(batch.solved, failing)))
            kept = _sound(batch) & ~failing
            expected = _scored(score, batch)[kept]
            require(alike(values[kept], expected), "a failed candidate changed a sound one.")


def needs_no_hydraulics(trial: Trial[Criterion]) -> None:
    """As its `needs` say, it gives the same values before anything is solved."""
    with trial.study().assemble() as assembly:
        batch, score = assembly.simulate(candidates_of(assembly)), _prepared(trial, assembly)
        unsolved = _scored(score, replace(batch, solved=None))
        require(alike(unsolved, _scored(score, batch)), 'list "hydraulics" in its needs().')


def states_its_goal(trial: Trial[Objective]) -> None:
    """Its sense is `min` or `max`, and if it claims to be the cost of building, it is."""
    objective = trial.component
    require(objective.goal.name, "its goal has no name.")
    if objective.is_build_cost:
        with trial.study().assemble() as assembly:
            batch = assembly.simulate(candidates_of(assembly))
            is_cost = alike(objective.prepare(assembly.context)(batch), batch.cost)
        require(is_cost, "`is_build_cost` is true, yet its values are not `Batch.cost`.")


def is_never_negative(trial: Trial[Constraint]) -> None:
    """A violation is 0 where the constraint holds, and its scale is positive."""
    with trial.study().assemble() as assembly:
        check = trial.component.prepare(assembly.context)
        violation = _scored(check.violation, assembly.simulate(candidates_of(assembly, 30)))
    require(not (violation < 0).any(), "it gave a negative violation. Give 0 where it holds.")
    require(check.scale > 0, "its `scale` must be greater than zero.")


def margins_agree_with_the_violation(trial: Trial[Constraint]) -> None:
    """A margin is negative exactly where the design breaks the constraint."""
    with trial.study().assemble() as assembly:
        check = trial.component.prepare(assembly.context)
        for choice in candidates_of(assembly):
            if _sound(design := assembly.simulate(choice[None]))[0]:
                broken = bool(_scored(check.violation, design)[0] > 0)
                named = any(margin.spare < 0 for margin in check.margins(design))
                require(named or not broken, f"{choice} breaks it, and no margin says where.")
                require(broken or not named, f"{choice} meets it, and has a negative margin.")


def _prepared(trial: Trial[Criterion], assembly: Assembly) -> Score:
    criterion = trial.component
    if isinstance(criterion, Constraint):
        return criterion.prepare(assembly.context).violation
    assert isinstance(criterion, Objective)
    return criterion.prepare(assembly.context)


def _scored(score: Score, batch: Batch) -> Floats:
    with np.errstate(all="ignore"):  # As in a run.
        return score(batch)


def _sound(batch: Batch) -> Bools:
    return np.ones(len(batch), np.bool_) if batch.solved is None else ~batch.solved.failed
