"""Bringing an evaluator into line with the reference, where it knows that they may differ."""

from typing import TYPE_CHECKING

from wdnopt_core.interfaces.blame import blaming
from wdnopt_core.interfaces.evaluator import Evaluator, Task
from wdnopt_core.model.loading import Loading
from wdnopt_core.model.settings import Levers

if TYPE_CHECKING:
    from wdnopt_core.runtime.preparing.site import StudySite


def doubt_of(site: "StudySite", evaluator: Evaluator, task: Task) -> str | None:
    """As `Evaluator.doubt`. With head-loss constants of its own, it has no reference to follow."""
    with blaming(evaluator):
        doubt = evaluator.doubt(task)
        if doubt and evaluator.head_loss(task.network) == site.reference.head_loss(task.network):
            return doubt
    return None


def following_reference(site: "StudySite", evaluator: Evaluator, task: Task) -> Evaluator:
    """After it has seen how the reference solves the network as it stands, in the first case."""
    if doubt_of(site, evaluator, task) is None:
        return evaluator
    as_it_stands = site.task(task.network, Levers(), Loading(task.loading.cases[:1]))
    solved = site.solve(as_it_stands, site.reference).hydraulics
    if not solved.converged[0]:
        return evaluator
    with blaming(evaluator):
        return evaluator.following(as_it_stands, solved)
