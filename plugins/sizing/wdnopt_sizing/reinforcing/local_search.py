"""Iterated local search for few works: build a first design, then swap works one by one.

Its steps do not depend on how large the budget is.
"""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from wdnopt_core import FAILED, Choices, PipeChoices, Search, State
from wdnopt_sizing.reinforcing.reinforcer import Reinforcer
from wdnopt_sizing.reinforcing.trials import OutOfBudgetError
from wdnopt_sizing.reinforcing.unreachable import note_unreachable

_WORKS_A_SWAP = 16
"""A step ends by pruning every work, so the more there are, the more swaps come first."""


def steps(
    search: Search, choices: PipeChoices, kind: type[Reinforcer] = Reinforcer
) -> Iterator[State]:
    """A step that the budget cuts short yields nothing, so a resumed run takes it again."""
    reinforcer = kind(search, choices, search.saved)
    try:
        if search.saved:
            best, tries = search.saved["best"].copy(), search.saved["tries"].copy()
        elif (first := first_design(search, reinforcer)) is None:
            return
        else:
            best, tries = first, np.zeros(len(first))
            yield {"best": best, "tries": tries, **reinforcer.state()}
        while len(reinforcer.ladders.works(best)):
            best = _improved(search, reinforcer, best, tries)
            search.has_converged = bool(tries[reinforcer.ladders.works(best)].all())
            yield {"best": best, "tries": tries, **reinforcer.state()}
    except OutOfBudgetError:
        return
    search.has_converged = True
    least = float(reinforcer.ladders.prices(best).sum())
    if search.archive.feasible:
        search.prove(least + choices.fixed_cost)


def starts(search: Search, choices: PipeChoices, kind: type[Reinforcer] = Reinforcer) -> Choices:
    """For another solver: the first design, today's network, and the one with every work."""
    reinforcer, first = kind(search, choices), None
    with suppress(OutOfBudgetError):
        first = first_design(search, reinforcer)
    ends = [reinforcer.ladders.cheapest, reinforcer.ladders.largest]
    return np.array(ends if first is None else [first, *ends])


def diagnose(search: Search, choices: PipeChoices) -> None:
    reinforcer = Reinforcer(search, choices)
    with suppress(OutOfBudgetError):
        note_unreachable(reinforcer, reinforcer.ladders.cheapest)


def first_design(search: Search, reinforcer: Reinforcer) -> Choices | None:
    """Today's network, or the user's start, with works added until it holds, and then pruned."""
    ladders = reinforcer.ladders
    choice = search.archive.choices[0] if len(search.starts) else ladders.cheapest
    search.evaluate(choice[None])
    if ladders.may_add_a_route.any() and search.archive.scores.violation[0] >= FAILED:
        # No one pipe may reach a new estate, so all its routes are laid, and pruned afterwards.
        reinforcer.holds(choice)
        choice = np.where(ladders.may_add_a_route, ladders.largest, choice)
    if not reinforcer.holds(choice) and (waived := note_unreachable(reinforcer, choice)):
        # Another of the study's problems may reach them.
        if len(search.context.site.problems) > 1:
            return None
        reinforcer.trials.waived = waived
    try:
        held = _first_to_hold(search, reinforcer, choice)
        return None if held is None else _finished(search, reinforcer, held)
    except OutOfBudgetError:
        if search.archive.feasible:
            search.context.note("The search ended before it pruned its works. Raise the budget.")
        raise


def _first_to_hold(search: Search, reinforcer: Reinforcer, choice: Choices) -> Choices | None:
    """However this ends, the design that it came to is archived."""
    try:
        held = _holding(reinforcer, choice)
    finally:
        if reinforcer.closest is not None:
            search.evaluate(reinforcer.closest[None])
    if held is not None:
        return held
    if reinforcer.trials.waived and (closest := reinforcer.closest) is not None:
        reinforcer.waive_failures(closest)
        return closest if reinforcer.holds(closest) else None
    largest = reinforcer.ladders.largest
    # A plan in phases may hold and yet be over its budgets, which pruning then lowers.
    is_feasible = search.evaluate(largest[None]).feasible[0]
    return largest if is_feasible or reinforcer.holds(largest) else None


def _improved(search: Search, reinforcer: Reinforcer, best: Choices, tries: np.ndarray) -> Choices:
    ladders, choice = reinforcer.ladders, best
    try:
        for _ in range(-(-len(ladders.works(best)) // _WORKS_A_SWAP)):
            if not len(works := ladders.works(choice)):
                break
            # Dear works come up more often, and those that were tried in vain less.
            merit = np.sqrt(ladders.prices(choice)[works]) / (1 + tries[works]) ** 2
            work = int(search.rng.choice(works, p=merit / merit.sum()))
            before, choice = choice, reinforcer.swapped(choice, work)
            tries[work] += 1
            tries[choice != before] = 0
    except OutOfBudgetError:
        if choice is not best and search.budget.is_by_the_clock:
            _finished(search, reinforcer, choice)
        raise
    if choice is best or (finished := _finished(search, reinforcer, choice)) is None:
        return best
    return min(best, finished, key=ladders.total)


def _holding(reinforcer: Reinforcer, choice: Choices) -> Choices | None:
    while (repaired := reinforcer.repaired(choice)) is not None:
        if reinforcer.holds(choice := repaired):
            break
    return repaired


def _finished(search: Search, reinforcer: Reinforcer, choice: Choices) -> Choices | None:
    """Pruned, checked in every case and archived. This may run a little past a time budget."""
    reinforcer.trials.grace = min(0.05 * (search.budget.seconds or 0) + 1, 3)
    try:
        given, has_retried = choice, False
        while not reinforcer.holds(choice := reinforcer.pruned(choice)):
            held = _holding(reinforcer, choice)
            if held is None and has_retried:
                return None
            # Pruning can cut a zone off in a case that was not watched, and now that case is.
            choice, has_retried = (given, True) if held is None else (held, has_retried)
        reinforcer.record(choice)
    finally:
        reinforcer.trials.grace = 0.0
    return choice
