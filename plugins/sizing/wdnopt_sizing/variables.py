"""From the spec's works to variables: each a pipe or a group, with its options in order."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from wdnopt_core import Floats, InputError, LinkKind, LinkSelection, Network, Site, listing, under
from wdnopt_sizing.catalogue import Catalogue, roughness_fault
from wdnopt_sizing.options import FROM_CATALOGUE, Action, SizingOptions, Treatment, Work


@dataclass(frozen=True)
class Outcome:
    """What one option makes of one pipe. For `duplicate`, the sizes are the new pipe's."""

    action: Action
    diameter: float
    roughness: float
    cost: float = 0.0


@dataclass(frozen=True)
class Variable:
    pipes: tuple[int, ...]
    options: tuple[tuple[Outcome, ...], ...]
    """By option, from least to most capacity; then by pipe."""

    def can(self, action: Action) -> bool:
        return any(option[0].action == action for option in self.options)


def lay_out(problem: SizingOptions, site: Site) -> list[Variable]:
    network = site.network
    works: list[tuple[Work, tuple[str | int, ...]]] = [
        (work, ("works", i)) for i, work in enumerate(problem.works)
    ]
    if problem.pipes is not None or not works:
        works.insert(0, (Work(pipes=problem.pipes or LinkSelection()), ()))

    owner = np.full(len(network.links), -1)
    for number, (work, place) in enumerate(works):
        with under(*place, "pipes"):
            owner[work.pipes.mask(network)] = number
    variables = []
    for number, (work, place) in enumerate(works):
        if not (pipes := np.flatnonzero(owner == number).tolist()):
            continue
        with under(*place):
            _check_pipes(work, pipes, site)
            offer = _Offer(problem, work, network)
            groups = [pipes] if work.together else [[pipe] for pipe in pipes]
            variables += [offer.variable(group) for group in groups]
    if not variables:
        raise InputError("no pipe is left to decide. Select some.", place=("pipes",))
    return sorted(variables, key=lambda variable: variable.pipes[0])


def _check_pipes(work: Work, pipes: list[int], site: Site) -> None:
    network = site.network
    links = network.links
    operated = {links.ids[link] for link in np.flatnonzero(network.operated)}
    closed = [links.ids[pipe] for pipe in pipes if not links.is_open[pipe]]
    switched = [
        links.ids[pipe]
        for pipe in pipes
        if links.kind[pipe] == LinkKind.CHECK_VALVE_PIPE or links.ids[pipe] in operated
    ]
    for action, unfit in (("omit", switched), ("duplicate", dict.fromkeys(switched + closed))):
        if action in work.actions and unfit:
            raise InputError(
                f"`{action}` cannot apply to a pipe that has a check valve or a control"
                f"{', or is closed' * (action == 'duplicate')}: {listing(unfit)}. "
                "List them under `exclude`.",
                place=("pipes",),
            )
    if (idle := [name for name in closed if name not in operated]) and "omit" not in work.actions:
        site.note(f"These pipes are closed in the file, and stay closed: {listing(idle)}.")


