"""Which single fault best explains the errors, beside many small changes.

Each is a score test in the linearised model, with all the small changes integrated out.
"""

from dataclasses import dataclass

import numpy as np

from wdnopt_calibration.fitting.faults import KINDS, Fault, can_throttle
from wdnopt_calibration.fitting.model import Solution
from wdnopt_core import Floats, Ints
from wdnopt_numerics.least_squares import GaussianPosterior

_OF_A_JUNCTION = 0.15
"""The standard deviation of each junction's own demand, as a share. It is not fitted."""
_ALIKE = 0.998


@dataclass(frozen=True, eq=False)
class Scores:
    """Each array is by fault."""

    gain: Floats
    """How much it lowers the sum of squares: twice the logarithm of its likelihood ratio."""
    size: Floats
    first: Ints
    """The place among the solution's times at which it begins."""


class Screening:
    """Faults that the model already holds keep their place, and their size is free."""

    def __init__(self, solution: Solution, weights: Floats) -> None:
        model, network = solution.model, solution.batch.network
        self._solution, self.weights = solution, weights
        survey, self._links = model.survey, np.flatnonzero(can_throttle(network))
        self._nodes = np.flatnonzero(network.nodes.is_junction)
        self._loggers = np.flatnonzero(~survey.is_flow)
        places = zip(KINDS, (self._links, self._nodes, self._loggers), strict=True)
        self.faults = [Fault(kind, place) for kind, own in places for place in own.tolist()]

        jacobian = (solution.jacobian() * weights[..., None]).reshape(weights.size, len(solution.x))
        count = len(solution.x) - len(model.faults)
        self._fitted = jacobian[:, :count] @ solution.x[:count]
        jacobian[:, :count] *= model.parameters.spreads(solution.x[:count])
        demand = solution.batch.hydraulics.demand[0][:, None, network.has_demand]
        by_junction = solution.to_demand[..., network.has_demand] * demand * weights[..., None]
        self.posterior = GaussianPosterior(
            np.hstack([jacobian, _OF_A_JUNCTION * by_junction.reshape(weights.size, -1)])
        )
        self.misfit = self.misfit_of(solution.errors)
        """The sum of squares that small changes leave."""
        self.readings = int(np.count_nonzero(weights))

    def misfit_of(self, errors: Floats) -> float:
        """Of other errors at the same values, as with a fault added."""
        return self.posterior.misfit(self._unexplained(errors))

    def scores(self, firsts: Ints) -> Scores:
        """Each fault at its best size, and at the best of these times to begin."""
        shape, basis = self.weights.shape, self.posterior.basis
        y = self._unexplained(self._solution.errors)
        left, basis = (
            (y - basis @ (y @ basis)).reshape(shape),
            basis.reshape(*shape, -1 if basis.size else 0),
        )
        count = len(self.faults)
        match, energy, absorbed = (
            np.zeros(count),
            np.zeros(count),
            np.zeros((basis.shape[2], count)),
        )
        best = Scores(np.zeros(count), np.zeros(count), np.zeros(count, np.intp))
        has_any_sign = np.arange(count) >= count - len(self._loggers)
        for step in range(shape[0] - 1, int(firsts.min()) - 1, -1):
            signatures = self._signatures(step)
            match += left[step] @ signatures
            energy += np.square(signatures).sum(axis=0)
            absorbed += basis[step].T @ signatures
            if step in firsts:
                precision = np.maximum(
                    energy - np.square(absorbed).sum(axis=0), 1e-9 * energy + 1e-30
                )
                size = np.where(has_any_sign | (match < 0), -match / precision, 0)
                is_better = (gain := size**2 * precision) > best.gain
                best.gain[is_better], best.size[is_better] = gain[is_better], size[is_better]
                best.first[is_better] = step
        return best

    def alike(self, fault: Fault, least_cosine: float = _ALIKE) -> list[Fault]:
        """Those of its kind whose effect on the sensors has the same shape, such as in series."""
        solution, weights = self._solution, self.weights[..., None]
        if fault.kind == "logger":
            return []
        places = self._links if fault.kind == "valve" else self._nodes
        effects = (solution.to_loss if fault.kind == "valve" else solution.to_demand)[..., places]
        effects = (effects * weights).reshape(self.weights.size, len(places))
        own = effects[:, np.searchsorted(places, fault.place)]
        lengths = np.linalg.norm(effects, axis=0) * np.linalg.norm(own) + 1e-300
        cosine = np.abs(own @ effects) / lengths
        order = np.argsort(-cosine, kind="stable")[: np.count_nonzero(cosine > least_cosine)]
        return [
            Fault(fault.kind, place) for place in places[order].tolist() if place != fault.place
        ]

    def _unexplained(self, errors: Floats) -> Floats:
        """The weighted errors as they would be, to first order, had nothing been fitted."""
        weighted = np.where(self.weights > 0, errors * self.weights, 0)
        return np.asarray(weighted.ravel() - self._fitted)

    def _signatures(self, step: int) -> Floats:
        """By sensor and fault, at one time."""
        solution, links, nodes = self._solution, self._links, self._nodes
        columns = [
            solution.to_loss[step][:, links] * solution.velocity_head[step, links],
            solution.to_demand[step][:, nodes] * solution.leak_flow[step, nodes],
            np.eye(self.weights.shape[1])[:, self._loggers],
        ]
        return np.asarray(np.hstack(columns) * self.weights[step, :, None])


def least_gain(faults: int) -> float:
    """What a fault must gain, so that noise alone gives one in about a thousand studies."""
    return float(2 * np.log(1000 * faults))
