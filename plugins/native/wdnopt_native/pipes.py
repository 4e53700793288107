"""The physics of each pipe's every option, worked out once."""

import numpy as np
from numpy.typing import ArrayLike

from wdnopt_core import Choices, Floats, HeadLoss, Ints, Levers, Network
from wdnopt_native.kernel.data import LEAST_SLOPE, SHUT, SHUT_SLOPE, Pipes

_USUAL_GRADIENT = 0.005
_TRICKLE = 1e-7
# Pumps and valves are given no length, and a size and roughness that every formula can take.
_ANY_DIAMETER, _ANY_ROUGHNESS = 1.0, 1e-3
_USUAL_VALVE_SLOPE = 1.0


def tabulate_pipes(network: Network, levers: Levers, head_loss: HeadLoss, link: Ints) -> Pipes:
    """With a row for each of the given links."""
    links = network.links
    lever = np.full(len(links), -1, np.intp)
    lever[levers.pipes] = np.arange(len(levers.pipes))

    def by_option(own: ArrayLike, options: ArrayLike) -> Floats:
        table = np.repeat(np.asarray(own, np.float64)[:, None], levers.diameter.shape[1], axis=1)
        table[levers.pipes] = options
        return table[link]

    diameter = by_option(np.where(links.is_pipe, links.diameter, _ANY_DIAMETER), levers.diameter)
    roughness = by_option(
        np.where(links.is_pipe, links.roughness, _ANY_ROUGHNESS), levers.roughness
    )
    length = (links.length * links.is_pipe)[link, None]
    minor_loss = (links.minor_loss * links.is_pipe)[link, None]

    def secant(flow: Floats | float) -> Floats:
        return head_loss.loss(flow, length, diameter, roughness, minor_loss) / flow

    resistance = head_loss.resistance(length, diameter, roughness)
    reynolds = 4 * head_loss.flow_scale / (np.pi * diameter * head_loss.viscosity)
    if head_loss.formula == "darcy_weisbach":
        resistance /= reynolds
    is_open = by_option(np.ones(len(links)), levers.is_open) > 0
    # A placeholder diameter passes less than a closed pipe seeps, and is taken for one.
    is_open &= secant(_TRICKLE) < SHUT_SLOPE
    usual_slope = np.maximum(secant(_usual_flow(head_loss, diameter, roughness)), LEAST_SLOPE)
    return Pipes(
        lever=lever[link],
        resistance=np.where(is_open, resistance, SHUT),
        minor=head_loss.minor_resistance(diameter, minor_loss),
        reynolds=reynolds,
        roughness=roughness / (3.7 * diameter),
        usual_slope=np.where(length > 0, usual_slope, _USUAL_VALVE_SLOPE),
    )


def checked_options(levers: Levers, options: Choices) -> Choices:
    """The kernel trusts them to lie within the tables."""
    options = np.asarray(options, np.int16)
    pipes, choices = levers.diameter.shape
    if options.shape[1:] != (pipes,) or options.view(np.uint16).max(initial=0) >= choices:
        raise ValueError(f"each candidate needs {pipes} pipe options, from 0 to {choices - 1}")
    return options


def _usual_flow(head_loss: HeadLoss, diameter: Floats, roughness: Floats) -> Floats:
    """About the flow that loses head at the usual gradient, scaled from that at 1 m/s."""
    flow = np.pi / 4 * diameter**2
    gradient = head_loss.loss(flow, 1.0, diameter, roughness)
    return np.asarray(flow * (_USUAL_GRADIENT / gradient) ** (1 / head_loss.exponent))
