"""Pipe sizing applied to one network."""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from wdnopt_core import (
    Batch,
    Bools,
    Choices,
    Description,
    Designs,
    Edits,
    InputError,
    Ints,
    Layer,
    Levers,
    Limit,
    Network,
    NewPipe,
    PipeChoices,
    PipeEdit,
    Plan,
    Search,
    Settings,
    Site,
    Space,
    listing,
    under,
)
from wdnopt_numerics.lookup import totals
from wdnopt_sizing.decisions import as_decision, find_option
from wdnopt_sizing.diagnosis import why_not
from wdnopt_sizing.options import FROM_CATALOGUE
from wdnopt_sizing.quantities import bill_of_quantities
from wdnopt_sizing.starts import starting_designs
from wdnopt_sizing.variables import Outcome, Variable

_MOST_ID_BYTES = 31


class WorksPlan(Plan):
    """Every possible duplicate is in the simulated network from the start, closed until chosen."""

    provides = frozenset({"pipe_sizes"})

    def __init__(
        self, site: Site, variables: list[Variable], fixed_costs: dict[int, float]
    ) -> None:
        self.given = given = site.network
        self.variables = variables
        self.fixed_costs = fixed_costs
        self.new_pipes = frozenset(
            given.links.ids[pipe] for v in variables if v.can("build") for pipe in v.pipes
        )
        self._twins = _twin_ids(
            given, [p for v in variables if v.can("duplicate") for p in v.pipes]
        )
        unbuilt = tuple(
            self._twin(pipe, self._as_it_is(pipe), is_open=False) for pipe in self._twins
        )
        self.network = site.edited(Edits(new_pipes=unbuilt)) if unbuilt else given

        sizes = np.array([len(variable.options) for variable in variables])
        self.space = Space(sizes, np.ones(len(sizes), np.bool_))
        width = int(sizes.max())
        costs = [
            [sum(outcome.cost for outcome in option) for option in v.options] for v in variables
        ]
        self._cost = np.array([_padded(row, width) for row in costs])
        carbon = [[sum(o.carbon for o in option) for option in v.options] for v in variables]
        self.carbon = np.array([_padded(row, width) for row in carbon])
        if self.carbon.any():
            self.provides |= {"carbon"}
        self._fixed_cost = math.fsum(fixed_costs.values())

        owners, ids, states = zip(*self._lever_rows(), strict=True)
        self._owner = np.array(owners)
        self._one_to_one = np.array_equal(self._owner, np.arange(len(sizes)))
        table = np.array([_padded(row, width) for row in states])
        diameter, roughness, is_open = (np.ascontiguousarray(table[..., i]) for i in range(3))
        self.levers = Levers(self.network.links.indices(ids), diameter, roughness, is_open > 0)

    def _lever_rows(self) -> Iterator[tuple[int, str, list[tuple[float, float, bool]]]]:
        """For each link that a variable changes: (diameter, roughness, is open) by option."""
        links = self.given.links
        for number, variable in enumerate(self.variables):
            optional = self._is_opened_by_work(variable)
            for pipe, outcomes in zip(
                variable.pipes, zip(*variable.options, strict=True), strict=True
            ):
                # A closed option borrows a real size, since the file's may be a placeholder.
                largest, present = outcomes[-1], self._as_it_is(pipe)
                own = [{"omit": largest, "duplicate": present}.get(o.action, o) for o in outcomes]
                if pipe not in self._twins or any(outcome != present for outcome in own):
                    opened = [
                        o.action != "omit" if optional else bool(links.is_open[pipe])
                        for o in outcomes
                    ]
                    yield (
                        number,
                        links.ids[pipe],
                        [(o.diameter, o.roughness, s) for o, s in zip(own, opened, strict=True)],
                    )
                if pipe in self._twins:
                    yield (
                        number,
                        self._twins[pipe],
                        [(o.diameter, o.roughness, o.action == "duplicate") for o in outcomes],
                    )

    def decode(self, choices: Choices) -> Designs:
        cost = totals(self._cost, choices) + self._fixed_cost
        settings = Settings(choices if self._one_to_one else choices[:, self._owner])
        if "carbon" not in self.provides:
            return Designs(settings, cost)
        return Designs(settings, cost, {"carbon": totals(self.carbon, choices)})

    def laid(self, choices: Choices) -> Bools:
        return self._is_laid[np.arange(len(self._owner)), choices[:, self._owner]]

    @cached_property
    def _is_laid(self) -> Bools:
        """By lever and option."""
        ids = self.network.links.ids
        row_of = {ids[pipe]: row for row, pipe in enumerate(self.levers.pipes)}
        is_laid = np.zeros(self.levers.is_open.shape, np.bool_)
        for variable in self.variables:
            for option, outcomes in enumerate(variable.options):
                for pipe, outcome in zip(variable.pipes, outcomes, strict=True):
                    if outcome.action in FROM_CATALOGUE:
                        is_laid[row_of[self._link_of(pipe, outcome)], option] = True
        return is_laid

    def price_table(self) -> PipeChoices:
        return PipeChoices(self._owner, self._cost, self._fixed_cost)

    def _chosen(self, choice: Choices) -> Iterator[tuple[int, Outcome]]:
        for variable, option in zip(self.variables, choice.tolist(), strict=True):
            yield from zip(variable.pipes, variable.options[option], strict=True)

    def decisions(self, choice: Choices) -> dict[str, Any]:
        return {
            self.given.links.ids[pipe]: as_decision(outcome)
            for pipe, outcome in self._chosen(choice)
        }

    def encode(self, decisions: Mapping[str, Any]) -> Choices:
        """A pipe that is not named stays as it is, where that is one of its options."""
        ids = self.given.links.ids
        decided = {ids[pipe] for variable in self.variables for pipe in variable.pipes}
        for name in decisions.keys() - decided:
            with under(name):
                self.given.links.index(name)
            raise InputError(
                f"pipe {name} is not one that this problem decides. Remove it.", place=(name,)
            )
        choice, missing = [], []
        for variable in self.variables:
            names = [ids[pipe] for pipe in variable.pipes]
            options: set[int | None] = {
                find_option(
                    decisions[name], [option[i] for option in variable.options], name, self.given
                )
                for i, name in enumerate(names)
                if name in decisions
            }
            if len(options) > 1:
                raise InputError(
                    f"the pipes {listing(names)} share one decision. Give them the same."
                )
            choice.append(options.pop() if options else self._present_option(variable))
            missing += names if choice[-1] is None else []
        if missing:
            raise InputError(
                f"the design says nothing of these pipes: {listing(missing)}. Add them."
            )
        return np.array(choice, dtype=np.int16)

    def edits(self, choice: Choices) -> Edits:
        links, changed, added = self.given.links, {}, []
        optional = {p for v in self.variables if self._is_opened_by_work(v) for p in v.pipes}
        for pipe, outcome in self._chosen(choice):
            if outcome.action == "duplicate":
                added.append(self._twin(pipe, outcome, is_open=True))
            elif outcome.action == "omit":
                changed[links.ids[pipe]] = PipeEdit(is_open=False)
            elif outcome.action != "leave":
                changed[links.ids[pipe]] = PipeEdit(
                    outcome.diameter, outcome.roughness, pipe in optional or None
                )
        return Edits(pipes=changed, new_pipes=tuple(added))

    def layers(self, choice: Choices) -> Description:
        if all(
            option[0].action == "build"
            for variable in self.variables
            for option in variable.options
        ):
            return Description()
        actions = {self._link_of(pipe, each): each.action for pipe, each in self._chosen(choice)}
        values = [actions.get(name) for name in self.network.links.ids]
        return Description(link_layers={"action": Layer(values=list(values))})

    def _link_of(self, pipe: int, outcome: Outcome) -> str:
        """The id of the link that the work makes or changes."""
        return self._twins[pipe] if outcome.action == "duplicate" else self.given.links.ids[pipe]

    def describe(self, design: Batch, before: Batch | None) -> Description:
        return bill_of_quantities(
            self.given, dict(self._chosen(design.choices[0])), self.fixed_costs
        )

    def idle_options(self) -> Ints:
        return np.array([variable.idle_option for variable in self.variables])

    def undone(self, choice: Choices) -> dict[str, Choices]:
        designs: dict[str, Choices] = {}
        for number, variable in enumerate(self.variables):
            if variable.idle_option not in (-1, choice[number]):
                without = choice.copy()
                without[number] = variable.idle_option
                designs |= {self.given.links.ids[pipe]: without for pipe in variable.pipes}
        return designs

    def explain(self, limits: Sequence[Limit], closest: Batch) -> list[str]:
        return why_not(limits, closest)

    def existing(self) -> Choices | None:
        options = [
            self._present_option(variable, same_roughness=True) for variable in self.variables
        ]
        return None if None in options else np.array(options, dtype=np.int16)

    def nearest_existing(self) -> Choices:
        options = []
        for variable in self.variables:
            size = self.given.links.diameter[variable.pipes[0]]
            nearest = np.argmin([abs(option[0].diameter - size) for option in variable.options])
            present = self._present_option(variable)
            options.append(nearest if present is None else present)
        return np.array(options, dtype=np.int16)

    def baseline(self, given: Network) -> tuple[Network, float]:
        """Existing pipes cost nothing to keep; new ones can be priced only in catalogue sizes."""
        cost = self._fixed_cost
        for number, variable in enumerate(self.variables):
            if variable.can("build"):
                present = self._present_option(variable)
                cost += math.nan if present is None else self._cost[number, present]
        return given, cost

    def _is_opened_by_work(self, variable: Variable) -> bool:
        """Any other pipe keeps the status that the file gives it."""
        names = (self.given.links.ids[pipe] for pipe in variable.pipes)
        return variable.can("omit") or not self.given.candidate_mains.isdisjoint(names)

    def _as_it_is(self, pipe: int) -> Outcome:
        links = self.given.links
        return Outcome("leave", float(links.diameter[pipe]), float(links.roughness[pipe]))

    def _present_option(self, variable: Variable, *, same_roughness: bool = False) -> int | None:
        """The option that leaves the variable's pipes as the file has them."""
        links, optional = self.given.links, self._is_opened_by_work(variable)

        def keeps(pipe: int, outcome: Outcome) -> bool:
            if optional and (
                not links.is_open[pipe] or links.diameter[pipe] < links.PLACEHOLDER_DIAMETER
            ):
                return outcome.action == "omit"
            return outcome.action == "leave" or (
                outcome.action == "build"
                and abs(outcome.diameter - links.diameter[pipe]) < links.SAME_DIAMETER
                and (not same_roughness or math.isclose(outcome.roughness, links.roughness[pipe]))
            )

        return next(
            (
                i
                for i, option in enumerate(variable.options)
                if all(map(keeps, variable.pipes, option))
            ),
            None,
        )

    def _twin(self, pipe: int, outcome: Outcome, *, is_open: bool) -> NewPipe:
        links, nodes = self.given.links, self.given.nodes
        start, end = nodes.ids[links.start[pipe]], nodes.ids[links.end[pipe]]
        return NewPipe(
            self._twins[pipe],
            start,
            end,
            float(links.length[pipe]),
            outcome.diameter,
            outcome.roughness,
            is_open,
        )


class SizingPlan(WorksPlan):
    """Its cost is the sum of its pipes' prices, which solvers can read."""

    def pipe_choices(self) -> PipeChoices:
        return self.price_table()

    def starts(self, search: Search) -> Choices:
        return starting_designs(search, self.pipe_choices())


def _padded(row: list[Any], width: int) -> list[Any]:
    return row + row[-1:] * (width - len(row))


def _twin_ids(network: Network, pipes: list[int]) -> dict[int, str]:
    """An unused id for each pipe's duplicate, within EPANET's length."""
    taken, twins = set(network.links.ids), {}
    for pipe in pipes:
        stem = (
            network.links.ids[pipe]
            .encode("utf-8", "ignore")[: _MOST_ID_BYTES - 9]
            .decode("utf-8", "ignore")
        )
        names = (f"{stem}_dup{number or ''}" for number in range(10**5))
        twins[pipe] = next(name for name in names if name not in taken)
        taken.add(twins[pipe])
    return twins
