"""Running exported bytes in the reference evaluator, and laying the outcome over a design."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace

import numpy as np

from wdnopt_core.arrays import Ints
from wdnopt_core.interfaces.batch import Batch
from wdnopt_core.interfaces.blame import blaming
from wdnopt_core.interfaces.evaluator import Task
from wdnopt_core.interfaces.replay import Replay, Snapshot
from wdnopt_core.model.edits import Edits
from wdnopt_core.model.hydraulics import Hydraulics
from wdnopt_core.model.loading import Case, Loading
from wdnopt_core.model.matching import ElementIds, Matching
from wdnopt_core.model.network import Network, Source
from wdnopt_core.model.settings import Levers, Settings
from wdnopt_core.runtime.preparing.site import StudySite


def replay(
    site: StudySite,
    source: Source,
    snapshots: Sequence[Snapshot] = (),
    *,
    duration: int | None = None,
    step: int | None = None,
) -> Replay:
    """An evaluator with no replay of its own reads the file again, and simulates that."""
    evaluator = site.reference
    with blaming(evaluator):
        if own := evaluator.replay(source, snapshots, duration=duration, step=step):
            return own
        network = site.edited(Edits(duration=duration, hydraulic_step=step), source)
        loading = Loading(tuple(_case(network, snapshot) for snapshot in snapshots))
        with closing(evaluator.prepare(Task(network, Levers(), loading))) as simulator:
            solved = simulator.run(Settings.unchanged())
    layout = ElementIds.of(network)
    return Replay(layout.nodes, layout.links, layout.pumps, solved)


def snapshot_of(network: Network, case: Case, closed: Sequence[int]) -> Snapshot:
    extra = case.demand - network.demand_at(case.time)
    return Snapshot(
        case.time,
        {network.nodes.ids[node]: float(extra[node]) for node in np.flatnonzero(extra)},
        tuple(network.links.ids[link] for link in closed),
    )


def _case(network: Network, snapshot: Snapshot) -> Case:
    case = Case.at(network, snapshot.time)
    demand = case.demand + [snapshot.extra_demand.get(name, 0.0) for name in network.nodes.ids]
    out = np.isin(network.links.ids, snapshot.closed)
    return replace(case, demand=demand, is_open=case.is_open & ~out, out_of_service=out)


def matching(run: Replay, network: Network) -> Matching:
    return Matching(ElementIds(run.node_ids, run.link_ids, run.pump_ids), ElementIds.of(network))


def steps_at(solved: Hydraulics, times: Sequence[float] | np.ndarray) -> Ints:
    """The state that holds at each time, in a batch of one."""
    return np.searchsorted(solved.time[0], times, side="right") - 1


def overlaid(design: Batch, run: Replay) -> Batch:
    """The design with a replay's hydraulics. What was not built keeps the design's own values."""
    solved = design.hydraulics
    if design.task.loading.extended:
        solved = solved.at_steps(steps_at(solved, run.hydraulics.time[0]))
    return replace(design, solved=matching(run, design.network).hydraulics(run.hydraulics, solved))
