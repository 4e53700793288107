"""Where more pressure loggers would best tell one leak from another."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from wdnopt_calibration.survey import Survey
from wdnopt_core import (
    Description,
    Edits,
    Figure,
    Floats,
    Ints,
    Layer,
    Loading,
    Network,
    Sheet,
    Site,
)
from wdnopt_numerics.linearised import LinearisedNetwork

_MOST_LEAKS, _MOST_PLACES = 300, 800
_LOST = 1000.0
"""In metres. A leak that is misplaced by more is no harder to find."""
_LEAK_SHARE = 0.03
"""Of the peak demand: the leak that the loggers should place."""
_NOISE, _FLOW_NOISE = 0.01, 0.01
"""What a day's mean reading may be out by: in metres, and as a share of the peak demand."""


def new_loggers(site: Site, edits: Edits, survey: Survey, count: int) -> Description:
    """One at a time, each where it most lowers the distance by which leaks would be misplaced."""
    network = site.edited(edits)
    peak = site.simulate(network, Loading.peak(network))
    if not peak.hydraulics.converged[0]:
        return Description(notes=["No loggers are placed, since the network does not solve."])
    junctions, rng = np.flatnonzero(network.nodes.is_junction), np.random.default_rng(0)
    leaks, places = (
        np.sort(rng.permutation(junctions)[:most]) for most in (_MOST_LEAKS, _MOST_PLACES)
    )
    places = np.setdiff1d(places, survey.places[~survey.is_flow])
    sensors, is_flow = np.append(survey.places, places), np.append(survey.is_flow, places < 0)
    heads = 1.0 * (np.arange(len(network.nodes))[:, None] == sensors) * ~is_flow
    flows = 1.0 * (np.arange(len(network.links))[:, None] == sensors) * is_flow
    demand = max(peak.hydraulics.total_demand[0, 0], 1e-4)
    effects = LinearisedNetwork(peak, least_flow=1e-3 * demand).sensitivity(heads, flows).to_demand
    effects = (
        effects[leaks].T
        * _LEAK_SHARE
        * demand
        / np.where(is_flow, _FLOW_NOISE * demand, _NOISE)[:, None]
    )
    known, offered = np.split(effects, [len(survey.places)])
    distance, gram = _distances(network, leaks), known.T @ known
    chosen: dict[int, float] = {}
    for _ in range(min(count, len(places))):
        misplaced = [
            np.inf if n in chosen else _misplaced(gram + np.outer(effect, effect), distance)
            for n, effect in enumerate(offered)
        ]
        best = int(np.argmin(misplaced))
        chosen[best], gram = misplaced[best], gram + np.outer(offered[best], offered[best])
    nodes = places[list(chosen)]
    columns: dict[str, Any] = {
        "id": [network.nodes.ids[node] for node in nodes],
        "leak_misplaced_by": np.round(list(chosen.values())),
    }
    marks = ["new logger" if node in nodes else None for node in range(len(network.nodes))]
    return Description(
        figures=[Figure(label="New loggers", value=len(nodes))],
        tables={
            "new_loggers": Sheet.of("New loggers, best first", columns, leak_misplaced_by="length")
        },
        node_layers={"device": Layer(values=list(marks))},
    )


def _misplaced(gram: Floats, distance: Floats) -> float:
    """The mean distance from a leak to where it would be thought to be, with its size unknown."""
    energy = gram.diagonal() + 1e-12
    apart = energy[:, None] - np.square(gram) / energy
    # This is about the chance that noise makes the other place fit better.
    confused = 1 / np.square(1 + apart / 8)
    return float(((confused * distance).sum(axis=1) / confused.sum(axis=1)).mean())


def _distances(network: Network, nodes: Ints) -> Floats:
    """Along the pipes, up to `_LOST`."""
    links, count = network.links, len(network.nodes)
    ends, first = np.unique([links.start, links.end], axis=1, return_index=True)
    length = (links.length * links.is_pipe)[first] + 1e-6
    graph = sparse.csr_array((length, tuple(ends)), shape=(count, count))
    found = dijkstra(graph, directed=False, indices=nodes)[:, nodes]
    return np.asarray(np.minimum(found, _LOST))
