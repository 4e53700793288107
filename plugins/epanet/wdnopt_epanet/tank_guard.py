"""Shutting a tank that is empty or full, which EPANET 2.3 can fail to do.

It rounds the time until a tank empties to whole seconds. The level may then stop just above the
floor, the next such time rounds to 0, and the tank flows on for a whole step. Rounding can leave a
full tank just below its top in the same way. The guard moves such a level onto the limit.

It also keeps reopening a pump that discharges into a full tank, or draws from an empty one, and so
never converges. The guard idles such a pump for the step.

Two tanks can take turns to fill, every few seconds for hours, until rounding happens to fill both
at once. In a run that has taken very many such steps, the guard does that at once.
"""

import ctypes
import math
from collections.abc import Collection
from functools import partial

from wdnopt_core import FOOT, Network, Tank
from wdnopt_epanet.codes import PUMP_SWITCHED_OFF, LinkValue, NodeValue
from wdnopt_epanet.document import as_written
from wdnopt_epanet.stall_guard import StallGuard
from wdnopt_epanet.toolkit import Project

_NEAR = 0.02
"""Of a tank's range: only this close to a limit is it looked at further."""
_SECONDS = 0.501
"""EPANET rounds a shorter time to 0."""
_TOLERANCE = 0.0005 * FOOT
"""EPANET 2.2 takes a level this close to a limit as on it. Two full tanks would else fill in turn,
a second at a time."""
_TOLERANCE_SECONDS = 30
"""In a very wide tank even that is much water, so it counts only if it flows in this time."""
_MOST_SHORT_STEPS = 1500
"""Most of the spare steps that a run is allowed. Until then, chatter is followed exactly."""
_ROUNDING_STEPS = 32
_ON_LIMIT = 1e-9
_IDLE_SPEED = 2.0**-10
"""At this speed a pump lifts nothing. Unlike a closed one, it shows whether a control has acted."""


class TankGuard:
    """Call `restart` before `initH`, and `run_step` in place of `runH`. It guards stalls too."""

    def __init__(self, project: Project, network: Network) -> None:
        self.stalls = StallGuard(project, network)
        self._solve = self.stalls.run_step
        self._tanks = [_Tank(project, network, tank) for tank in network.tanks]
        self._project = project
        self._idle: list[tuple[int, float, float]] = []
        """Each pump that is idle in this step, with its speed and its speed pattern."""
        self.idled_pumps: set[int] = set()
        """The link index of each pump that it has idled in this run."""
        self.chattered: dict[int, int] = {}
        """By node index: when a tank was first moved onto its limit to end its chatter."""
        self._short_step = min(_TOLERANCE_SECONDS, network.times.hydraulic_step)
        self._short_steps = 0

    @property
    def has_acted(self) -> bool:
        """Whether it has moved a level or idled a pump in this run."""
        return bool(self.idled_pumps) or any(tank.is_moved for tank in self._tanks)

    def restart(self, resized: Collection[int] = ()) -> None:
        """Put back the initial levels. `resized` are the nodes of tanks that were just set anew."""
        self._release_pumps()
        self.idled_pumps.clear()
        self.chattered.clear()
        self._short_steps = 0
        for tank in self._tanks:
            if tank.node in resized:
                tank.measure()
            elif tank.is_moved:
                tank.restore()

    def run_step(self) -> int:
        """Returns the code of `runH`, unchecked."""
        if self._idle:
            self._release_pumps()
        near = []
        for tank in self._tanks:
            tank.read_head()
            if not tank.low < tank.value.value < tank.high:
                near.append(tank)
        if not near:
            return self._solve()
        for tank in near:
            tank.settle()
        self._idle_pumps(near)
        # A flow that turns in this step shows only once the step is solved.
        while True:
            before, code = self.stalls.time.value, self._solve()
            self._short_steps += 0 < self.stalls.time.value - before < self._short_step
            free = [tank for tank in near if not (tank.settle() or self._end_chatter(tank))]
            if len(free) == len(near):
                return code
            self._idle_pumps(near)
            near = free

    def _end_chatter(self, tank: "_Tank") -> bool:
        if is_moved := self._short_steps > _MOST_SHORT_STEPS and tank.settle(_TOLERANCE_SECONDS):
            self.chattered.setdefault(tank.node, self.stalls.time.value)
        return is_moved

    def _idle_pumps(self, tanks: "list[_Tank]") -> None:
        get, put = partial(self._project.number, "getlinkvalue"), self._set
        for link in (link for tank in tanks for link in tank.blocked_pumps()):
            speed, pattern = (
                get(link + 1, LinkValue.SETTING),
                get(link + 1, LinkValue.SPEED_PATTERN),
            )
            is_off = get(link + 1, LinkValue.PUMP_STATE) == PUMP_SWITCHED_OFF
            if speed != _IDLE_SPEED and (pattern or not is_off):
                self._idle.append((link, speed, pattern))
                self.idled_pumps.add(link)
                put(link, LinkValue.SPEED_PATTERN, 0.0)
                put(link, LinkValue.SETTING, _IDLE_SPEED)

    def _release_pumps(self) -> None:
        for link, speed, pattern in self._idle:
            self._set(link, LinkValue.SPEED_PATTERN, pattern)
            if self._project.number("getlinkvalue", link + 1, LinkValue.SETTING) == _IDLE_SPEED:
                self._set(link, LinkValue.SETTING, speed)
        self._idle.clear()

    def _set(self, link: int, code: LinkValue, value: float) -> None:
        self._project.call("setlinkvalue", link + 1, code, value)


