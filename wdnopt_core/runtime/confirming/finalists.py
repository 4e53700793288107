"""Of designs that are about as good as the best, the one that its plan would have shown."""

from collections.abc import Iterator

import numpy as np

from wdnopt_core.arrays import Bools, Choices
from wdnopt_core.interfaces.blame import calling
from wdnopt_core.interfaces.offers import OffersSimpler
from wdnopt_core.model.description import Caution, describe_margin
from wdnopt_core.runtime.assembly import Assembly
from wdnopt_core.runtime.confirming.confirmer import Confirmed
from wdnopt_core.runtime.scenarios.variation import Variation

_WORTH_OF_A_PREFERENCE = 0.01
"""As a share of the first objective."""
_SIMPLIFYING_SECONDS, _LEAST_TRIED = 0.5, 64


def favourites(assembly: Assembly, feasible: Choices) -> Choices:
    """Designs to confirm ahead of these, which are the best first."""
    plan, chosen = assembly.context.plan, feasible[:0]
    preferences = assembly.scenarios.preferences

    def is_preferred(choices: Choices) -> Bools:
        if assembly.by_file is None:
            return _hold(preferences, choices)
        lists = (assembly.by_file.holding(choice).preferences for choice in choices)
        return np.concatenate([_hold(own, choices[[row]]) for row, own in enumerate(lists)])

    def within(choices: Choices, share: float, best: float) -> Choices:
        scores = assembly.score(choices)
        return choices[scores.feasible & (scores.objectives[:, 0] <= best + share * abs(best))]

    if not (preferences or isinstance(plan, OffersSimpler)):
        return chosen
    design, best = feasible[:1], assembly.score(feasible[:1]).objectives[0, 0]
    if not (holds := is_preferred(design)[0]):
        near = within(feasible, _WORTH_OF_A_PREFERENCE, best)
        if len(near) and len(near := near[is_preferred(near)]):
            design = chosen = near[:1]
            holds, best = True, assembly.score(design).objectives[0, 0]

    allowed = max(_SIMPLIFYING_SECONDS * assembly.context.rate, _LEAST_TRIED)
    while isinstance(plan, OffersSimpler) and allowed >= 1:
        simpler = calling(assembly.study.problem, plan.simpler, design[0])[: int(allowed)]
        allowed -= len(simpler)
        if len(simpler):
            simpler = within(simpler, plan.negligible, best)
        if holds and len(simpler):
            simpler = simpler[is_preferred(simpler)]
        if not len(simpler):
            break
        design = simpler[:1]
        chosen = np.concatenate([design, chosen])
    return chosen


def _hold(preferences: list[Variation], choices: Choices) -> Bools:
    holds = np.ones(len(choices), np.bool_)
    for group in preferences:
        holds &= group.excess(group.decode(choices), np.zeros(1, np.intp))[:, 0] == 0
    return holds


def preference_cautions(design: Confirmed) -> Iterator[Caution]:
    main = design.main
    for group in design.confirming.preferences if design.feasible else ():
        studied = main.judge.score(main.batch, with_own_cases=False)
        for margin in group.examined(main.batch, studied)[1][:1]:
            text, scenario = describe_margin(margin, main.batch.network.units), group.declared
            yield Caution(
                kind=scenario.name, text=f"{text[0].upper()}{text[1:]}. {scenario.advice}"
            )
