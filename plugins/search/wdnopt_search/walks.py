"""Orders of the variables in which related ones stand together."""

import numpy as np

from wdnopt_core import Ints, OffersPipeChoices, Plan

_WALKS = 24


def walks_of(plan: Plan) -> Ints:
    """Shape (walks, variables): along the pipes, or else as they come."""
    count = len(plan.space)
    if not isinstance(plan, OffersPipeChoices):
        return np.arange(count)[None]
    links, rng = plan.network.links, np.random.default_rng(0)
    variable = np.full(len(links), -1)
    variable[plan.levers.pipes] = plan.pipe_choices().variable
    ends = list(zip(links.start.tolist(), links.end.tolist(), strict=True))
    walks = []
    for _ in range(_WALKS):
        met = variable[_depth_first(ends, rng.permutation(len(ends)).tolist())].tolist()
        walks.append([each for each in dict.fromkeys([*met, *range(count)]) if each >= 0])
    return np.array(walks)


def _depth_first(ends: list[tuple[int, int]], shuffled: list[int]) -> list[int]:
    """Every link, going on from the last one for as long as an unwalked one adjoins it."""
    at_node: dict[int, list[int]] = {}
    for link in shuffled:
        for node in ends[link]:
            at_node.setdefault(node, []).append(link)
    walked: dict[int, None] = {}
    trail = list(at_node)
    while trail:
        if not at_node[node := trail[-1]]:
            trail.pop()
        elif (link := at_node[node].pop()) not in walked:
            walked[link] = None
            trail.append(sum(ends[link]) - node)
    return list(walked)
