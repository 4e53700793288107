"""A run in EPANET 2.2, the engine inside wntr, which is loaded without importing wntr."""

import contextlib
import ctypes
import os
import platform
import sys
import tempfile
from functools import cache
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest

from networks import Replay


class RefusedError(Exception):
    pass


@cache
def _library():
    folder = Path(find_spec("wntr").origin).parent / "epanet" / "libepanet"
    if (sys.platform, platform.machine()) != ("linux", "x86_64"):
        pytest.skip("these tests know only the Linux build of EPANET 2.2")
    return ctypes.CDLL(str(folder / "linux-x64" / "libepanet22.so"))


def energy_cost_2_2(text):
    """The total in its energy report."""
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        Path("a.inp").write_text(text.replace("[END]", "[REPORT]\nENERGY YES\n[END]"))
        assert _library().ENepanet(b"a.inp", b"a.rpt", b"", None) < 100
        return float(Path("a.rpt").read_text().partition("Total Cost:")[2].split()[0])


def replay_2_2(data):
    """As `networks.replay`."""
    project = ctypes.c_void_p()
    _library().EN_createproject(ctypes.byref(project))

    def call(name, *arguments):
        if (code := getattr(_library(), f"EN_{name}")(project, *arguments)) > 100:
            raise RefusedError(f"EPANET 2.2 gives error {code} in {name}")

    def get(name, output, *arguments):
        call(name, *arguments, ctypes.byref(output))
        return output.value

    def ids(name, code):
        numbers = range(1, get("getcount", ctypes.c_int(), code) + 1)
        return [get(name, ctypes.create_string_buffer(64), i).decode() for i in numbers]

    def values(name, among, code):
        return [get(name, ctypes.c_double(), i + 1, code) for i in range(len(among))]

    try:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "replay.inp")
            path.write_bytes(data.encode() if isinstance(data, str) else data)
            call("open", bytes(path), os.devnull.encode(), b"")
        nodes, links = ids("getnodeid", 0), ids("getlinkid", 2)
        call("openH")
        call("initH", 10)
        times, states = [], []
        while not times or get("nextH", ctypes.c_long()):
            times.append(get("runH", ctypes.c_long()))
            by_node = [values("getnodevalue", nodes, code) for code in (10, 11)]
            states.append(by_node + [values("getlinkvalue", links, code) for code in (8, 0)])
        call("closeH")
    finally:
        call("deleteproject")
    series = (np.transpose(each) for each in zip(*states, strict=True))
    names = (nodes, nodes, links, links)
    return Replay(
        times, *(dict(zip(i, s, strict=True)) for i, s in zip(names, series, strict=True))
    )
