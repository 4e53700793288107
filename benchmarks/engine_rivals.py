"""The loops that a user would write today, each solving designs one after another."""

import ctypes
import os
import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path

import epanet
import numpy as np

from wdnopt_core import Choices, Floats, Settings, Task

Solve = Callable[[Choices], Floats]
"""From one design's pipe options to its heads in metres. The flows are read back too."""

_DIAMETER, _ROUGHNESS, _STATUS, _FLOW, _HEAD, _ENERGY = 0, 2, 4, 8, 10, 13
_DURATION, _TIMER, _FRESH_FLOWS = 0, 2, 10


def toolkit_loop(task: Task, path: Path) -> Solve:
    """One open project at the file's own accuracy, with bulk calls straight into NumPy's memory."""
    network, levers = task.network, task.levers
    (library, project), spare = _open(path), ctypes.c_long()
    library.EN_settimeparam(project, _DURATION, ctypes.c_long(0))
    library.EN_openH(project)

    rows, out = np.arange(len(levers.pipes)), ctypes.byref(spare)
    tables = {
        _DIAMETER: (network.links.diameter, levers.diameter, network.units.factor("diameter"))
    }
    if np.ptp(levers.roughness, axis=1).any():
        tables[_ROUGHNESS] = (network.links.roughness, levers.roughness, network.roughness_factor)
    columns = [
        (code, values := np.maximum(own / unit, 1e-4), _pointer(values), options / unit)
        for code, (own, options, unit) in tables.items()
    ]
    head, flow = np.empty(len(network.nodes)), np.empty(len(network.links))
    head_at, flow_at, metres = _pointer(head), _pointer(flow), network.units.factor("length")
    closes, was_open = not levers.is_open.all(), network.links.is_open[levers.pipes]

    def solve(design: Choices) -> Floats:
        for code, values, pointer, options in columns:
            values[levers.pipes] = options[rows, design]
            library.EN_setlinkvalues(project, code, pointer, out)
        if closes:
            # The bulk call would refuse check valves, and wipe the settings of the others.
            for row in np.flatnonzero(levers.is_open[rows, design] != was_open).tolist():
                was_open[row] ^= True
                status = ctypes.c_double(was_open[row])
                library.EN_setlinkvalue(project, int(levers.pipes[row]) + 1, _STATUS, status)
        library.EN_initH(project, _FRESH_FLOWS)
        library.EN_runH(project, out)
        library.EN_getnodevalues(project, _HEAD, head_at)
        library.EN_getlinkvalues(project, _FLOW, flow_at)
        return head * metres

    return solve


def toolkit_period_loop(task: Task) -> Callable[[Settings], float]:
    """From one design to its energy in joules, reading every head and pump's power at each step."""
    network, levers = task.network, task.levers
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "network.inp")).write_bytes(network.source.data)
        library, project = _open(path)
    library.EN_openH(project)
    step, kilowatts = ctypes.c_long(), ctypes.c_double()
    step_at, kilowatts_at = ctypes.byref(step), ctypes.byref(kilowatts)
    unit, head = network.units.factor("diameter"), np.empty(len(network.nodes))
    diameter = np.maximum(network.links.diameter / unit, 1e-4)
    controls = [network.controls[index] for index in levers.controls]
    links = (network.links.indices(control.link for control in controls) + 1).tolist()
    head_at, pumps = _pointer(head), [pump.link + 1 for pump in network.pumps]

    def solve(design: Settings) -> float:
        if len(levers.pipes):
            sizes = levers.diameter[np.arange(len(levers.pipes)), design.pipe_option[0]]
            diameter[levers.pipes] = sizes / unit
            library.EN_setlinkvalues(project, _DIAMETER, _pointer(diameter), step_at)
        for row, number in enumerate((levers.controls + 1).tolist()):
            speed = ctypes.c_double(design.control_setting[0, row])
            time = ctypes.c_double(design.control_threshold[0, row])
            library.EN_setcontrol(project, number, _TIMER, links[row], speed, 0, time)
        library.EN_initH(project, _FRESH_FLOWS)
        energy, step.value = 0.0, 1
        while step.value:
            library.EN_runH(project, step_at)
            library.EN_getnodevalues(project, _HEAD, head_at)
            power = 0.0
            for pump in pumps:
                library.EN_getlinkvalue(project, pump, _ENERGY, kilowatts_at)
                power += kilowatts.value
            library.EN_nextH(project, step_at)
            energy += 1000 * power * step.value
        return energy

    return solve


def _open(path: Path) -> tuple[ctypes.CDLL, ctypes.c_void_p]:
    library, project = ctypes.CDLL(epanet.__file__), ctypes.c_void_p()
    library.EN_createproject(ctypes.byref(project))
    library.EN_open(project, os.fsencode(path), os.fsencode(os.devnull), b"")
    library.EN_setreport(project, b"MESSAGES NO")
    library.EN_setstatusreport(project, 0)
    return library, project


def _pointer(array: Floats) -> ctypes.c_void_p:
    return array.ctypes.data_as(ctypes.c_void_p)


def wntr_loop(task: Task, path: Path) -> Solve:
    """wntr's EpanetSimulator, which writes and reads files for each design."""
    import wntr

    warnings.filterwarnings("ignore", module="wntr")
    with tempfile.TemporaryDirectory() as folder:
        # wntr reads only UTF-8, and some files have a title in another encoding.
        (copy := Path(folder, path.name)).write_text(path.read_text("utf-8", "replace"), "utf-8")
        model = wntr.network.WaterNetworkModel(str(copy))
    model.options.time.duration = 0
    model.options.quality.parameter = "NONE"
    levers = task.levers
    pipes = [model.get_link(task.network.links.ids[pipe]) for pipe in levers.pipes]

    def solve(design: Choices) -> Floats:
        for row, (pipe, option) in enumerate(zip(pipes, design, strict=True)):
            pipe.diameter = levers.diameter[row, option]
            pipe.roughness = levers.roughness[row, option]
            pipe.initial_status = "Open" if levers.is_open[row, option] else "Closed"
        with tempfile.TemporaryDirectory() as folder:
            results = wntr.sim.EpanetSimulator(model).run_sim(str(Path(folder, "design")))
        return results.node["head"][list(task.network.nodes.ids)].to_numpy()[0]

    return solve
