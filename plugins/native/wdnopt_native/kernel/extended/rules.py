"""Rule-based controls, as EPANET applies them."""

import math

from wdnopt_core import DAY, FOOT
from wdnopt_native.kernel.data import ACTIVE, CLOSED, PLAIN, PUMP, SHUT, TCV, Devices
from wdnopt_native.kernel.extended import data
from wdnopt_native.kernel.extended.data import Links, Rules, Tanks
from wdnopt_native.kernel.extended.functions import modulo
from wdnopt_native.kernel.extended.links import SET_CLOSED, SET_OPEN, standard
from wdnopt_native.kernel.extended.memory import Given, Memory, Orders
from wdnopt_native.kernel.lanes import larger, mask, spread, where
from wdnopt_native.kernel.memory import Chosen, Lanes, Mask, State
from wdnopt_numerics.compiling import compiled, merged

_NO_FLOW = 1e-6 * FOOT**3


@compiled
def choose_actions(
    devices: Devices,
    rules: Rules,
    tanks: Tanks,
    state: State,
    time: Lanes,
    clock: Lanes,
    interval: Lanes,
    memory: Memory,
) -> None:
    """For the interval that ends at this time. The first rule to claim a device keeps it."""
    given, pending = memory.given, memory.orders.pending
    for device in rules.device:
        pending[device] = spread(math.nan)
    for rule in range(len(rules.first_premise) - 1):
        # OR binds more tightly than AND.
        earlier = clause = ~mask(0)
        for premise in range(rules.first_premise[rule], rules.first_premise[rule + 1]):
            measure, low, high = rules.measure[premise], rules.low[premise], rules.high[premise]
            value = rules.datum[premise] + given.premise_value[premise]
            if measure <= data.CLOCK:
                excess = (time if measure == data.TIME else clock) - value
                if low > -math.inf and high < math.inf:
                    # A time is equal to the value if it has passed it within the interval.
                    since = excess if measure == data.TIME else modulo(excess, DAY)
                    excess = where((since >= 0.0) & (since < interval), 0.0, math.inf)
            else:
                subject = rules.subject[premise]
                excess = _measure(devices, tanks, state, memory, measure, subject) - value
            holds = (excess >= low) & (excess <= high)
            if rules.is_negated[premise]:
                holds = (excess < low) | (excess > high)
            if rules.is_alternative[premise]:
                clause |= holds
            else:
                earlier, clause = earlier & clause, holds
        holds = earlier & clause
        for action in range(rules.first_action[rule], rules.first_action[rule + 1]):
            device = rules.device[action]
            is_claimed = pending[device] >= -math.inf
            applies = (~holds if rules.is_otherwise[action] else holds) & ~is_claimed
            pending[device] = where(applies, given.action_setting[action], pending[device])


@merged
def _measure(
    devices: Devices, tanks: Tanks, state: State, memory: Memory, measure: int, subject: int
) -> Lanes:
    """NaN where there is nothing to measure, so that no relation holds."""
    given, storage, value = memory.given, memory.storage, spread(math.nan)
    if measure == data.HEAD:
        value = memory.heads.present[subject]
        for tank in range(len(tanks.hub)):
            if tanks.node[tank] == subject:
                value = given.tank_elevation[tank] + given.tank_level[tank]
    elif measure == data.LEVEL:
        value = given.tank_level[subject]
    elif measure == data.INFLOW:
        value = storage.inflow[subject]
    elif data.FILL_TIME <= measure <= data.DRAIN_TIME:
        inflow, fills = storage.inflow[tanks.hub[subject]], measure == data.FILL_TIME
        gain = (storage.most[subject] if fills else storage.least[subject]) - storage.volume[
            subject
        ]
        value = where((inflow if fills else -inflow) > _NO_FLOW, gain / inflow, value)
    elif measure == data.DEMAND:
        value = memory.demand.wanted[subject]
    elif measure == data.FACTOR:
        value = memory.demand.factor[subject]
    elif measure == data.FLOW:
        value = abs(state.flow[subject])
    elif measure == data.STATUS:
        value = state.status[subject]
        if devices.kind[subject] >= TCV:
            throttles = (abs(given.setting[subject]) < math.inf) & ~(value == CLOSED)
            value = where(throttles, ACTIVE, value)
    elif measure == data.SETTING:
        setting = _as_number(devices.kind[subject], given.setting[subject])
        value = where(abs(setting) < math.inf, setting, value)
    return value


@merged
def _as_number(kind: int, setting: Lanes) -> Lanes:
    """A pump that is closed has a speed of 0."""
    return larger(setting, 0.0) if kind == PUMP else setting


@compiled
def take_actions(
    devices: Devices,
    links: Links,
    rules: Rules,
    chosen: Chosen,
    state: State,
    waiting: Mask,
    orders: Orders,
    given: Given,
) -> Mask:
    """Returns where any changed a link. Opening one that is not closed changes nothing."""
    acted = mask(0)
    for device in rules.device:
        kind, before, setting = devices.kind[device], given.setting[device], orders.pending[device]
        if kind == PLAIN:
            setting = where(abs(setting) < math.inf, standard(kind, setting), setting)
        is_closed = state.status[device] == CLOSED
        change = abs(setting - _as_number(kind, before))
        acts = (abs(setting) < math.inf) & (change > links.least_change[device])
        acts |= ((setting == SET_OPEN) & is_closed) | ((setting == SET_CLOSED) & ~is_closed)
        acts &= waiting & ~(chosen.resistance[device] == SHUT)
        given.setting[device] = where(acts, standard(kind, setting), before)
        acted |= acts
    return acted
