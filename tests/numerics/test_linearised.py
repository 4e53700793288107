"""The adjoint of the linearised network, against central differences in EPANET."""

import numpy as np
import pytest

from networks import inp, network, replay
from wdnopt_core import Batch, Case, Designs, Levers, Loading, Settings, Task
from wdnopt_epanet import Epanet
from wdnopt_numerics.linearised import LinearisedNetwork

CURVES = (
    ["h 60 45"],
    ["h 0 60", "h 60 45", "h 100 15"],
    ["h 10 58", "h 40 52", "h 80 38", "h 140 5"],
)


def zones(seed, demand=None, length=None, setting=0.0):
    """A pumped zone with a tank, and a lower one behind a PRV. A PSV or an FCV joins them too."""
    rng = np.random.default_rng(seed)
    junctions, pipes = [], []
    for zone, ground in (("u", 20), ("v", 0)):
        for i in range(6):
            name, drawn = f"{zone}{i}", rng.uniform(2, 6)
            drawn += demand[1] if demand and demand[0] == name else 0
            junctions.append(f"{name} {ground + rng.uniform(0, 5):.1f} {drawn:.6f}")
        ends = [(rng.integers(i), i) for i in range(1, 6)] + [(0, 5), (1, 4)]
        for number, (start, end) in enumerate(ends):
            name, metres = f"{zone}p{number}", rng.uniform(300, 900)
            metres *= length[1] if length and length[0] == name else 1
            size, loss = rng.choice([100, 150, 200]), rng.uniform(0, 3)
            pipes.append(f"{name} {zone}{start} {zone}{end} {metres:.5f} {size} 110 {loss:.1f}")
    second = ("FCV 4", "PSV 36", "TCV 9000")[seed % 3]
    return inp(
        junctions=[*junctions, "bypass 10 0"],
        reservoirs=["river 20"],
        tanks=["tank 58 3 0 6 10 0"],
        pipes=[*pipes, "riser u3 tank 900 150 110", "tail bypass v4 4000 80 100"],
        pumps=["pump river u0 HEAD h"],
        curves=CURVES[seed // 3 % 3],
        valves=[f"prv u2 v0 150 PRV {30 + setting} 0", f"other u5 bypass 100 {second} 0"],
        emitters=[f"u1 {rng.uniform(0.1, 0.5):.3f}", f"v3 {rng.uniform(0.1, 0.5):.3f}"],
        options=["Units LPS", "Accuracy 0.00001", f"Emitter Exponent {(0.5, 1.1)[seed % 2]}"],
    )


def solved_batch(net):
    task = Task(net, Levers(), Loading((Case.at(net),)))
    designs, simulator = Designs(Settings.unchanged(), np.zeros(1)), Epanet().prepare(task)
    solved = simulator.run(designs.settings)
    simulator.close()
    return Batch(task, designs.settings.pipe_option, designs, solved)


def slope(seed, ids, step, **low_and_high):
    ((key, pair),) = low_and_high.items()
    low, high = (replay(zones(seed, **{key: each}), accuracy=1e-8).head for each in pair)
    return np.array([(high[name][0] - low[name][0]) / step for name in ids])


@pytest.mark.parametrize("seed", range(18))
def test_the_adjoint_agrees_with_finite_differences(seed):
    net = network(zones(seed))
    batch = solved_batch(net)
    linearised, solved = LinearisedNetwork(batch), batch.hydraulics
    found, ids = linearised.sensitivity(np.eye(len(net.nodes))), net.nodes.ids

    for node in ("u1", "u4", "v2", "v5"):
        expected = slope(seed, ids, 2e-5, demand=((node, -0.01), (node, 0.01)))
        assert found.to_demand[net.nodes.index(node)] == pytest.approx(expected, rel=0.01, abs=0.5)
    for name in ("up0", "up5", "vp0", "vp3"):
        pipe, links = net.links.index(name), net.links
        sizes = links.length[pipe], links.diameter[pipe], links.roughness[pipe]
        friction = net.head_loss.loss(solved.flow[0, 0, pipe], *sizes)
        expected = slope(seed, ids, 0.02, length=((name, 0.99), (name, 1.01)))
        assert found.to_loss[pipe] * friction == pytest.approx(expected, rel=0.01, abs=2e-3)
    expected = slope(seed, ids, 0.02, setting=(-0.01, 0.01))
    assert found.to_setting[net.links.index("prv")] == pytest.approx(expected, abs=5e-3)


@pytest.mark.parametrize("seed", range(6))
def test_the_derivatives_of_flows_agree_too(seed):
    net = network(zones(seed))
    metered = ["pump", "prv", "up0", "riser"]
    weights = 1.0 * (np.arange(len(net.links))[:, None] == net.links.indices(metered))
    linearised = LinearisedNetwork(solved_batch(net))
    found = linearised.sensitivity(np.zeros((len(net.nodes), len(metered))), weights)
    low, high = (replay(zones(seed, demand=("v2", d)), accuracy=1e-8).flow for d in (-0.01, 0.01))
    expected = [(high[name][0] - low[name][0]) / 0.02 for name in metered]
    assert found.to_demand[net.nodes.index("v2")] == pytest.approx(expected, abs=5e-3)
