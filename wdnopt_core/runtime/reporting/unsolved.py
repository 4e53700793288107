"""Why the hydraulics of a design do not solve."""

import numpy as np

from wdnopt_core.errors import listing
from wdnopt_core.interfaces.batch import Batch
from wdnopt_core.model.description import case_phrase
from wdnopt_core.model.edits import Edits, ValveEdit
from wdnopt_core.model.network import LinkKind, Network
from wdnopt_core.runtime.confirming.confirmer import Outcome
from wdnopt_core.runtime.judging.real_water import AT_FLOOR

_MOST_TRIED = 4
_CHATTER_STEPS, _CHATTER_SECONDS = 200, 10.0
_REGULATING = (LinkKind.PRV, LinkKind.PSV, LinkKind.FCV)


def why_unsolved(outcome: Outcome) -> list[str]:
    """A sentence; or none, if they do solve. A suspect is tested by solving without it."""
    batch = outcome.batch
    if batch.solved is None or batch.solved.converged[0]:
        return []
    site, is_over_time = outcome.group.site, batch.task.loading.extended
    opening = f"The hydraulics do not solve{case_phrase(batch.step_name(-1)) * is_over_time}"
    if is_over_time and (tanks := _tanks_at_limits(batch)) and _chatters(batch):
        return [f"{opening}: tank {listing(tanks)} shuts and opens again every few seconds."]
    if site.network.format is not None:
        network = site.edited(outcome.edits.followed_by(outcome.definition.edits))
        for link, cause in list(_suspects(network).items())[:_MOST_TRIED]:
            freed = site.edited(_freed(network, link), network.source)
            solved = site.simulate(freed).hydraulics
            if solved.converged[0] or solved.time[0, -1] > batch.solved.time[0, -1]:
                return [f"{opening}: {cause}"]
    near = f" Tank {listing(tanks)} is then full or empty." if is_over_time and tanks else ""
    return [f"{opening}, within the file's number of trials.{near} Raise TRIALS in [OPTIONS]."]


def _suspects(network: Network) -> dict[str, str]:
    """Links whose state depends on the solution itself, each with the sentence that blames it."""
    nodes, links = network.nodes, network.links
    on_pressure = [c for c in network.controls if c.node and nodes.is_junction[nodes.index(c.node)]]
    suspects = {}
    for name in dict.fromkeys(control.link for control in on_pressure):
        own = [control for control in on_pressure if control.link == name]
        kind = links.kind[links.index(name)]
        noun = "pump" if kind == LinkKind.PUMP else "pipe" if kind < LinkKind.PUMP else "valve"
        if len({(control.is_open, control.setting) for control in own}) > 1:
            suspects[name] = (
                f"the controls of {noun} {name} undo each other, as each switch takes node "
                f"{own[0].node} past the other's pressure. Set their pressures further apart."
            )
    for link in np.flatnonzero(np.isin(links.kind, _REGULATING) & ~np.isnan(links.setting)):
        cause = f"valve {links.ids[link]} keeps changing its state. They solve with it held open."
        suspects.setdefault(links.ids[link], cause)
    return suspects


def _freed(network: Network, name: str) -> Edits:
    is_valve = network.links.kind[network.links.index(name)] > LinkKind.PUMP
    return Edits(released_links=(name,), valves={name: ValveEdit(is_open=True)} if is_valve else {})


def _tanks_at_limits(run: Batch) -> list[str]:
    low, high = (run.tank_values(name)[0] for name in ("min_level", "max_level"))
    level, network = run.tank_level[0, -1], run.network
    at_limit = np.flatnonzero(np.minimum(level - low, high - level) < AT_FLOOR)
    return [network.nodes.ids[network.tanks[tank].node] for tank in at_limit]


def _chatters(run: Batch) -> bool:
    steps = run.hydraulics.duration[0, -_CHATTER_STEPS:]
    return len(steps) == _CHATTER_STEPS and bool(steps.mean() < _CHATTER_SECONDS)