class _Tank:
    """Lengths are in the file's unit."""

    def __init__(self, project: Project, network: Network, tank: Tank) -> None:
        units = network.units
        self.node, self._can_overflow = tank.node, tank.can_overflow
        self.value = ctypes.c_double()
        """Where the three readers below put what they read."""
        self.read_head, self._read_inflow, self._read_volume = (
            project.ready("getnodevalue", tank.node + 1, int(code), ctypes.byref(self.value))
            for code in (NodeValue.HEAD, NodeValue.DEMAND, NodeValue.VOLUME)
        )
        self._get = partial(project.number, "getnodevalue", tank.node + 1)
        self._set_level = partial(
            project.function("setnodevalue"),
            project.handle,
            tank.node + 1,
            int(NodeValue.TANK_LEVEL),
        )
        self._volume_a_second = units.factor("flow") / units.factor("volume")
        links = network.links
        self._pumps_in = [p.link for p in network.pumps if links.end[p.link] == tank.node]
        self._pumps_out = [p.link for p in network.pumps if links.start[p.link] == tank.node]
        self._tolerance = _TOLERANCE / units.factor("length")
        self.measure()

    def measure(self) -> None:
        get = self._get
        floor, least, most = (
            get(NodeValue.ELEVATION),
            get(NodeValue.MIN_LEVEL),
            get(NodeValue.MAX_LEVEL),
        )
        margin = _NEAR * (most - least)
        self.low = floor + least + margin
        self.high = math.inf if self._can_overflow else floor + most - margin
        self._heads = floor + least, floor + most
        self._volumes = get(NodeValue.MIN_VOLUME), get(NodeValue.MAX_VOLUME)
        initial = get(NodeValue.TANK_LEVEL)
        step = math.ulp(abs(floor) + most) / 8
        self._limits = self._outermost(least, step), self._outermost(most, -step)
        # Setting a level changes the initial one too, so every run starts from one that was set.
        self._initial = as_written(initial)
        for level, limit in zip((least, most), self._limits, strict=True):
            self._initial = limit if initial == level else self._initial
        self.restore()

    def _outermost(self, limit: float, inward: float) -> float:
        """The level that EPANET, after its own rounding, takes for exactly this limit."""
        levels = (limit + inward * i for i in range(-_ROUNDING_STEPS, _ROUNDING_STEPS))
        return next((x for x in levels if not self._set_level(ctypes.c_double(x))), limit)

    def restore(self) -> None:
        self._set_level(ctypes.c_double(self._initial))
        self.is_moved = False

    def blocked_pumps(self) -> list[int]:
        """Those that discharge into it while it is full, or draw from it while it is empty."""
        if not (self._pumps_in or self._pumps_out):
            return []
        self.read_head()
        empty, full = (abs(self.value.value - head) < _ON_LIMIT for head in self._heads)
        return self._pumps_in * (full and not self._can_overflow) + self._pumps_out * empty

    def settle(self, within: float = _SECONDS) -> bool:
        """Move it onto a limit that its flow reaches in these seconds. Says whether it did."""
        self._read_inflow()
        inflow = self.value.value * self._volume_a_second
        if not inflow or (inflow > 0 and self._can_overflow):
            return False
        fills = inflow > 0
        self._read_volume()
        seconds = (self._volumes[fills] - self.value.value) / inflow
        if seconds >= _TOLERANCE_SECONDS:
            return False
        self.read_head()
        if seconds >= within and abs(self._heads[fills] - self.value.value) > self._tolerance:
            return False
        self._set_level(ctypes.c_double(self._limits[fills]))
        self.is_moved = True
        return True
