"""Decided pipes that the file's controls open or close."""

from dataclasses import replace

import numpy as np

from wdnopt_core.model.loading import Loading
from wdnopt_core.model.network import Network
from wdnopt_core.model.settings import Levers


def following_controls(
    network: Network, levers: Levers, loading: Loading
) -> tuple[Levers, Loading]:
    """In a steady case a decided pipe follows the candidate, which would overrule its control.

    So where only its size is decided, it is held open, and is out of service wherever it is shut.
    """
    given = network.links.is_open
    switched = np.zeros(len(given), np.bool_)
    for case in loading.cases:
        switched |= (case.is_open != given) & ~case.out_of_service
    rows = switched[levers.pipes] & (levers.is_open == given[levers.pipes, None]).all(axis=1)
    if not rows.any():
        return levers, loading
    follows = np.isin(np.arange(len(given)), levers.pipes[rows])
    cases = (
        replace(case, out_of_service=case.out_of_service | (follows & ~case.is_open))
        for case in loading.cases
    )
    return replace(levers, is_open=levers.is_open | rows[:, None]), Loading(tuple(cases))
