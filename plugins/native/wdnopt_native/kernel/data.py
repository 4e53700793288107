"""What the kernel reads: a task as arrays, in SI units.

The network is reduced to *hubs* joined by *chains* of links in series, with *branches* hanging
off. Of two pipes in parallel, the first carries the flow of its *twin* too. Links are renumbered as
*places*: chain after chain, then the branches from the root outward, and then the twins.
A *device* is a link whose status can change, and is a chain by itself. An *outlet* is a chain with
no links, to a last hub of head 0. A device's *setting* is as in `wdnopt_core.Settings`.
"""

from typing import NamedTuple

from wdnopt_core import FOOT, Bools, Floats, Ints

SHUT = -1.0
"""The resistance that marks a closed link."""
SHUT_SLOPE = 1e8 / FOOT**2
"""As in EPANET, a closed link seeps by h = this × Q, which keeps the heads behind it finite."""
LEAST_SLOPE = 1e-7 / FOOT**2
"""EPANET's floor under dh/dQ, which would otherwise vanish with the flow."""

PLAIN, CHECK_VALVE, PUMP, PRV, PSV, FCV, TCV, PCV, PBV, GPV = range(10)
"""The kinds of device. A plain one is closed by a control, or by a full or an empty tank."""
OPEN, CLOSED, ACTIVE = 0.0, 1.0, 2.0
"""A device's status."""


class Graph(NamedTuple):
    link: Ints
    """By place, as are the next two."""
    sign: Floats
    """1 where the link points from its near node to its far one, otherwise -1."""
    partner: Ints
    """The other pipe of its parallel pair; or -1."""
    near: Ints
    """By place but for the twins, as is the next."""
    far: Ints
    first: Ints
    """The first place of each chain, and then that of the branches."""
    start: Ints
    """By chain: the hub that it leaves."""
    end: Ints
    node: Ints
    """By hub, but for the last. Those of unknown head come first, in their order of elimination."""
    devices: int
    """They come first among the chains and the places, so one number serves for all three."""


class Pattern(NamedTuple):
    """Where conductances are stored. Slot i joins hub i to the fixed heads; the rest join hubs."""

    first: Ints
    """The first of each hub's slots to later hubs, and then a spare slot that nothing reads."""
    neighbour: Ints
    """By slot: the later hub."""
    fill: Ints
    """For each hub and each pair of its slots in turn, the slot that joins the two neighbours."""
    slot: Ints
    """By chain."""


class Law(NamedTuple):
    is_darcy: bool
    exponent: float
    has_minor_losses: bool
    is_rough: bool = False
    """Whether Hazen-Williams' power is taken in single precision, which is twice as fast."""


class Pipes(NamedTuple):
    """Each option's physics, with shape (places, options). Pumps and valves have no friction."""

    lever: Ints
    """By place: the column of `Settings.pipe_option` that decides it, or -1."""
    resistance: Floats
    """The r in h = r Q^n; or in Darcy-Weisbach's h = r f Re Q; or `SHUT`."""
    minor: Floats
    """The m in h = m Q²."""
    reynolds: Floats
    """Re / Q."""
    roughness: Floats
    """ε / 3.7 D."""
    usual_slope: Floats
    """h / Q at a usual flow, for the first guess."""


class Cases(NamedTuple):
    """The first axis is the loading case."""

    offset: Floats
    """By place: its flow less that at the start of its chain. In a branch, its whole flow."""
    is_shut: Bools
    """By place."""
    throttle: Floats
    """By place: a valve's m in h = m Q²."""
    draw: Floats
    """By hub: its demand, with that of its branches and of the chains that end at it."""
    head: Floats
    """By hub: a fixed head, or a first guess."""
    setting: Floats
    """By device, as are the next two."""
    passes_forward: Bools
    passes_backward: Bools
    share: Floats
    """By zone: its part of all the demand."""
    flow_share: Floats
    """The part of all the demand that 1 m³/s is."""


class Devices(NamedTuple):
    kind: Ints
    held: Ints
    """The hub whose head a PRV or PSV holds."""
    datum: Floats
    """That hub's elevation."""
    first_curve: Ints
    """The first of the `Curves` that a pump or a GPV may have; and then the number of curves."""
    stall_flow: Floats
    """A constant-power pump that can be shut in stalls below this flow. It is 0 for the rest."""


class Curves(NamedTuple):
    """A pump's lift at full speed is a − b Q^n, piece by piece. Constant power has n = −1.

    A GPV's loss is held as a negative lift.
    """

    first: Ints
    """By curve: its first piece; and then the number of pieces."""
    exponent: Floats
    """By curve, as are the next two."""
    most_lift: Floats
    usual_flow: Floats
    least_flow: Floats
    """By piece, as are the next two: where it starts."""
    intercept: Floats
    drop: Floats


class Outlets(NamedTuple):
    """Each lets out Q = size × ((h − datum) / span)^exponent. Their chains come last."""

    size: Floats
    datum: Floats
    span: Floats
    exponent: Floats
    two_way: int
    """So many of the first also draw water in under suction."""
    leaks: int
    """So many of the first are emitters and leaks. The rest are demands, and stop at their size."""


class Zones(NamedTuple):
    """The parts of the network that no closing can split, and the links that join them."""

    has_source: Bools
    place: Ints
    """By joining link, as are the zones at its ends."""
    near: Ints
    far: Ints


class Model(NamedTuple):
    graph: Graph
    pattern: Pattern
    law: Law
    pipes: Pipes
    devices: Devices
    curves: Curves
    outlets: Outlets
    zones: Zones
    most_steps: int = 200
    tolerance: float = 1e-4
    """In metres, for the errors in head loss summed over the network."""