class _Offer:
    """The options that one work gives a pipe."""

    def __init__(self, problem: SizingOptions, work: Work, network: Network) -> None:
        self._work = work
        self._network = network
        self._sizes = {
            action: _allowed_sizes(problem, work, network, action)
            for action in work.actions
            if action in FROM_CATALOGUE
        }
        self._treatments: dict[str, tuple[Treatment, Catalogue | None]] = {
            action: (
                treatment,
                Catalogue.read(treatment.table, network) if treatment.table else None,
            )
            for action, treatment in (("clean", work.clean), ("reline", work.reline))
            if treatment is not None
        }

    def variable(self, pipes: list[int]) -> Variable:
        options = list(zip(*(self._outcomes(pipe) for pipe in pipes), strict=True))
        capacity = sum(
            self._capacity(pipe, [option[i] for option in options]) for i, pipe in enumerate(pipes)
        )
        return Variable(
            tuple(pipes), tuple(options[i] for i in np.argsort(capacity, kind="stable"))
        )

    def _outcomes(self, pipe: int) -> Iterator[Outcome]:
        links = self._network.links
        length, diameter, roughness = (
            float(a[pipe]) for a in (links.length, links.diameter, links.roughness)
        )
        for action in dict.fromkeys(self._work.actions):
            if action in self._sizes:
                for size, rough, price in self._sizes[action]:
                    yield Outcome(
                        action, size, roughness if math.isnan(rough) else rough, price * length
                    )
            elif action in self._treatments:
                yield self._treated(action, pipe)
            else:
                yield Outcome(action, diameter, roughness)

    def _treated(self, action: Action, pipe: int) -> Outcome:
        network, (treatment, prices) = self._network, self._treatments[action]
        name, diameter = network.links.ids[pipe], float(network.links.diameter[pipe])
        roughness = (treatment.roughness or math.nan) * network.roughness_factor
        price = treatment.cost.si(network.units) if treatment.cost else math.nan
        if prices is not None:
            row = prices.next_size_up(diameter, name, network)
            price = float(prices.price[row])
            roughness = (
                roughness if np.isnan(prices.roughness[row]) else float(prices.roughness[row])
            )
        diameter -= treatment.bore_loss.si(network.units) if treatment.bore_loss else 0
        if diameter <= 0:
            raise InputError(
                f"this leaves pipe {name} no bore. Lower it.", place=(action, "bore_loss")
            )
        fault = (
            "it is missing for some sizes."
            if math.isnan(roughness)
            else roughness_fault(roughness, diameter, network)
        )
        if fault:
            raise InputError(fault, place=(action, "roughness"))
        return Outcome(action, diameter, roughness, price * float(network.links.length[pipe]))

    def _capacity(self, pipe: int, outcomes: list[Outcome]) -> Floats:
        """Roughly the flow for a given head loss."""
        links, head_loss = self._network.links, self._network.head_loss
        diameter = np.array([links.diameter[pipe], *(outcome.diameter for outcome in outcomes)])
        roughness = np.array([links.roughness[pipe], *(outcome.roughness for outcome in outcomes)])
        one_metre_a_second = np.pi / 4 * diameter**2
        loss = head_loss.loss(one_metre_a_second, 1.0, diameter, roughness)
        flow = one_metre_a_second / loss ** (1 / head_loss.exponent)
        actions = np.array([outcome.action for outcome in outcomes])
        return np.asarray(flow[1:] * (actions != "omit") + flow[0] * (actions == "duplicate"))


def _allowed_sizes(
    problem: SizingOptions, work: Work, network: Network, action: Action
) -> list[tuple[float, float, float]]:
    if (table := work.catalogue or problem.catalogue) is None:
        raise InputError(f"`{action}` needs a `catalogue` of sizes and prices. Add one.")
    catalogue = Catalogue.read(table, network, action)
    allowed = np.ones(len(catalogue.diameter), np.bool_)
    if least := work.min_diameter or problem.min_diameter:
        allowed &= catalogue.diameter >= least.si(network.units) - network.links.SAME_DIAMETER
    if most := work.max_diameter or problem.max_diameter:
        allowed &= catalogue.diameter <= most.si(network.units) + network.links.SAME_DIAMETER
    if not allowed.any():
        sizes = listing(network.units.show(size, "diameter") for size in catalogue.diameter)
        raise InputError(f"no size lies within the limits on diameter. The catalogue has {sizes}.")
    columns = (catalogue.diameter, catalogue.roughness, catalogue.price)
    return list(zip(*(column[allowed].tolist() for column in columns), strict=True))


def fixed_pipe_costs(
    problem: SizingOptions, network: Network, variables: list[Variable]
) -> dict[int, float]:
    """What each pipe that is not decided would cost from the catalogue."""
    if problem.catalogue is None:
        raise InputError("this needs the problem's own `catalogue`.", place=("count_fixed_pipes",))
    links, catalogue = network.links, Catalogue.read(problem.catalogue, network)
    fixed = set(np.flatnonzero(links.is_pipe).tolist()).difference(*(v.pipes for v in variables))
    rows = {
        pipe: catalogue.next_size_up(links.diameter[pipe], links.ids[pipe], network)
        for pipe in sorted(fixed)
    }
    return {pipe: float(catalogue.price[row] * links.length[pipe]) for pipe, row in rows.items()}
