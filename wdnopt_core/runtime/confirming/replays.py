"""Running exported bytes in the reference evaluator, and laying the outcome over a design."""

from collections.abc import Sequence
from contextlib import closing, suppress
from dataclasses import replace

import numpy as np

from wdnopt_core.arrays import Ints
from wdnopt_core.errors import InputError
from wdnopt_core.interfaces.batch import Batch
from wdnopt_core.interfaces.blame import blaming
from wdnopt_core.interfaces.evaluator import Task
from wdnopt_core.interfaces.fixed_plan import NO_CHOICE, FixedPlan
from wdnopt_core.interfaces.replay import HasOlderRelease, Replay, Snapshot
from wdnopt_core.model.edits import Edits
from wdnopt_core.model.hydraulics import Hydraulics
from wdnopt_core.model.loading import Case, Loading
from wdnopt_core.model.matching import ElementIds, Matching
from wdnopt_core.model.network import Network, Source
from wdnopt_core.model.settings import Levers, Settings
from wdnopt_core.model.units import HOUR
from wdnopt_core.runtime.preparing.site import StudySite


def for_the_user(site: StudySite, edits: Edits) -> Source:
    """The very file that a result exports."""
    source, written_by = site.network.source, site.network.format
    assert written_by is not None
    return replace(source, data=written_by.export(source, edits))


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
    if not snapshots:
        finer = " in shorter steps" * bool(step)
        site.blocks.tell(f"Running the file{_span(duration)}{finer} in {evaluator.name}.")
    with blaming(evaluator):
        if own := evaluator.replay(source, snapshots, duration=duration, step=step):
            return own
        network = site.edited(Edits(duration=duration, hydraulic_step=step), source)
        loading = Loading(tuple(_case(network, snapshot) for snapshot in snapshots))
        with closing(evaluator.prepare(Task(network, Levers(), loading))) as simulator:
            solved = simulator.run(Settings.unchanged())
    layout = ElementIds.of(network)
    return Replay(layout.nodes, layout.links, layout.pumps, solved)


def replay_in_older(
    site: StudySite,
    source: Source,
    snapshots: Sequence[Snapshot] = (),
    *,
    duration: int | None = None,
    heads_only: bool = False,
) -> Replay | None:
    """None if the reference has no older release, if that is not installed, or refuses the file."""
    if isinstance(evaluator := site.reference, HasOlderRelease):
        site.blocks.tell(f"Running the file{_span(duration)} in {evaluator.older_release}.")
        with suppress(InputError):
            return evaluator.replay_in_older(
                source, snapshots, duration=duration, heads_only=heads_only
            )
    return None


def _span(duration: int | None) -> str:
    return f" for {duration / HOUR:.0f} h" if duration else ""


def as_batch(site: StudySite, source: Source, run: Replay, duration: int) -> Batch:
    """A file's run over time, in the units of the user's own file."""
    network = site.read(source)
    times = replace(network.times, duration=duration)
    network = replace(network, times=times, units=site.network.units)
    task = site.task(network, Levers(), Loading())
    designs = FixedPlan(network, 0.0).decode(NO_CHOICE)
    return Batch(task, NO_CHOICE, designs, matching(run, network).hydraulics(run.hydraulics))


def snapshots_of(design: Batch) -> list[Snapshot]:
    return [_snapshot(design.network, case) for case in design.task.loading.cases]


def _snapshot(network: Network, case: Case) -> Snapshot:
    extra = case.demand - network.demand_at(case.time)
    return Snapshot(
        case.time,
        {network.nodes.ids[node]: float(extra[node]) for node in np.flatnonzero(extra)},
        tuple(network.links.ids[link] for link in np.flatnonzero(case.out_of_service)),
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


def with_cases_of(design: Batch, other: Batch) -> Batch:
    """The design with another's hydraulics, where the other has only some of its steady cases."""
    cases, own = design.task.loading.cases, design.hydraulics
    if not cases:
        return other
    place = {id(case): number for number, case in enumerate(cases)}
    steps = [place[id(case)] for case in other.task.loading.cases]
    arrays = {name: getattr(own, name).copy() for name in ("head", "flow", "demand", "leakage")}
    for name, values in arrays.items():
        values[:, steps] = getattr(other.hydraulics, name)
    return replace(design, solved=replace(own, **arrays))
