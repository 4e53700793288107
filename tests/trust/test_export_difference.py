"""Comparing a design's own run with that of its exported file."""

from dataclasses import replace

import pytest

from networks import inp, network
from wdnopt_core import Loading
from wdnopt_core.cli.inspection import solved_by_reference
from wdnopt_core.runtime.confirming.export import difference
from wdnopt_epanet import Epanet


@pytest.mark.parametrize(("flow", "differs"), [(1e-9, False), (1e-3, True)])
def test_a_node_that_only_a_trace_of_flow_reaches_has_no_head_to_compare(flow, differs):
    town = network(
        inp(
            junctions=["a 0 5", "stub 0 0"],
            reservoirs=["r 60"],
            pipes=["ra r a 500 200 130"],
            pumps=["p a stub POWER 5"],
        )
    )
    run = solved_by_reference(town, Loading.peak(town))
    flows, heads = run.hydraulics.flow.copy(), run.hydraulics.head.copy()
    flows[..., town.links.index("p")] = flow
    heads[..., town.nodes.index("stub")] += 20
    design = replace(run, solved=replace(run.hydraulics, flow=flows))
    other = replace(run, solved=replace(run.hydraulics, head=heads))
    assert (difference(design, other, Epanet().replay(town.source)) is not None) == differs
