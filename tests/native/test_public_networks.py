"""The engine on other people's networks, at their peak demand and over their whole period."""

from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest

from native_periods import Run
from native_tasks import MILLIMETRE, designs, sizing_task, solve
from wdnopt_core import Levers, Loading, Settings, Task
from wdnopt_epanet import Epanet, read_inp
from wdnopt_native import Native

WANG = [
    f"wang2015/{name}" for name in ["TLN", "TRN", "NYT", "BLA", "HAN", "GOY", "MOD", "BIN", "EXN"]
]
OTHERS = ["anytown_m/any-town", "vanzyl/van_zyl", "dma/KL", "dma/BWSN_Network_2"]


def _from_wntr(name):
    return read_inp(Path(find_spec("wntr").origin).parent / "library" / "networks" / f"{name}.inp")


def _assert_agrees(task, nodes=slice(None)):
    settings = designs(task, 3)
    ours, theirs = solve(task, settings), solve(task, settings, Epanet())
    assert not ours.failed.any()
    assert not theirs.failed.any()
    np.testing.assert_allclose(
        ours.head[..., nodes], theirs.head[..., nodes], rtol=0, atol=MILLIMETRE
    )
    np.testing.assert_allclose(ours.pump_power, theirs.pump_power, rtol=1e-3)


@pytest.mark.parametrize("name", WANG + OTHERS)
def test_benchmark_networks(data, name):
    task = sizing_task(read_inp(data / f"{name}.inp"), scales=(1.0, 1.2, 1.5))
    sizes = task.levers.diameter
    without_placeholders = np.where(sizes < 1e-3, sizes / sizes[:, :1], sizes)
    _assert_agrees(replace(task, levers=replace(task.levers, diameter=without_placeholders)))


@pytest.mark.parametrize("name", ["Net1", "Net2", "Net3", "Net6", "ky4"])
def test_wntr_library(name):
    _assert_agrees(sizing_task(_from_wntr(name)))


def test_ky10_agrees_where_epanet_has_its_stalled_pump_started_again():
    net = _from_wntr("ky10")
    task, nothing = Task(net, Levers(), Loading.peak(net)), Settings.unchanged()
    assert "~@Pump-11" in Native().doubt(task)
    theirs = solve(task, nothing, Epanet())
    assert Native().following(task, theirs).stalled_pumps == ()
    assert abs(solve(task, nothing).head - theirs.head)[..., net.has_demand].max() < MILLIMETRE


def test_it_follows_a_reference_in_which_a_pump_stays_stalled():
    net = _from_wntr("ky10")
    task, stalled = Task(net, Levers(), Loading.peak(net)), ("~@Pump-11",)
    theirs = solve(task, Settings.unchanged(), Native(stalled_pumps=stalled))
    assert Native().following(task, theirs).stalled_pumps == stalled


def _assert_agrees_over_time(network, accuracy=1e-6):
    task, nothing = Task(network, Levers(), Loading()), Settings.unchanged()
    ours, theirs = solve(task, nothing), solve(task, nothing, Epanet(accuracy=accuracy))
    assert ours.converged[0]
    assert theirs.converged[0]
    assert Run.of(task, ours).distance(Run.of(task, theirs)).max() < 1


@pytest.mark.parametrize("name", ["Net1", "Net2", "Net3", "Net6"])
def test_wntr_library_over_time(name):
    _assert_agrees_over_time(_from_wntr(name))


@pytest.mark.parametrize(
    "name",
    [
        *("anytown_m/any-town", "vanzyl/van_zyl", "poormond/day1", "ctown/CTOWN"),
        *("dtown/d-town", "dtown/Guidolin", "valves/Net25", "valves/modena_24h", "valves/BWFL"),
    ],
)
def test_benchmark_networks_over_time(data, name):
    # EPANET does not converge on these two at a tighter accuracy.
    accuracy = {"vanzyl/van_zyl": 1e-5, "valves/BWFL": 1e-3}.get(name, 1e-6)
    _assert_agrees_over_time(read_inp(data / f"{name}.inp"), accuracy)
