"""The polygons must hold the true curves, or no bound is sound."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

from wdnopt_core import HeadLoss
from wdnopt_exact.model.curves import Curves, outline, turbulent_from

ROUGHNESS = {
    "hazen_williams": (80, 150),
    "darcy_weisbach": (1e-6, 3e-3),
    "chezy_manning": (0.009, 0.016),
}
ONE = np.zeros(1, np.intp)


@st.composite
def pipes(draw):
    """A curve, a range of flow on it, and the core's own formula for its loss."""
    formula = HeadLoss(draw(st.sampled_from(list(ROUGHNESS))))
    diameter, minor = draw(st.floats(0.03, 1)), draw(st.sampled_from([0, 5, 200]))
    roughness = draw(st.floats(*ROUGHNESS[formula.formula]))
    high = diameter**2 * 10 ** draw(st.floats(-2.5, 0.5))
    low = high * draw(st.sampled_from([0, 0.1, 0.6, 0.99, 1 - 1e-6]))
    turbulent = turbulent_from(formula, diameter)
    low = max(low, turbulent) if high > turbulent else low
    parts = (
        formula.resistance(500, diameter, roughness),
        formula.minor_resistance(diameter, minor),
        diameter,
        roughness,
        high > turbulent,
    )
    curves = Curves(formula, *map(np.atleast_1d, parts))
    return curves, low, high, lambda flow: formula.loss(flow, 500, diameter, roughness, minor)


@given(pipes())
def test_every_point_of_a_curve_is_a_mean_of_its_corners_with_no_more_power(pipe):
    curves, low, high, true_loss = pipe
    ends = np.array([low]), np.array([high])
    corners = outline(curves, ONE, ends, tuple(curves.loss(ONE, end) for end in ends))
    most = true_loss(high)
    means = [np.ones(len(corners.flow)), corners.flow / high, corners.loss / most]
    for flow in low + (high - low) * np.array([0.003, 0.04, 0.3, 0.55, 0.97]):
        point = [1, flow / high, true_loss(flow) / most]
        found = linprog(corners.power / (high * most), A_eq=means, b_eq=point)
        assert found.success
        assert found.fun <= point[1] * point[2] + 1e-7


@given(pipes())
def test_the_flows_for_a_loss_bracket_the_true_one(pipe):
    curves, low, high, true_loss = pipe
    flows = np.linspace(low, high, 20)
    least, most = curves.flow_between(ONE, true_loss(flows))
    assert (least <= flows * (1 + 1e-12)).all()
    assert (most >= flows * (1 - 1e-12)).all()
