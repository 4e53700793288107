"""Running a file as a user of EPANET would: to confirm a design, by other means than a search's.

EPANET itself applies the patterns and controls here, and only the opening of the file and the
guards are shared with the evaluator. So a mistake in one shows as a difference.
"""

import ctypes
import re
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path

import numpy as np

from wdnopt_core import (
    DAY,
    Floats,
    Hydraulics,
    Replay,
    Snapshot,
    Source,
    Units,
    clock,
    listing,
    scratch_folder,
)
from wdnopt_epanet import codes
from wdnopt_epanet.codes import Counted, LinkValue, NodeValue, Option, TimeValue
from wdnopt_epanet.opening import cleaned, open_project
from wdnopt_epanet.reader import read
from wdnopt_epanet.stall_guard import StallGuard
from wdnopt_epanet.tank_guard import TankGuard
from wdnopt_epanet.toolkit import Project

_STEADY_ACCURACY = 1e-6
_CUT_OFF_PRESSURE = -1000.0
# A tank that chatters between full and not can take a step a second, for hours.
_STEPS_A_STEP, _SPARE_STEPS = 20, 2000
_CONSTANT = b"wdnopt-constant"
_SAME_LEVEL = 0.05
_UNGUARDED = (
    "EPANET 2.3 lets a tank flow on when it is empty or full, and so gives other levels for tank "
    "{}. The figures here are with the tank shut, as in EPANET 2.2"
)
_UNSOLVED = (
    "EPANET 2.3 does not solve this file while a tank is full or empty. The figures here are with "
    "the tank shut, as in EPANET 2.2"
)
_STALLED = (
    "EPANET 2.3 stalls constant-power pump {} for good once the flow has stopped. EPANET 2.2 can "
    "be hours late to start it again. The figures here are with it starting at once. A head curve "
    "in place of POWER avoids this"
)
_CHATTERS = (
    "Tank {} shuts and opens every few seconds, in turn with another, so EPANET can take very many "
    "steps. The figures here are with both shut until the next regular step"
)
_CLOCK = 11
_TANK, _PUMP, _TIMER, _TIME_OF_DAY = 2, 2, 2, 3
_WARNING = re.compile(r"WARNING: (.*?) at (\d+:\d\d):\d\d hrs\.?(.*)")


def replay(
    source: Source,
    snapshots: Sequence[Snapshot],
    duration: int | None,
    step: int | None,
    accuracy: float | None,
) -> Replay:
    with scratch_folder() as folder:
        run = Run(source, folder / "report.txt")
        run.snapshots(snapshots, accuracy, guarded=True)
        if not snapshots:
            run.period(duration, step, accuracy, guarded=True)
        if run.was_guarded and step is None:
            plain = Run(source, folder / "plain.txt")
            plain.period(duration, step, accuracy, guarded=False)
            run.compare_with_plain(plain)
        return run.result(steady=bool(snapshots))


