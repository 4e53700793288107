import numpy as np
from pydantic import Field

from wdnopt_core import (
    DAY,
    Bools,
    Case,
    Evaluator,
    Floats,
    Hydraulics,
    LinkKind,
    Settings,
    Simulator,
    Task,
)


class MyEvaluatorEvaluator(Evaluator):
    """Newton's method with dense matrices, for small networks of plain pipes."""

    name = "my_evaluator"

    iterations: int = Field(default=50, ge=1)
    """A candidate that needs more has failed."""

    def refusal(self, task: Task) -> str | None:
        network = task.network
        if task.loading.extended:
            return "it solves steady cases only"
        for link in np.flatnonzero((network.links.kind != LinkKind.PIPE) | network.links.leaks):
            return f"link {network.links.ids[link]} is not a plain pipe"
        if network.controls or network.pressure_driven or network.nodes.emitter.any():
            return "it has no controls, emitters or pressure-driven demand"
        return None

    def prepare(self, task: Task) -> Simulator:
        return _Newton(task, self.iterations)


class _Newton(Simulator):
    batch_size = 16
    rate = 1000.0

    def __init__(self, task: Task, iterations: int) -> None:
        self._task, self._iterations = task, iterations
        links, nodes = task.network.links, np.eye(len(task.network.nodes))
        self._drop = nodes[links.start] - nodes[links.end]  # Times the heads: each link's loss.

    def run(self, settings: Settings) -> Hydraulics:
        network, levers, cases = self._task.network, self._task.levers, self._task.loading.cases
        by_step = (len(settings), len(cases))
        head = np.full((*by_step, len(network.nodes)), np.nan)
        flow = np.full((*by_step, len(network.links)), np.nan)
        for candidate, step in np.ndindex(by_step):
            case, chosen = cases[step], (range(len(levers.pipes)), settings.pipe_option[candidate])
            diameter, roughness = network.links.diameter.copy(), network.links.roughness.copy()
            is_open = case.is_open.copy()
            diameter[levers.pipes] = levers.diameter[chosen]
            roughness[levers.pipes] = levers.roughness[chosen]
            is_open[levers.pipes] = levers.is_open[chosen]
            if solved := self._solve(case, diameter, roughness, is_open & ~case.out_of_service):
                head[candidate, step], flow[candidate, step] = solved
        return Hydraulics(
            head=head,
            flow=flow,
            demand=np.broadcast_to([case.demand for case in cases], head.shape),
            leakage=np.zeros_like(head),
            pump_power=np.zeros((*by_step, 0)),
            time=np.broadcast_to([float(case.time) for case in cases], by_step),
            duration=np.full(by_step, DAY / len(cases)),
            converged=np.asarray(np.isfinite(head).all(axis=(1, 2))),
            unserved=np.zeros(len(settings)),
        )

    def _solve(
        self, case: Case, diameter: Floats, roughness: Floats, is_open: Bools
    ) -> tuple[Floats, Floats] | None:
        """Heads and flows; None if a node is cut off, or if the iteration does not settle."""
        network, drop = self._task.network, self._drop
        links, formula, free = network.links, network.head_loss, network.nodes.is_junction
        head, flow = case.head.copy(), 0.01 * is_open
        for _ in range(self._iterations):
            size = np.maximum(np.abs(flow), 1e-8)
            loss = formula.loss(size, links.length, diameter, roughness, links.minor_loss)
            ease = is_open * size / (formula.exponent * loss)  # dQ/dh
            # With each loss linearised, flow = base + ease * (drop @ head), and junctions balance.
            base = flow - ease * loss * np.sign(flow)
            fixed = ease * (drop[:, ~free] @ head[~free])
            matrix = drop[:, free].T @ (ease[:, None] * drop[:, free])
            lacking = -case.demand[free] - drop[:, free].T @ (base + fixed)
            try:
                head[free] = np.linalg.solve(matrix, lacking)
            except np.linalg.LinAlgError:
                return None
            before, flow = flow, base + ease * (drop @ head)
            if np.abs(flow - before).max() < 1e-8:
                return head, flow
        return None
