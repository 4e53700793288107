"""Checks for problems."""

import json
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wdnopt_core.interfaces.offers import OffersMoves
from wdnopt_core.interfaces.problem import Designs, Problem
from wdnopt_core.runtime.confirming.confirmer import Confirmer
from wdnopt_core.runtime.confirming.export import check_export
from wdnopt_core.testing.trial import Trial, alike, candidates_of, require


def decodes_every_design(trial: Trial[Problem]) -> None:
    """The corners of its space and random points give a finite cost and settings of its levers."""
    with trial.study().assemble() as assembly:
        plan, choices = assembly.context.plan, candidates_of(assembly)
    designs, levers = plan.decode(choices), plan.levers
    for name, values in _arrays(designs).items():
        require(np.shape(values)[:1] == (len(choices),), f"its {name} lacks a row a candidate.")
    require(designs.cost.ndim == 1 and np.isfinite(designs.cost).all(), "a cost is not a number.")
    option = designs.settings.pipe_option
    require(option.shape[1] == len(levers.pipes), "`pipe_option` needs a column a decided pipe.")
    inside = (option >= 0) & (option < levers.diameter.shape[1])
    require(inside.all(), "`pipe_option` names a column that the levers lack.")


def batch_equals_one_at_a_time(trial: Trial[Problem]) -> None:
    """A candidate's settings and cost do not depend on the others in its batch."""
    with trial.study().assemble() as assembly:
        plan, choices = assembly.context.plan, candidates_of(assembly)
    together = plan.decode(choices)
    for row, choice in enumerate(choices):
        alone = plan.decode(choice[None])
        same = alike(alone.cost[0], together.cost[row]) and all(
            values is None or alike(getattr(alone.settings, name)[0], values[row])
            for name, values in vars(together.settings).items()
        )
        require(same, f"{choice} decodes otherwise when it is alone.")


def prepares_the_same_plan_twice(trial: Trial[Problem]) -> None:
    """Each worker prepares its own plan, and all must agree."""
    with trial.study().assemble() as one, trial.study().assemble() as other:
        plans, choices = (one.context.plan, other.context.plan), candidates_of(one)
    require(alike(plans[0].space.sizes, plans[1].space.sizes), "its variables changed.")
    first, second = (_arrays(plan.decode(choices)) | vars(plan.levers) for plan in plans)
    for name, values in first.items():
        require(
            values == second[name]
            if isinstance(values, tuple)
            else np.array_equal(values, second[name]) or alike(values, second[name]),
            f"its {name} changed.",
        )


def reads_its_own_decisions(trial: Trial[Problem]) -> None:
    """`decisions` gives JSON, from which `encode` gives the same design."""
    with trial.study().assemble() as assembly:
        plan, choices = assembly.context.plan, candidates_of(assembly)
    for choice in choices:
        stored = json.dumps(plan.decisions(choice), allow_nan=False)
        again = json.dumps(plan.decisions(plan.encode(json.loads(stored))))
        require(again == stored, f"{stored} came back as {again}.")


def writes_what_it_simulates(trial: Trial[Problem]) -> None:
    """The file with a design's edits, opened afresh, has that design's heads."""
    with trial.study().assemble() as assembly, Confirmer(assembly) as confirmer:
        site = assembly.site
        for choice in candidates_of(assembly, 6):
            design = confirmer.simulate(choice).main
            if design.solved:
                source = site.exported(design.edits)
                verdict = check_export(site, design.judge, design.by_reference, source, 3)
                why = " ".join(caution.text for caution in verdict.cautions)
                complaint = f"the edits of {choice} give other heads than its settings. {why}"
                require(not verdict.faults, complaint)


def moves_stay_in_the_space(trial: Trial[Problem]) -> None:
    """If its plan offers neighbours, they are designs, and follow from the generator alone."""
    with trial.study().assemble() as assembly:
        plan, choices = assembly.context.plan, candidates_of(assembly, 50)
        if not isinstance(plan, OffersMoves):
            return
        moved, again = (
            plan.neighbours(choices, np.random.default_rng(1), assembly.context) for _ in range(2)
        )
        require(alike(choices, candidates_of(assembly, 50)), "it changed the designs given to it.")
        require(moved.shape == choices.shape, f"it gave shape {moved.shape} for {choices.shape}.")
        require(((moved >= 0) & (moved < plan.space.sizes)).all(), "a move left the space.")
        require(alike(moved, again), "one seed gave two sets of moves.")


def survives_no_feasible_design(trial: Trial[Problem]) -> None:
    """It describes the closest design when none is feasible."""
    require(not trial.with_nothing_feasible().run().feasible, "a design was called feasible.")


def survives_failed_hydraulics(trial: Trial[Problem]) -> None:
    """It describes a design that not even the reference evaluator can solve."""
    study = trial.with_failures(1)
    result = study.load(study, reference=study.evaluator).run()
    require(not result.feasible, "a design was called feasible.")


def _arrays(designs: Designs) -> dict[str, NDArray[Any]]:
    named = {"cost": designs.cost, **vars(designs.settings), **designs.facts}
    return {name: values for name, values in named.items() if values is not None}
