"""The objective `mean_pressure`."""

import numpy as np

from wdnopt_core import Context, Floats, InputError, Network, Objective, Score


class MeanPressure(Objective):
    """The mean pressure over time, with each junction weighted by half the length of its pipes.

    The junctions and the weights are those of the user's file, whatever a design adds to it.
    """

    name = "mean_pressure"
    since_api = 3
    dimension = "pressure"

    def prepare(self, context: Context) -> Score:
        return mean_pressure(context.site.network, context.network)


def mean_pressure(given: Network, simulated: Network) -> Score:
    weights = np.zeros(len(simulated.nodes))
    weights[simulated.nodes.indices(given.nodes.ids)] = length_shares(given)
    ground = weights @ simulated.nodes.elevation
    return lambda batch: batch.hydraulics.mean(batch.hydraulics.head @ weights - ground)


def length_shares(network: Network) -> Floats:
    """By node: half the length of its pipes, as a share of that of all the junctions."""
    links, lengths = network.links, np.zeros(len(network.nodes))
    for ends in (links.start, links.end):
        np.add.at(lengths, ends, links.length * links.is_pipe)
    lengths *= network.nodes.is_junction
    if not lengths.any():
        raise InputError("no junction has a pipe, so there is no mean pressure. Add the pipes.")
    return np.asarray(lengths / lengths.sum())
