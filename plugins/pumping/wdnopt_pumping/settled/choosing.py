"""Which pumps get a controller, the tanks that each may watch, and the levels to choose from."""

import math

import numpy as np

from wdnopt_core import DAY, Choices, Floats, InputError, LinkKind, Network, Site, Tank, listing
from wdnopt_pumping.network import variables
from wdnopt_pumping.network.alarms import Alarms
from wdnopt_pumping.network.options import ScheduleOptions
from wdnopt_pumping.network.triggers import existing_triggers
from wdnopt_pumping.settled.controller import LEVELS, SPEED, VARIABLES, Controller
from wdnopt_pumping.timetable import whole_minutes

_LEVEL_STEPS, _MOST_LEVELS = 40, 2000
_MOST_TANKS = 3


def controllers(
    options: ScheduleOptions, site: Site, network: Network, alarms: Alarms
) -> list[Controller]:
    step = whole_minutes(options.step, "step")
    if DAY % step:
        raise InputError("the steps must fill a day. Use `1 h` or `30 min`.", place=("step",))
    level_step = options.level_step.si(network.units) if options.level_step else None
    ids, speeds = network.nodes.ids, variables.speeds_of(options, site, network)
    grids = {ids[t.node]: _levels(t, alarms, level_step, network) for t in network.tanks}
    patterned = {network.links.ids[pump.link] for pump in network.pumps if pump.speed_pattern >= 0}
    watched = {
        name: [tank for tank in watchable_tanks(network, name) if len(grids[tank]) > 1][
            :_MOST_TANKS
        ]
        for name in speeds
        if name not in patterned and name not in site.out_of_service
    }
    if not (decided := {name: own for name, own in speeds.items() if watched.get(name)}):
        raise InputError(
            "none of these pumps can be run on a tank's level. Remove this key, to plan one day by "
            "the clock.",
            place=("settled",),
        )
    if rest := [name for name in speeds if name not in decided]:
        site.note(
            "These keep the file's operation, as they fill no tank, follow a speed pattern or are "
            f"out of service for some hours: {listing(rest)}."
        )
    found, times = [], np.arange(0, DAY, step)
    for name, switches in variables.switches_of(site, network, decided).items():
        own = [grids[tank] for tank in watched[name]]
        count = max(map(len, own)) - 1
        places = [np.linspace(0, len(grid) - 2, count).round().astype(np.intp) for grid in own]
        starts, stops = (
            np.array([g[p + up] for g, p in zip(own, places, strict=True)]) for up in (0, 1)
        )
        tanks, start = tuple(watched[name]), network.times.clock_start
        found.append(Controller(switches, decided[name], tanks, starts, stops, times, start))
    return found


def as_today(controller: Controller, network: Network) -> Choices:
    """The file's own controls. The levels that stand ready are the nearest to the file's."""
    values, pump = np.zeros(VARIABLES, np.int16), controller.pump
    values[LEVELS] = controller.top // 2, controller.top
    if (own := existing_triggers(network).get(pump)) and own.tank == controller.tanks[0]:
        values[LEVELS] = controller.nearest(0, own.start, own.stop)
    speed = next((c.setting for c in network.controls if c.link == pump and c.is_open), None)
    values[SPEED] = np.abs(np.array(controller.speeds[1:]) - (speed or 1.0)).argmin()
    return values


def watchable_tanks(network: Network, name: str) -> list[str]:
    """Those that the file watches for this link, then the largest in the zone that it feeds."""
    ids, links, zones = network.nodes.ids, network.links, network.pump_zones()
    nodes = [control.node for control in network.controls if control.link == name]
    nodes += [p.node for rule in network.rules if name in rule.links for p in rule.premises]
    by_id = {ids[tank.node]: tank for tank in network.tanks}
    watched = [node for node in nodes if node is not None and node in by_id]
    link = links.index(name)
    fed = [tank for tank in network.tanks if zones[tank.node] == zones[links.end[link]]]
    if not (fed or watched) and network.operated[link]:
        onward = (links.kind == LinkKind.PUMP) & (zones[links.start] == zones[links.end[link]])
        fed = [tank for tank in network.tanks if zones[tank.node] in zones[links.end[onward]]]
    fed.sort(key=lambda tank: float(tank.volume(tank.min_level) - tank.volume(tank.max_level)))
    first, *others = dict.fromkeys([*watched, *(ids[tank.node] for tank in fed)]) or [None]
    # At either end of a volume curve, EPANET takes any level beyond it as reached. So the controls
    # on such a tank would act while they are not in use.
    return [first, *(t for t in others if t and not by_id[t].volume_curve)] if first else []


def _levels(tank: Tank, alarms: Alarms, step: float | None, network: Network) -> Floats:
    """Round numbers in the file's unit, clear of the tank's limits."""
    low, high = alarms.clear_range(tank)
    if high <= low:
        return np.empty(0)
    if step is None:
        unit = network.units.factor("length")
        rough = (high - low) / _LEVEL_STEPS / unit
        decade = 10.0 ** math.floor(math.log10(rough))
        step = unit * decade * next(each for each in (5, 2, 1) if each * decade <= rough * 1.4)
    first, last = math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9)
    if last - first > _MOST_LEVELS:
        message = f"a tank may have at most {_MOST_LEVELS:,} levels. Take a longer step."
        raise InputError(message, place=("level_step",))
    return np.asarray(np.arange(first, last + 1) * step, np.float64).round(9)
