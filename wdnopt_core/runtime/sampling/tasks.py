"""A task under the demands and the roughness of some samples."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from wdnopt_core.arrays import Floats
from wdnopt_core.interfaces.evaluator import Task
from wdnopt_core.model.edits import Edits, PipeEdit
from wdnopt_core.model.loading import Case, Loading
from wdnopt_core.model.network import Network, Source
from wdnopt_core.runtime.preparing.site import StudySite


class _LazySource(Source):
    """A file that is written only if an evaluator reads it. Most read the network's arrays."""

    _write: Callable[[], Source]

    def __getattr__(self, name: str) -> Any:
        if name != "data":
            raise AttributeError(name)
        vars(self)[name] = data = self._write().data
        return data


def with_cases(task: Task, cases: Sequence[Case], factors: Floats) -> Task:
    """Each steady case with its own row of factors. Fire flows and inflows stay as they are."""
    demands = {case: case.demand for case in dict.fromkeys(cases)}
    given = np.array([demands[case] for case in cases])
    consumed = given.copy()
    for row, case in enumerate(cases):
        if case.hydrant is not None:
            consumed[row, case.hydrant] -= case.fire_flow
    varied = given + consumed.clip(min=0) * (factors - 1)
    # `replace` would take longer than solving the case does.
    shared = {case: vars(replace(case, demand=given[0])) for case in demands}
    changed = [object.__new__(Case) for _ in cases]
    for case, new, demand in zip(cases, changed, varied, strict=True):
        vars(new).update(shared[case], demand=demand)
    return replace(task, loading=Loading(tuple(changed)))


def on_consumers(factors: Floats, network: Network) -> Floats:
    """The same factors by node, but 1 where water enters or none is drawn."""
    return np.where(_base_demand(network) > 0, factors, 1.0)


def with_demands(task: Task, factors: Floats, site: StudySite) -> Task:
    """A run over time, in which each consumer keeps its factor throughout."""
    network, demands = task.network, task.network.demands
    total, factors = _base_demand(network), on_consumers(factors, network)

    def edits() -> Edits:
        ids, scaled = network.nodes.ids, (total * factors).tolist()
        return Edits(demands={ids[node]: scaled[node] for node in np.flatnonzero(total > 0)})

    varied = replace(demands, base=demands.base * factors[demands.node])
    return replace(
        task, network=replace(network, demands=varied, source=_source(site, network, edits))
    )


def with_roughness(task: Task, factors: Floats, site: StudySite) -> Task:
    """A decided pipe has its factor in each of its options."""
    network, levers = task.network, task.levers
    links = replace(network.links, roughness=network.links.roughness * factors)

    def edits() -> Edits:
        pipes, values = np.flatnonzero(links.is_pipe), links.roughness.tolist()
        return Edits(pipes={links.ids[pipe]: PipeEdit(roughness=values[pipe]) for pipe in pipes})

    return replace(
        task,
        network=replace(network, links=links, source=_source(site, network, edits)),
        levers=replace(levers, roughness=levers.roughness * factors[levers.pipes, None]),
    )


def _base_demand(network: Network) -> Floats:
    demands = network.demands
    return np.asarray(np.bincount(demands.node, demands.base, len(network.nodes)), np.float64)


def _source(site: StudySite, network: Network, edits: Callable[[], Edits]) -> Source:
    source = object.__new__(_LazySource)
    vars(source).update(
        name=network.source.name, _write=lambda: site.exported(edits(), network.source)
    )
    return source