class Run:
    """The states of one file, gathered by `snapshots` or by `period`."""

    def __init__(self, source: Source, report: Path) -> None:
        self._source, self._report = source, report
        self._warnings: dict[str, str] = {}
        self.states: list[dict[str, Floats | float]] = []
        self.converged, self.was_guarded = True, False
        self._idled: set[str] = set()

    def snapshots(
        self, snapshots: Sequence[Snapshot], accuracy: float | None, *, guarded: bool
    ) -> None:
        for snapshot in snapshots:
            # Some networks never converge tightly; the file's own accuracy then decides.
            if not self._snapshot(snapshot, accuracy or _STEADY_ACCURACY, guarded):
                self.states.pop()
                self.converged &= self._snapshot(snapshot, None, guarded)

    def _snapshot(self, snapshot: Snapshot, accuracy: float | None, guarded: bool) -> bool:
        """The clock is moved by hand, so that no tank moves and no rule fires."""
        with closing(self._open()) as project:
            if accuracy and accuracy < project.number("getoption", Option.ACCURACY):
                project.call("setoption", Option.ACCURACY, accuracy)
            times, on_pressure = self._prepare_controls(project, snapshot)
            self._add_demand(project, snapshot)
            project.call("settimeparam", TimeValue.DURATION, ctypes.c_long(snapshot.time))
            project.call("initH", codes.FRESH_FLOWS)
            project.call("setreport", b"MESSAGES NO")
            for time in times:
                _solve(project, time)
            project.call("setreport", b"MESSAGES YES")
            for control in on_pressure:
                project.call("setcontrol", *control)
            converged = _solve(project, snapshot.time)
            if guarded and self._pumps and project.link_values(LinkValue.PUMP_POWER).any():
                stalls = StallGuard(project, read(self._source))
                converged = _has_converged(project, stalls.run_step())
                self._warn(_STALLED, self._links, stalls.restarted)
            self._record(project, snapshot.time)
        if converged:
            self._read_report()
        return converged

    def period(
        self, duration: int | None, step: int | None, accuracy: float | None, *, guarded: bool
    ) -> None:
        with closing(self._open()) as project:
            if accuracy:
                project.call("setoption", Option.ACCURACY, accuracy)
            for key, value in ((TimeValue.DURATION, duration), (TimeValue.HYDRAULIC_STEP, step)):
                if value is not None:
                    project.call("settimeparam", key, ctypes.c_long(value))
            guard = TankGuard(project, read(self._source)) if guarded else None
            project.call("initH", codes.FRESH_FLOWS)
            self.converged = self._step_through(project, guard)
            if guard:
                # With stalled pumps or in its chatter, the plain run would differ in any case.
                differs = guard.stalls.restarted or guard.chattered
                self.was_guarded = guard.has_acted and not differs
                self._idled = {self._links[pump] for pump in guard.idled_pumps}
                self._warn(_STALLED, self._links, guard.stalls.restarted)
                self._warn(_CHATTERS, self._nodes, guard.chattered)
        self._read_report()

    def result(self, *, steady: bool) -> Replay:
        arrays = {name: np.array([[s[name] for s in self.states]]) for name in self.states[0]}
        time, units = arrays.pop("time").astype(np.float64), self._units
        head = arrays["head"] * units.factor("length")
        demand = arrays["demand"] * units.factor("flow")
        duration = np.diff(time, append=time[:, -1:])
        if steady:
            duration = np.full(time.shape, DAY / time.shape[1])
        drawn = np.abs(demand) * np.maximum(duration, 1.0)[..., None]
        lost = (drawn * (head - self._elevation < _CUT_OFF_PRESSURE)).sum()
        solved = Hydraulics(
            head=head,
            flow=arrays["flow"] * units.factor("flow"),
            demand=demand,
            leakage=arrays["leakage"] * units.factor("flow"),
            pump_power=arrays["power"] * 1000,
            time=time,
            duration=duration,
            converged=np.array([self.converged]),
            unserved=np.array([lost / (drawn.sum() or 1)]),
        )
        pumps = tuple(self._links[link - 1] for link in self._pumps)
        warnings = tuple(f"{text} (first at time {when})." for text, when in self._warnings.items())
        return Replay(self._nodes, self._links, pumps, solved, warnings)

    def _open(self) -> Project:
        project = open_project(self._source, for_hydraulics=True, report=self._report)
        # A leak is no source, and EPANET 2.3 obeys a disabled control on a pressure.
        project.call("setoption", Option.EMITTER_BACKFLOW, 0.0)
        for number in range(project.count(Counted.CONTROLS), 0, -1):
            if not project.integer("getcontrolenabled", number):
                project.call("deletecontrol", number)
        if not hasattr(self, "_units"):
            self._describe(project)
        return project

    def _describe(self, project: Project) -> None:
        decode = cleaned(self._source).decode
        nodes, links = (
            range(1, project.count(each) + 1) for each in (Counted.NODES, Counted.LINKS)
        )
        self._nodes = tuple(map(decode, project.table("getnodeid", nodes, gives="text")[0]))
        self._links = tuple(map(decode, project.table("getlinkid", links, gives="text")[0]))
        self._junctions = len(nodes) - project.integer("getcount", 1)
        sources = nodes[self._junctions :]
        self._tanks = [node for node in sources if project.integer("getnodetype", node) == _TANK]
        (kinds,) = project.table("getlinktype", links, gives="int")
        self._pumps = [link for link, kind in zip(links, kinds, strict=True) if kind == _PUMP]
        self._units = Units(list(codes.FLOW_UNITS)[project.integer("getflowunits")])
        self._elevation = project.node_values(NodeValue.ELEVATION) * self._units.factor("length")

    def _prepare_controls(
        self, project: Project, snapshot: Snapshot
    ) -> tuple[list[int], list[tuple[float, ...]]]:
        """The earlier times at which a link was last set, and the controls that are held back."""
        closed = [self._links.index(name) + 1 for name in snapshot.closed]
        for link in closed:
            project.call("setlinkvalue", link, LinkValue.INITIAL_STATUS, 0.0)
            if link in self._pumps:
                project.call("setlinkvalue", link, LinkValue.SPEED_PATTERN, 0.0)
        clock_start = project.get("gettimeparam", TimeValue.CLOCK_START, gives="long")[0]
        last_set: dict[int, int] = {}
        on_pressure = []
        for number in range(1, project.count(Counted.CONTROLS) + 1):
            control = project.get("getcontrol", number, gives="int int double int double")
            when, link, setting, node, level = control
            if link in closed:
                project.call("setcontrol", number, when, 0, setting, node, level)
            elif 0 < node <= self._junctions:
                on_pressure.append((number, *control))
            elif when in (_TIMER, _TIME_OF_DAY):
                time = round(level)
                if when == _TIME_OF_DAY:
                    time = snapshot.time - (snapshot.time + clock_start - time) % DAY
                if 0 <= time < snapshot.time:
                    last_set[link] = max(time, last_set.get(link, 0))
        held_back = on_pressure if last_set else []
        for number, when, _, *rest in held_back:
            project.call("setcontrol", number, when, 0, *rest)
        return sorted(set(last_set.values())), held_back

    def _add_demand(self, project: Project, snapshot: Snapshot) -> None:
        if not snapshot.extra_demand:
            return
        project.call("addpattern", _CONSTANT)
        unit = self._units.factor("flow") * project.number("getoption", Option.DEMAND_MULTIPLIER)
        for node, name in enumerate(self._nodes, 1):
            if extra := snapshot.extra_demand.get(name):
                project.call("adddemand", node, extra / unit, _CONSTANT, b"")

    def _step_through(self, project: Project, guard: TankGuard | None) -> bool:
        time = 0
        for _ in range(most_steps(project)):
            converged = _has_converged(project, guard.run_step()) if guard else _solve(project)
            self._record(project, time)
            if not converged or not (step := project.get("nextH", gives="long")[0]):
                return converged
            time += step
        return False

    def _warn(self, text: str, ids: Sequence[str], first_times: dict[int, int]) -> None:
        if first_times:
            names = listing(ids[index] for index in first_times)
            self._warnings.setdefault(text.format(names), clock(min(first_times.values())))

    def compare_with_plain(self, plain: "Run") -> None:
        """Warn where the guard on tanks has changed the run."""
        end = plain.states[-1]["time"]
        if self.converged and not plain.converged:
            self._warnings[_UNSOLVED] = clock(float(end))
            return
        own, other = (np.array([s["time"] for s in run.states]) for run in (self, plain))
        for node in self._tanks:
            guarded, unguarded = (
                np.array([np.asarray(state["head"])[node - 1] for state in run.states])
                for run in (self, plain)
            )
            gap = np.abs(np.interp(own, other, unguarded) - guarded) * self._units.factor("length")
            if (differs := (gap > _SAME_LEVEL) & (own <= end)).any():
                self._warnings[_UNGUARDED.format(self._nodes[node - 1])] = clock(
                    own[differs.argmax()]
                )
                return

    def _record(self, project: Project, time: int) -> None:
        values = project.node_values
        power = [project.number("getlinkvalue", link, LinkValue.ENERGY) for link in self._pumps]
        state: dict[str, Floats | float] = {
            "time": time,
            "head": values(NodeValue.HEAD),
            "flow": project.link_values(LinkValue.FLOW),
            "demand": values(NodeValue.DEMAND_FLOW)
            * (np.arange(len(self._nodes)) < self._junctions),
            "leakage": values(NodeValue.EMITTER_FLOW) + values(NodeValue.LEAKAGE_FLOW),
            "power": np.array(power),
        }
        self.states.append(state)

    def _read_report(self) -> None:
        for what, when, rest in _WARNING.findall(
            cleaned(self._source).decode(self._report.read_bytes())
        ):
            # The study itself names the nodes that are cut off, and why.
            is_idled = any(what.startswith(f"Pump {name} ") for name in self._idled)
            if "disconnected" not in what and not is_idled:
                words = " ".join(f"{what}. {rest}".split()).rstrip(".")
                self._warnings.setdefault(f"EPANET warns: {words}", when)


def most_steps(project: Project) -> int:
    duration, step = (
        project.get("gettimeparam", key, gives="long")[0]
        for key in (TimeValue.DURATION, TimeValue.HYDRAULIC_STEP)
    )
    steps: int = duration // step + 1 + project.count(Counted.CONTROLS)
    return _STEPS_A_STEP * steps + _SPARE_STEPS


def _solve(project: Project, time: int | None = None) -> bool:
    if time is not None:
        project.call("settimeparam", _CLOCK, ctypes.c_long(time))
    return _has_converged(project, project.ready("runH", ctypes.byref(ctypes.c_long()))())


def _has_converged(project: Project, code: int) -> bool:
    error = project.number("getstatistic", codes.RELATIVE_ERROR)
    return code < codes.FIRST_ERROR and error <= project.number("getoption", Option.ACCURACY)
