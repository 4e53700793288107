"""The designs that a search starts from."""

import numpy as np

from wdnopt_core import Choices, PipeChoices, Search
from wdnopt_sizing.reinforcing.solver import is_large_reinforcement, is_reinforcement

_FEW_DESIGNS, _MANY_DESIGNS = 1e7, 1e12
"""Below the first a search needs no guidance. Above the second it gets some even with no budget."""
_MANY_VARIABLES = 150
_LEAST_SETTLINGS = 5
_SHARES = (0.4, 0.6)
"""Of the budget, for few variables and for many: blind moves gain less the more there are."""


def starting_designs(search: Search, choices: PipeChoices) -> Choices:
    """The guide's designs where it can help, and the one with every pipe at its largest."""
    largest = (search.space.sizes - 1).astype(np.int16)
    if is_large_reinforcement(search.context) and not search.context.loading.extended:
        from wdnopt_sizing.reinforcing.local_search import starts  # It loads scipy and HiGHS.

        return starts(search, choices)
    is_large = len(search.space) >= _MANY_VARIABLES
    share = _SHARES[is_large] / search.objective_count**2
    settling_seconds = 1e-3 * max(len(search.context.network.links), 700)
    if search.budget.is_unlimited and search.space.count > _MANY_DESIGNS:
        share = max(share, _LEAST_SETTLINGS * settling_seconds / max(search.allowance, 1e-9))
    if search.space.count < _FEW_DESIGNS or share * search.allowance < settling_seconds:
        if is_large and not search.archive.feasible:
            search.context.note(
                "The budget is too short to start from the hydraulics of a network this large, so "
                "the design may cost far more than it need. Raise the budget, or remove it."
            )
        return largest[None]

    from wdnopt_sizing.guide.guide import Guide  # It loads scipy and HiGHS.

    if is_reinforcement(search.plan) and not search.context.loading.extended:
        from wdnopt_sizing.reinforcing.local_search import diagnose

        diagnose(search, choices)
    return Guide(search.share(share), choices, settling_seconds).designs(largest)
