"""Cassiolato's (2019) model in pyomo.gdp: one disjunction for each pipe, one disjunct a size.

His disjuncts set a diameter and a roughness, which then enter the head-loss formula. Here they set
the resistance r itself, so every disjunct is linear and its convex hull is exact:

    q = q⁺ − q⁻,   H(i) − H(j) = h⁺ − h⁻,   φ = (q⁺)^n − (q⁻)^n,   a binary lets only q⁺ or q⁻ flow

    for one size k of each pipe a:
        h⁺ − h⁻ = r(a,k) φ
        qmin(a,k) ≤ q⁺ + q⁻,   q⁺, q⁻ ≤ qmax(a,k)
        tangents ≤ h± ≤ chord, of that size's curve

Minor losses add a similar term in the squares. Heads at nodes take the place of his sums round
loops, so several sources need nothing more.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.gdp import Disjunct, Disjunction

from wdnopt_core import Ints
from wdnopt_exact.model.box import Box
from wdnopt_exact.model.pipework import Pipework

# Each arc's flow is measured in this share of its greatest, so that solvers' absolute tolerances
# mean little even for the narrowest size.
_FLOW_UNIT = 0.01
_PLAY = 1e-6


class Formulation:
    """Every limit on a variable comes from the box, and every big M from those limits."""

    def __init__(self, box: Box) -> None:
        self._box, self._works = box, box.works
        self._low, self._high = box.flows()
        self._unit = _FLOW_UNIT * np.maximum(np.maximum(-self._low, self._high), 1e-6)
        self.model = model = pyo.ConcreteModel("pipe sizing")
        model.nodes = pyo.RangeSet(0, len(box.works.demand) - 1)
        model.arcs = pyo.RangeSet(0, len(box.works.arcs) - 1)
        model.pipes = pyo.RangeSet(0, len(box.works.sizes) - 1)
        model.options = pyo.Set(initialize=[*map(tuple, np.argwhere(box.options()).tolist())])
        names = dict(enumerate(_arc_names(box.works)))
        model.arc_name = pyo.Param(model.arcs, initialize=names, within=pyo.Any)
        self._add_flows()
        self._add_heads()
        self._add_sizes()

    def _add_flows(self) -> None:
        """Flow is forward less backward, since |q| is not in every solver's language."""
        model, works = self.model, self._works
        low, high = (self._low / self._unit).tolist(), (self._high / self._unit).tolist()
        n = works.curves.formula.exponent

        def signed_power(flow: float, exponent: float) -> float:
            return float(np.sign(flow) * abs(flow) ** exponent)

        model.flow_unit = pyo.Param(model.arcs, initialize=dict(enumerate(self._unit.tolist())))
        model.forward = pyo.Var(model.arcs, bounds=lambda _, a: (max(low[a], 0), max(high[a], 0)))
        model.backward = pyo.Var(
            model.arcs, bounds=lambda _, a: (max(-high[a], 0), max(-low[a], 0))
        )
        model.flow = pyo.Expression(
            model.arcs, rule=lambda m, a: m.flow_unit[a] * (m.forward[a] - m.backward[a])
        )
        model.either_way = pyo.Set(initialize=[a for a in model.arcs if low[a] < 0 < high[a]])
        model.is_forward = pyo.Var(model.either_way, domain=pyo.Binary)
        model.direction = pyo.ConstraintList()
        for a in model.either_way:
            model.direction.add(model.forward[a] <= high[a] * model.is_forward[a])
            model.direction.add(model.backward[a] <= -low[a] * (1 - model.is_forward[a]))

        model.powers = pyo.Set(initialize=sorted({n, 2.0} if works.curves.minor.any() else {n}))
        model.power = pyo.Var(
            model.arcs,
            model.powers,
            bounds=lambda _, a, p: (signed_power(low[a], p), signed_power(high[a], p)),
        )
        model.power_law = pyo.Constraint(
            model.arcs, model.powers,
            rule=lambda m, a, p: m.power[a, p] == m.forward[a] ** p - m.backward[a] ** p,
        )  # fmt: skip

        inflow: defaultdict[int, Any] = defaultdict(float)
        for a, (start, end) in enumerate(
            zip(works.start.tolist(), works.end.tolist(), strict=True)
        ):
            inflow[start] -= model.flow[a]
            inflow[end] += model.flow[a]
        scale = 1 / float(self._unit.max())
        model.continuity = pyo.Constraint(
            [node for node in sorted(inflow) if not works.is_source[node]],
            rule=lambda _, node: scale * inflow[node] == scale * float(works.demand[node]),
        )

    def _add_heads(self) -> None:
        model, works, box = self.model, self._works, self._box
        low, high = ((side + works.datum).tolist() for side in box.heads)
        least, most = (side.tolist() for side in box.drops())
        model.head = pyo.Var(model.nodes, bounds=lambda _, node: (low[node], high[node]))
        model.fall = pyo.Var(model.arcs, bounds=lambda _, a: (0, max(most[a] + _PLAY, 0)))
        model.rise = pyo.Var(model.arcs, bounds=lambda _, a: (0, max(_PLAY - least[a], 0)))
        model.energy = pyo.Constraint(
            model.arcs,
            rule=lambda m, a: (
                m.fall[a] - m.rise[a] == m.head[works.start[a]] - m.head[works.end[a]]
            ),
        )
        if not works.shut.any():
            for a in model.either_way:
                model.direction.add(model.fall[a] <= model.fall[a].ub * model.is_forward[a])
                model.direction.add(model.rise[a] <= model.rise[a].ub * (1 - model.is_forward[a]))

    def _add_sizes(self) -> None:
        model, works, box = self.model, self._works, self._box
        model.size = Disjunct(model.options)
        for pipe, option in model.options:
            model.size[pipe, option].holds = pyo.ConstraintList()
        by_option = box.arc * works.cost.shape[1] + works.option[box.pieces]
        for rows in np.split(np.arange(len(by_option)), np.flatnonzero(np.diff(by_option)) + 1):
            piece = box.pieces[rows[0]]
            size = model.size[works.variable[works.arc[piece]], works.option[piece]]
            for relation in self._hydraulics(rows):
                size.holds.add(relation)
        by_pipe: defaultdict[int, list[Any]] = defaultdict(list)
        for pipe, option in model.options:
            by_pipe[pipe].append(model.size[pipe, option])
        model.choice = Disjunction(model.pipes, rule=lambda _, pipe: by_pipe[pipe])
        model.cost = pyo.Objective(
            expr=works.fixed_cost
            + sum(
                float(works.cost[at]) * model.size[at].binary_indicator_var for at in model.options
            )
        )

    def _hydraulics(self, rows: Ints) -> Iterator[Any]:
        """What one option asks of one arc, from that option's pieces in the box."""
        model, works, box = self.model, self._works, self._box
        piece, signs = box.pieces[rows[0]], works.sign[box.pieces[rows]]
        a, unit = int(works.arc[piece]), float(self._unit[works.arc[piece]])
        low, high = box.low[rows] / unit, box.high[rows] / unit
        ways = ((1, model.forward[a], model.fall[a]), (-1, model.backward[a], model.rise[a]))
        for sign, flow, _ in ways:
            if flow.ub > 0:
                yield flow <= float(high[signs == sign].max(initial=0))
        if low.min() > 0:
            yield model.forward[a] + model.backward[a] >= float(low.min())
        if works.shut[piece]:
            return
        n = works.curves.formula.exponent
        resistance = float(works.curves.resistance[piece]) * unit**n
        loss = resistance * model.power[a, n]
        if minor := float(works.curves.minor[piece]):
            loss += minor * unit**2 * model.power[a, 2.0]
        # Scaled so that no coefficient exceeds 1, which keeps each M small.
        yield (model.fall[a] - model.rise[a] - loss) / max(resistance, 1) == 0
        for row, sign in zip(rows, signs, strict=True):
            _, flow, lost = ways[int(sign < 0)]
            yield from self._enclosure(row, unit * flow, lost, from_rest=len(rows) > 1)

    def _enclosure(self, row: int, flow: Any, lost: Any, *, from_rest: bool) -> Iterator[Any]:
        """Tangents and a chord of one size's curve. They add nothing but a tighter relaxation."""
        curves, piece = self._works.curves, self._box.pieces[[row]]
        at = np.linspace(0 if from_rest else self._box.low[row], self._box.high[row], 5)
        losses, slopes = curves.loss(piece, at).tolist(), curves.slope(piece, at).tolist()
        if at[-1] - at[0] > 1e-6:
            for knot in (1, 2, 4) if from_rest else (0, 1, 2, 4):
                yield lost >= losses[knot] + slopes[knot] * (flow - float(at[knot]))
            chord = (losses[-1] - losses[0]) / float(at[-1] - at[0])
            yield lost <= losses[0] + chord * (flow - float(at[0])) + _PLAY


def _arc_names(works: Pipework) -> Iterator[str]:
    ids, cases = works.context.network.links.ids, works.context.loading.cases
    for arc in works.arcs:
        yield f"{' + '.join(ids[link] for link in arc.links)}, {cases[arc.case].name}"
