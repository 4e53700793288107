"""What the linear programs of all boxes share: their rows, and the columns that are not corners."""

import numpy as np
from scipy.sparse import coo_array, csc_array

from wdnopt_core import Bools
from wdnopt_exact.model.pipework import Pipework

# What breaking a row by one unit costs, in cost units. Any value gives a sound bound.
_PENALTY = 1e5


class Template:
    """The shared columns are options, then heads, then breaches, which keep a program feasible.

    A `linked` variable has a column for each option, to which the weights in its arcs must add
    up. Any other has one arc, whose corners bear its cost. By default, as few as can be are linked.
    """

    def __init__(self, works: Pipework, linked: Bools | None = None) -> None:
        self.works = works
        self.linked = np.append((works.arc_count > 1 if linked is None else linked)[:-1], False)
        self.cost_unit = max(works.dearest - works.cheapest, 1.0) / len(works.sizes) / 10
        self.flow_unit = max(np.abs(works.demand).sum() / works.cases / 10, 1e-4)

        self._has_column = works.offered & self.linked[:, None]
        self.option_variable, self.option_number = np.nonzero(self._has_column)
        self.option_group = len(works.arcs) + np.cumsum(self.linked)[self.option_variable] - 1
        self.option_cost = works.cost[self._has_column] / self.cost_unit
        self._lay_rows()
        self.shared = self._shared_columns()

    def _lay_rows(self) -> None:
        works, is_link = self.works, self._has_column[self.works.variable]
        self.groups = len(works.arcs) + int(self.linked.sum())
        """The first rows each make one group of weights add up to 1."""
        counts = [self.groups, len(works.demand), len(works.arcs), works.cases, is_link.sum()]
        self.budget = int(sum(counts))
        """The last row adds up the cost, for when something else is minimised."""
        _, self.balance, self.drop, self.energy, self._links = np.split(
            np.arange(self.budget), np.cumsum(counts[:-1])
        )
        self.link = np.zeros(is_link.shape, np.intp)
        """By arc and option: the row that ties its weights to the option's column."""
        self.link[is_link] = self._links

        self.upper = np.zeros(self.budget + 1)
        self.upper[: self.groups] = 1
        self.upper[self.balance] = works.demand / self.flow_unit
        self.lower = self.upper.copy()
        self.lower[[*self.energy, self.budget]] = -np.inf
        if not works.forest.chords:
            # With flows fixed it says nothing new, and would leave the prices of head arbitrary.
            self.upper[self.energy] = np.inf

    def _shared_columns(self) -> csc_array:
        works, options = self.works, np.arange(len(self.option_cost))
        option_column = np.cumsum(self._has_column).reshape(works.cost.shape) - 1
        heads = len(options) + np.arange(len(works.demand))
        soft = np.concatenate([self.balance[~works.is_source], self.drop, self.energy, self._links])
        breaches = heads[-1] + 1 + np.arange(2 * len(soft))
        self.breach_cost = np.full(len(breaches), _PENALTY)
        entries = [
            (self.option_group, options, 1.0),
            (self._links, option_column[works.variable][self._has_column[works.variable]], -1.0),
            (self.budget, options, self.option_cost),
            (self.drop, heads[works.start], -1.0),
            (self.drop, heads[works.end], 1.0),
            (self.energy[works.case_of_node], heads, works.demand / self.flow_unit),
            (np.tile(soft, 2), breaches, np.repeat([1.0, -1.0], len(soft))),
        ]
        triples = (np.broadcast_arrays(*entry) for entry in entries)
        rows, columns, values = map(np.concatenate, zip(*triples, strict=True))
        matrix = coo_array((values, (rows, columns)), (len(self.upper), breaches[-1] + 1)).tocsc()
        matrix.eliminate_zeros()
        return matrix
