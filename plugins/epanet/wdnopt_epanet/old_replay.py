"""Running a file in EPANET 2.2, with no correction and no guard: what its user would see."""

import ctypes
import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from wdnopt_core import Floats, InputError, Replay, Snapshot, Source
from wdnopt_epanet import codes
from wdnopt_epanet.codes import LinkValue, NodeValue, Option, TimeValue
from wdnopt_epanet.old_toolkit import OldProject, old_library
from wdnopt_epanet.opening import cleaned
from wdnopt_epanet.replay import Run, most_steps
from wdnopt_epanet.tank_guard import TankGuard
from wdnopt_epanet.toolkit import Project, ToolkitError

_MOST_HEADS = 10_000_000
"""Steps × nodes. A run that would record more is cut short."""
_NONE = np.zeros(1)


def replay_in_2_2(
    source: Source, snapshots: Sequence[Snapshot], duration: int | None, *, heads_only: bool
) -> Replay | None:
    if (engine := old_library()) is None:
        return None
    run = _OldRun(source, engine, heads_only=heads_only)
    try:
        run.snapshots(snapshots, None, guarded=False)
        if not snapshots:
            run.period(duration, None, None, guarded=False)
    except ToolkitError as error:
        raise InputError(f"{error}.", file=source.name) from None
    return run.result(steady=bool(snapshots))


class _OldRun(Run):
    def __init__(self, source: Source, engine: ctypes.CDLL, *, heads_only: bool) -> None:
        super().__init__(source, Path(os.devnull))
        self._engine, self._heads_only = engine, heads_only

    def _open(self) -> Project:
        project = OldProject(cleaned(self._source).data, self._engine)
        project.call("openH")
        if not hasattr(self, "_units"):
            self._describe(project)
            self._emitters = project.node_values(NodeValue.EMITTER)
        return project

    def _step_through(self, project: Project, guard: TankGuard | None) -> bool:
        """Says whether it did not halt. A file may tell it to go on past a step that it fails."""
        duration = project.get("gettimeparam", TimeValue.DURATION, gives="long")[0]
        solve, time = project.ready("runH", ctypes.byref(ctypes.c_long())), 0
        for _ in range(min(most_steps(project), _MOST_HEADS // len(self._nodes))):
            code = solve()
            self._record(project, time)
            if code > codes.FIRST_ERROR or not (step := project.get("nextH", gives="long")[0]):
                return bool(code < codes.FIRST_ERROR and time >= duration)
            time += step
        return True

    def _record(self, project: Project, time: int) -> None:
        state: dict[str, Floats | float] = {
            "time": time,
            "head": project.node_values(NodeValue.HEAD),
        }
        if self._heads_only:
            # One column of zeros stands for all.
            self.states.append(state | dict.fromkeys(("flow", "demand", "leakage", "power"), _NONE))
            return
        leakage = np.zeros(len(self._nodes))
        if self._emitters.any():
            pressure = project.node_values(NodeValue.PRESSURE)
            exponent = project.number("getoption", Option.EMITTER_EXPONENT)
            leakage = self._emitters * np.sign(pressure) * np.abs(pressure) ** exponent
        demand = project.node_values(NodeValue.DEMAND) - leakage
        demand[self._junctions :] = 0
        power = [project.number("getlinkvalue", link, LinkValue.ENERGY) for link in self._pumps]
        flow = project.link_values(LinkValue.FLOW)
        self.states.append(
            state | {"flow": flow, "demand": demand, "leakage": leakage, "power": np.array(power)}
        )

    def _read_report(self) -> None:
        """Its warnings would only repeat those of 2.3."""
