"""Networks for tests, and a second opinion from EPANET that shares no code with the product."""

import os
import tempfile
from dataclasses import dataclass
from pathlib import Path

import epanet
import numpy as np

from wdnopt_core import Source
from wdnopt_epanet import InpFormat

ROOT = Path(__file__).parents[2]
SPECS = ROOT / "specs"

_NODE_SECTIONS = ("title", "junctions", "reservoirs", "tanks")
_ROUGHNESS = {"H-W": (80, 150), "D-W": (0.01, 2), "C-M": (0.009, 0.016)}


def inp(**sections):
    """`inp(junctions=["a 10 5"], ...)`: text in L/s unless `options` says otherwise."""
    sections.setdefault("options", ["Units LPS"])
    # EPANET needs its nodes before the links that join them.
    ordered = sorted(sections.items(), key=lambda pair: pair[0] not in _NODE_SECTIONS)
    blocks = ("\n".join([f"[{name.upper()}]", *lines]) for name, lines in ordered)
    return "\n\n".join([*blocks, "[END]\n"])


def network(text, name="test.inp"):
    return InpFormat().read(Source(name, text.encode() if isinstance(text, str) else text))


def random_inp(seed, junctions=8, loops=3, sources=1, formula="H-W", minor_losses=False):
    """A connected network in L/s: a random tree with extra pipes, some of them parallel."""
    rng = np.random.default_rng(seed)
    ends = [(f"j{rng.integers(i)}", f"j{i}") for i in range(1, junctions)]
    ends += [(f"r{i}", f"j{rng.integers(junctions)}") for i in range(sources)]
    ends += [[f"j{i}" for i in rng.choice(junctions, 2, replace=False)] for _ in range(loops)]
    return inp(
        junctions=[
            f"j{i} {rng.uniform(0, 20):.1f} {rng.uniform(1, 12):.2f}" for i in range(junctions)
        ],
        reservoirs=[f"r{i} {rng.uniform(65, 75):.1f}" for i in range(sources)],
        pipes=[
            f"p{i} {' '.join(rng.permutation(pair))} {rng.integers(100, 1200)} "
            f"{rng.choice([150, 200, 300])} {rng.uniform(*_ROUGHNESS[formula]):.3f} "
            f"{rng.uniform(0, 8) * minor_losses:.1f}"
            for i, pair in enumerate(ends)
        ],
        options=["Units LPS", f"Headloss {formula}"],
    )


@dataclass
class Replay:
    """By id, one value for each time step, in the file's own units."""

    times: list
    head: dict
    pressure: dict
    flow: dict
    diameter: dict


def replay(data, accuracy=None):
    """Run a file's bytes or text through the toolkit's own Python binding."""
    _, project = epanet.EN_createproject()

    def call(name, *arguments):
        code, *values = getattr(epanet, f"EN_{name}")(project, *arguments)
        assert code < 100, f"EPANET error {code} in {name}"
        return values[0] if values else None

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "replay.inp")
        path.write_bytes(data.encode() if isinstance(data, str) else data)
        call("open", str(path), os.devnull, "")
    if accuracy:
        call("setoption", 1, accuracy)
    nodes = [call("getnodeid", i + 1) for i in range(call("getcount", 0))]
    links = [call("getlinkid", i + 1) for i in range(call("getcount", 2))]
    call("openH")
    call("initH", 10)
    times, states = [], []
    while not times or call("nextH"):
        times.append(call("runH"))
        by_node = [call("getnodevalues", code) for code in (10, 11)]
        states.append(by_node + [call("getlinkvalues", code) for code in (8, 0)])
    call("deleteproject")
    series = (np.transpose(values) for values in zip(*states, strict=True))
    ids = (nodes, nodes, links, links)
    return Replay(times, *(dict(zip(i, s, strict=True)) for i, s in zip(ids, series, strict=True)))
