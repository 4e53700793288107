"""What the extended kernel reads beside a `Model`, in SI units.

A lane holds a *run*: one candidate through the whole period, or one candidate in one steady case,
which is a period of no duration. A *column* is a pattern period, or a steady case.
"""

from typing import NamedTuple

from wdnopt_core import Bools, Floats, Ints

TIME, CLOCK, HEAD, LEVEL, INFLOW, FILL_TIME, DRAIN_TIME = range(7)
DEMAND, FACTOR, FLOW, STATUS, SETTING, NOTHING = range(7, 13)
"""What a rule's premise can measure."""


class Clock(NamedTuple):
    """Seconds, as in `wdnopt_core.Times`."""

    duration: float
    hydraulic_step: float
    pattern_step: float
    pattern_start: float
    report_step: float
    clock_start: float
    rule_step: float
    most_steps: float
    """A run that takes more steps than this has failed."""
    most_step_rate: float
    """And how many more it may take for each second that it has run."""


class Terms(NamedTuple):
    """Each gives base × factor to a target."""

    target: Ints
    base: Floats
    pattern: Ints


class Patterns(NamedTuple):
    factor: Floats
    """By pattern and column."""
    demands: Terms
    """For nodes."""
    heads: Terms
    """For hubs."""
    speeds: Terms
    """For devices."""
    is_scaled: bool = False
    """Whether each run has its own factors on the demands, in `Given.demand_factor`."""


class Links(NamedTuple):
    """How they stand before anything acts on them."""

    is_shut: Bools
    """By place, as are the next two."""
    throttle: Floats
    chain: Ints
    """Or -1 in a branch."""
    unit_throttle: Floats
    """By device: a TCV's m in h = m Q², for a setting of 1; or the most that a PCV can have."""
    opening_line: Ints
    """By device: a PCV's share of its full flow coefficient, by its setting; or -1."""
    least_change: Floats
    """By device: a rule leaves alone a setting that is this near to its own."""
    outage: Ints
    """The places that are closed in some columns only."""
    is_out: Bools
    """By outage and column."""


class Polylines(NamedTuple):
    """Functions that are straight between points, and level beyond them."""

    first: Ints
    """By line: its first point; and then the number of points."""
    x: Floats
    y: Floats
    slope: Floats
    """From each point to the next."""


class Tanks(NamedTuple):
    node: Ints
    hub: Ints
    line: Ints
    """Volume by level, followed by level by volume; or -1 for a cylinder."""
    can_overflow: Bools
    flow_scale: float
    """As in `wdnopt_core.HeadLoss`."""


class Chatter(NamedTuple):
    """When tanks that take turns to shut are no longer followed exactly.

    A *repeat* is a step that ends as a tank shuts for a second time within one regular step.
    """

    short_step: float
    most_in_a_row: float
    """More short repeats in a row than this are a spell of chatter, which is then ended."""
    most_spells: float
    """After more spells than this, every repeat is taken for chatter."""
    most_repeats: float
    """So it is after more repeats than this, plus the next for each second of the run."""
    repeat_rate: float


class Controls(NamedTuple):
    """Those on a pressure come first, then on a level, on the clock, and last on time, in order."""

    device: Ints
    rank: Floats
    """Of those that act on a device at once, the highest holds."""
    subject: Ints
    """The node or the tank that it watches."""
    datum: Floats
    """That node's elevation."""
    sign: Floats
    """1 if it acts above its threshold, and -1 if below."""
    first_level: int
    first_clock: int
    first_time: int


class Rules(NamedTuple):
    """They come in order of priority."""

    first_premise: Ints
    """By rule, and then the number of premises."""
    first_action: Ints
    measure: Ints
    """By premise, as are the next six."""
    subject: Ints
    datum: Floats
    low: Floats
    """It holds if the measure less the datum and the value lies between this and `high`."""
    high: Floats
    is_negated: Bools
    is_alternative: Bools
    """Whether it is joined by OR."""
    device: Ints
    """By action, as is the next."""
    is_otherwise: Bools


class Meters(NamedTuple):
    """What is written at each step."""

    heads: Ints
    """Nodes."""
    flows: Ints
    """Places."""
    demands: Ints
    """Nodes, as are the next."""
    leaks: Ints
    pumps: Ints
    """Devices."""
    efficiency_line: Ints
    """By curve; or -1 where `efficiency` holds."""
    efficiency: float
    weight: float
    """Of water, in N/m³."""
    zone: Ints
    """By node."""
    stops_at_failure: bool
    """Whether a run ends once demand is cut off."""


class Operation(NamedTuple):
    clock: Clock
    patterns: Patterns
    links: Links
    lines: Polylines
    tanks: Tanks
    chatter: Chatter
    controls: Controls
    rules: Rules
    meters: Meters
    first_heads: Floats
    """By hub: a guess."""
