"""What the exact sizing models cannot hold. This module imports nothing heavy."""

from collections.abc import Iterable, Iterator
from itertools import compress

from wdnopt_core import Context, LimitConstraint, LinkKind, Network, OffersPipeChoices, listing

_ON_THE_LIMIT = 1e-3


def sizing_refusal(context: Context) -> str | None:
    """Every reason why this study is no least-cost choice of pipes under steady gravity flow."""
    if not isinstance(context.plan, OffersPipeChoices):
        return "it sizes pipes, and this problem offers no choice of them"
    unfit = [*_in_the_study(context), *_in_the_network(context.network)]
    return f"its model cannot hold {'; '.join(unfit)}" if unfit else None


def named(what: str, names: Iterable[str]) -> list[str]:
    """["pumps (P1, P2)"], or nothing if there are no names."""
    distinct = list(dict.fromkeys(names))
    return [f"{what} ({listing(distinct)})"] if distinct else []


def _in_the_study(context: Context) -> Iterator[str]:
    objectives = (each.label for each in context.objectives if not each.is_build_cost)
    constraints = (c.label for c in context.constraints if not isinstance(c, LimitConstraint))
    yield from named("objectives other than the cost of building", objectives)
    yield from named("constraints with no algebraic form", constraints)
    yield from named("the problem's own requirements", context.plan.checks())
    if any(each.reliability for each in context.scenarios[-1:]):
        yield "a `reliability`"
    if context.loading.extended:
        yield "an extended period (set `loading: peak`, or list steady cases)"
    elif any(each.edits != context.scenarios[0].edits for each in context.scenarios[-1:]):
        yield "loading cases that differ in their `link_status` or `tank_levels`"
    if not 1 < context.head_loss.exponent <= 2:
        yield "a flow exponent of 1 or less, or of more than 2"


def _in_the_network(network: Network) -> Iterator[str]:
    nodes, links = network.nodes, network.links
    yield from named("pumps", compress(links.ids, links.kind == LinkKind.PUMP))
    yield from named("valves", compress(links.ids, links.kind > LinkKind.PUMP))
    yield from named("emitters", compress(nodes.ids, nodes.emitter > 0))
    yield from named("leaking pipes", compress(links.ids, links.leaks))
    if network.pressure_driven:
        yield "pressure-driven demands"
    switched = (
        control.link
        for control in network.controls
        if control.node is not None and nodes.is_junction[nodes.index(control.node)]
    )
    yield from named("links controlled by a pressure", switched)
    # EPANET shuts the pipes of such a tank against flow one way.
    stuck = (
        nodes.ids[tank.node]
        for tank in network.tanks
        if not tank.min_level + _ON_THE_LIMIT < tank.initial_level < tank.max_level - _ON_THE_LIMIT
    )
    yield from named("tanks that start full or empty", stuck)
