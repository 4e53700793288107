"""What the extended kernel writes: its working memory and its results."""

from collections.abc import Mapping
from functools import partial
from typing import NamedTuple

from wdnopt_core import Floats
from wdnopt_native.kernel.data import Model
from wdnopt_native.kernel.extended.data import Operation
from wdnopt_native.kernel.memory import Rows


class Given(NamedTuple):
    """All that can differ between runs. The parts lie one after another, to be copied at once."""

    case: Rows
    setting: Rows
    """By device, as are the next two. Controls and rules change it as the run goes on."""
    is_built: Rows
    pump_option: Rows
    tank_area: Rows
    tank_elevation: Rows
    tank_level: Rows
    """It changes as the run goes on."""
    tank_min_level: Rows
    tank_max_level: Rows
    control_setting: Rows
    control_threshold: Rows
    premise_value: Rows
    action_setting: Rows
    demand_factor: Rows
    """By node, if `Patterns.is_scaled`; otherwise it has no rows."""


class Demand(NamedTuple):
    factor: Rows
    """By pattern."""
    wanted: Rows
    """By node, as are the next three."""
    drawn: Rows
    leaked: Rows
    carried: Rows
    """Its fixed demand, and that of the branches beyond it."""
    offset: Rows
    """As in `Cases`, as is the next."""
    draw: Rows


class Storage(NamedTuple):
    volume: Rows
    """By tank, as are the next three."""
    least: Rows
    most: Rows
    reached: Rows
    """1 or -1 if it has become full or empty within this regular step, and otherwise 0."""
    inflow: Rows
    """By hub, as are the next two. It is kept for fixed heads only."""
    takes: Rows
    """1 or 0: whether water may enter."""
    gives: Rows


class Orders(NamedTuple):
    pending: Rows
    """By device: the setting that a rule is about to give it, or NaN."""
    rank: Rows
    """By device: that of the control which has acted on it in this step."""
    mark: Rows
    """By control: its threshold as a tank's volume, or the earliest time of it and all later."""


class Heads(NamedTuple):
    """By node."""

    present: Rows
    lowest: Rows
    highest: Rows


class Memory(NamedTuple):
    """One thread's, beside its `Work`."""

    given: Given
    demand: Demand
    storage: Storage
    orders: Orders
    heads: Heads

    @staticmethod
    def sized_for(
        model: Model, operation: Operation, given: Mapping[str, slice], width: int
    ) -> "Memory":
        places, hubs, devices = (
            len(model.graph.link),
            len(model.graph.node) + 1,
            model.graph.devices,
        )
        nodes, tanks = len(operation.meters.zone), len(operation.tanks.hub)
        rows = partial(Rows, width=width)
        all_given = rows(max(part.stop for part in given.values()))
        return Memory(
            Given(*(all_given.from_row(given[name].start) for name in Given._fields)),
            Demand(*map(rows, (len(operation.patterns.factor), *[nodes] * 4, places, hubs))),
            Storage(*map(rows, (tanks, tanks, tanks, tanks, hubs, hubs, hubs))),
            Orders(*map(rows, (devices, devices, len(operation.controls.device)))),
            Heads(*map(rows, (nodes, nodes, nodes))),
        )


class Record(NamedTuple):
    """The last axis is the run."""

    head: Floats
    """By step and by `Meters.heads`. The next four are laid out alike."""
    flow: Floats
    demand: Floats
    leakage: Floats
    pump_power: Floats
    totals: Floats
    """By step: the time, the duration, the demand that consumers draw, and the leakage."""
    extremes: Floats
    """The lowest and the highest head, at every node or at none."""
    iterations: Floats
    """Infinite if any step did not converge."""
    unserved: Floats
    steps: Floats
    """How many were written, which is alike within a block. It is 0 if there was no room."""
