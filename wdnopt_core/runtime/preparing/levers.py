"""Levers where a scenario or the file's controls also open and close links."""

from dataclasses import replace

import numpy as np

from wdnopt_core.arrays import Bools
from wdnopt_core.combining.levers import levers_on
from wdnopt_core.errors import InputError, listing
from wdnopt_core.interfaces.problem import Plan
from wdnopt_core.model.edits import Edits
from wdnopt_core.model.loading import Case, Loading, changed_cases, whole_cases
from wdnopt_core.model.network import Network
from wdnopt_core.model.settings import Levers


def levers_under(plan: Plan, network: Network, edits: Edits) -> Levers:
    """A plan's levers, on its network with the edits of a loading case, which may hold links."""
    pipes = {name: edit.is_open for name, edit in edits.pipes.items() if edit.is_open is not None}
    if not (held := {*pipes, *edits.pumps, *edits.valves}):
        return plan.levers
    levers, own = plan.levers, plan.network
    operated = {own.controls[index].link for index in levers.controls}
    operated |= {own.links.ids[link] for link in levers.links}
    operated |= {
        link for rule, _ in (*levers.premises, *levers.actions) for link in own.rules[rule].links
    }
    # A pipe that a design may close or leave out can be held closed, but not open.
    is_optional = levers.is_open.any(axis=1) & ~levers.is_open.all(axis=1)
    operated |= {
        name for pipe in levers.pipes[is_optional] if pipes.get(name := own.links.ids[pipe])
    }
    if clash := sorted(held & operated):
        raise InputError(
            f"the problem decides how these links run: {listing(clash)}. Remove them here. A "
            f"steady "
            "case can still close one, with `out_of_service`.",
            place=("link_status",),
        )
    levers = levers_on(plan, network)
    is_open = levers.is_open.copy()
    for name, status in pipes.items():
        is_open[levers.pipes == network.links.index(name)] = status
    return replace(levers, is_open=is_open)


def following_controls(
    network: Network, levers: Levers, loading: Loading
) -> tuple[Levers, Loading]:
    """In a steady case a decided pipe follows the candidate, which would overrule its control.

    So where only its size is decided, it is held open, and is out of service wherever it is shut.
    """
    given = network.links.is_open
    switched = np.zeros(len(given), np.bool_)
    for case in whole_cases(loading.cases):
        switched |= (case.is_open != given) & ~case.out_of_service
    rows = switched[levers.pipes] & (levers.is_open == given[levers.pipes, None]).all(axis=1)
    if not rows.any():
        return levers, loading
    follows = np.isin(np.arange(len(given)), levers.pipes[rows])

    def shut(case: Case) -> Case:
        return replace(case, out_of_service=case.out_of_service | (follows & ~case.is_open))

    held_open = replace(levers, is_open=levers.is_open | rows[:, None])
    return held_open, Loading(changed_cases(loading.cases, shut))


def links_that_could_open(network: Network, levers: Levers) -> Bools:
    """By link: whether it is open at some time, in some design."""
    could_open = levers.could_open(network.links.is_open) | network.operated
    could_open[[pump.link for pump in network.pumps if pump.speed_pattern >= 0]] = True
    return np.asarray(could_open)
