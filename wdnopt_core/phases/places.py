"""Where works lie, and which of them meet."""

from collections.abc import Iterator

import numpy as np

from wdnopt_core.arrays import Bools, Ints
from wdnopt_core.errors import listing
from wdnopt_core.interfaces.problem import Plan
from wdnopt_core.model.edits import Edits
from wdnopt_core.model.network import Network
from wdnopt_core.phases.timing import Timing

_MOST_NAMED = 12


def places_of(plan: Plan, timing: Timing, works: Ints) -> tuple[list[str], Bools]:
    """These works in connected sets: the elements of each in words, and each as a mask by work."""
    alone = np.arange(len(timing.works)) == np.append(works, -1)[:, None]
    *designs, bare = timing.at_once(alone)
    always = plan.edits(bare)
    groups: list[tuple[set[str], dict[str, list[str]], Bools]] = []
    for is_it, design in zip(alone, designs, strict=False):
        nodes: set[str] = set()
        named: dict[str, list[str]] = {}
        for noun, name, ends in _changes(plan.edits(design), always, plan.network):
            nodes.update(ends)
            named.setdefault(noun, []).append(name)
        for other in [each for each in groups if each[0] & nodes]:
            groups = [each for each in groups if each is not other]
            nodes, is_it = nodes | other[0], is_it | other[2]
            named = {
                noun: other[1].get(noun, []) + named.get(noun, []) for noun in other[1] | named
            }
        groups.append((nodes, named, is_it))
    names = [
        "; ".join(
            f"{noun}{'s' * (len(ids) > 1)} {listing(ids, _MOST_NAMED)}"
            for noun, ids in named.items()
        )
        for _, named, _ in groups
    ]
    return names, np.array([is_in for *_, is_in in groups], np.bool_)


def _changes(edits: Edits, always: Edits, network: Network) -> Iterator[tuple[str, str, list[str]]]:
    """What `edits` has beyond `always`: each element's kind and id, and the nodes that it meets."""
    links, ids = network.links, network.nodes.ids
    for name in [*edits.tanks, *(tank.id for tank in edits.new_tanks)]:
        if name not in always.tanks or edits.tanks[name] != always.tanks[name]:
            yield "tank", name, [name]
    for noun in ("pipe", "pump", "valve"):
        for name, edit in getattr(edits, f"{noun}s").items():
            if name in links and edit != getattr(always, f"{noun}s").get(name):
                link = links.index(name)
                yield noun, name, [ids[links.start[link]], ids[links.end[link]]]
        for new in getattr(edits, f"new_{noun}s"):
            if new not in getattr(always, f"new_{noun}s"):
                yield noun, new.id, [new.start, new.end]
