import pytest
from hypothesis import given
from hypothesis import strategies as st

from networks import inp, network, replay

ROUGHNESS = {"H-W": 110, "D-W": 0.5, "C-M": 0.012}


@pytest.mark.parametrize("formula", ROUGHNESS)
@given(flow=st.sampled_from([0.02, 0.09, 0.12, 0.15, 0.5, 3]), minor_loss=st.integers(0, 20))
def test_head_loss_is_epanets_from_laminar_to_turbulent(formula, flow, minor_loss):
    text = inp(
        junctions=[f"a 0 {flow}"],
        reservoirs=["r 500"],
        pipes=[f"p r a 900 50 {ROUGHNESS[formula]} {minor_loss}"],
        options=["Units LPS", f"Headloss {formula}"],
    )
    read = network(text)
    links = read.links
    loss = read.head_loss.loss(
        flow / 1000, links.length, links.diameter, links.roughness, links.minor_loss
    )
    assert loss[0] == pytest.approx(500 - replay(text, 1e-8).head["a"][0], rel=1e-5)
