"""From the spec's works to variables: each a pipe or a group, with its options in order."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from wdnopt_core import (
    Bools,
    Floats,
    InputError,
    Ints,
    LinkKind,
    LinkSelection,
    Network,
    Site,
    listing,
    suggest,
    under,
)
from wdnopt_numerics.segments import segment_numbers
from wdnopt_sizing.catalogue import Catalogue, roughness_fault
from wdnopt_sizing.options import (
    FOR_NEW_PIPES,
    FROM_CATALOGUE,
    Action,
    SizingOptions,
    Treatment,
    Work,
)


@dataclass(frozen=True)
class Outcome:
    """What one option makes of one pipe. For `duplicate`, the sizes are the new pipe's."""

    action: Action
    diameter: float
    roughness: float
    cost: float = 0.0
    fixed_cost: float = 0.0
    """The part of `cost` that does not depend on the length."""
    carbon: float = 0.0

    @property
    def is_work(self) -> bool:
        return self.action not in ("leave", "omit")


@dataclass(frozen=True)
class Variable:
    pipes: tuple[int, ...]
    options: tuple[tuple[Outcome, ...], ...]
    """By option, from least to most capacity; then by pipe."""

    def can(self, action: Action) -> bool:
        return any(option[0].action == action for option in self.options)

    @property
    def idle_option(self) -> int:
        """The one with no work; or -1, if there is none."""
        actions = [option[0].action for option in self.options]
        return next((actions.index(each) for each in ("leave", "omit") if each in actions), -1)


def lay_out(problem: SizingOptions, site: Site, *, same_size: bool = False) -> list[Variable]:
    """With `same_size`, an upsize may keep a pipe's size, as old checkpoints have it."""
    network = site.network
    works: list[tuple[Work, tuple[str | int, ...]]] = [
        (work, ("works", i)) for i, work in enumerate(problem.works)
    ]
    if problem.pipes is not None or not works:
        works.insert(0, (Work(pipes=problem.pipes or LinkSelection()), ()))
    if network.candidate_mains:
        mains = LinkSelection(ids=tuple(sorted(network.candidate_mains)))
        works.insert(0, (Work(pipes=mains, actions=("build", "omit")), ()))
    is_candidate = np.isin(network.links.ids, list(network.candidate_mains))

    _check_tags(problem, network)
    owner = np.full(len(network.links), -1)
    for number, (work, place) in enumerate(works):
        with under(*place, "pipes"):
            is_for_new_pipes = work.actions[0] in FOR_NEW_PIPES
            owner[work.pipes.mask(network) & (is_for_new_pipes | ~is_candidate)] = number
    variables, segment = [], _segments(problem, network)
    for number, (work, place) in enumerate(works):
        if not (pipes := np.flatnonzero(owner == number).tolist()):
            continue
        with under(*place):
            offer = _Offer(problem, work, network, same_size)
            barred = _barred(work, pipes, site, offer.widest)
            for group in [pipes] if work.together else _by_segment(pipes, segment, barred):
                actions = [each for each in work.actions if group[0] not in barred.get(each, ())]
                variables.append(offer.variable(group, actions or ["leave"]))
    if not variables:
        raise InputError("no pipe is left to decide. Select some.", place=("pipes",))
    variables = _insisted(problem, network, variables)
    return sorted(variables, key=lambda variable: variable.pipes[0])


def _segments(problem: SizingOptions, network: Network) -> Ints:
    """By link. With no table of valves, each pipe is a segment."""
    if problem.projects is None or problem.projects.valves is None:
        return np.arange(len(network.links))
    with under("projects", "valves"):
        return segment_numbers(network, problem.projects.valves)[1]


def _by_segment(pipes: list[int], segment: Ints, barred: dict[Action, set[int]]) -> list[list[int]]:
    """The pipes of a segment share a decision, if they can take the same actions."""
    groups: dict[tuple[int, ...], list[int]] = {}
    for pipe in pipes:
        key = (int(segment[pipe]), *(pipe in unfit for unfit in barred.values()))
        groups.setdefault(key, []).append(pipe)
    return list(groups.values())


def _insisted(
    problem: SizingOptions, network: Network, variables: list[Variable]
) -> list[Variable]:
    """With only the options that `never` and `always` leave."""
    ids = network.links.ids
    never, always = set[int](), set[int]()
    for key, pipes in (("never", never), ("always", always)):
        with under(key):
            if (selection := getattr(problem, key)) is not None:
                pipes.update(np.flatnonzero(selection.mask(network)).tolist())
    kept, lacking = [], set(always)
    for variable in variables:
        options, names = variable.options, (ids[pipe] for pipe in variable.pipes)
        if never.intersection(variable.pipes):
            if always.intersection(variable.pipes):
                message = f"`never` names {listing(names)} too. Take it out of one of the two."
                raise InputError(message, place=("always",))
            options = _only_idle(variable, network)
        elif always.intersection(variable.pipes):
            options = tuple(each for each in options if each[0].is_work)
            lacking.difference_update(variable.pipes if options else ())
        kept.append(Variable(variable.pipes, options))
    if lacking:
        names = (ids[pipe] for pipe in sorted(lacking))
        message = f"no work is on offer for {listing(names)}. Offer one under `works`."
        raise InputError(message, place=("always",))
    return kept


def _only_idle(variable: Variable, network: Network) -> tuple[tuple[Outcome, ...]]:
    links = network.links
    if variable.idle_option >= 0:
        return (variable.options[variable.idle_option],)
    if variable.can("build"):
        names = listing(links.ids[pipe] for pipe in variable.pipes)
        message = f"{names} must be built. Add `omit` to its actions."
        raise InputError(message, place=("never",))
    sizes = ((float(links.diameter[pipe]), float(links.roughness[pipe])) for pipe in variable.pipes)
    return (tuple(Outcome("leave", *size) for size in sizes),)


def _check_tags(problem: SizingOptions, network: Network) -> None:
    tags = {*network.links.tags, *(each.material for each in network.records.values())} - {""}
    noun = "tag or material" if network.records else "tag"
    for tag in sorted((problem.price_factors or {}).keys() - tags):
        message = f"no pipe has the {noun} {tag!r}. {suggest(tag, tags)}"
        raise InputError(message, place=("price_factors", tag))


def _barred(work: Work, pipes: list[int], site: Site, widest: float) -> dict[Action, set[int]]:
    """The pipes that cannot take each action. One that is named by its id is an error."""
    links, operated = site.network.links, site.network.operated
    is_switched = (links.kind == LinkKind.CHECK_VALVE_PIPE) | operated
    is_too_wide = links.diameter > widest + links.SAME_DIAMETER
    rules: dict[Action, tuple[Bools, str]] = {
        "omit": (is_switched, "has a check valve or a control"),
        "duplicate": (is_switched | ~links.is_open, "has a check valve or a control, or is closed"),
        "upsize": (is_too_wide, "is wider than every size on offer"),
    }
    barred = {}
    for action, (is_unfit, reason) in rules.items():
        if action in work.actions and (unfit := [pipe for pipe in pipes if is_unfit[pipe]]):
            names = listing(links.ids[pipe] for pipe in unfit)
            text = f"`{action}` cannot apply to a pipe that {reason}"
            if work.pipes.ids is not None or work.together:
                raise InputError(f"{text}: {names}. List them under `exclude`.", place=("pipes",))
            site.note(f"{text}, so it passes over these: {names}.")
            barred[action] = set(unfit)
    idle = [links.ids[pipe] for pipe in pipes if not (links.is_open[pipe] or operated[pipe])]
    idle = [name for name in idle if name not in site.network.candidate_mains]
    if idle and "omit" not in work.actions:
        site.note(f"These pipes are closed in the file, and stay closed: {listing(idle)}.")
    return barred


class _Offer:
    """The options that one work gives a pipe."""

    def __init__(
        self, problem: SizingOptions, work: Work, network: Network, same_size: bool
    ) -> None:
        self._widening = network.links.SAME_DIAMETER * (-1 if same_size else 1)
        self._fixed_cost = (problem if work.fixed_cost is None else work).fixed_cost or 0.0
        self._factors = problem.price_factors or {}
        self._network = network
        self._sizes = {
            action: _allowed_sizes(problem, work, network, action)
            for action in work.actions
            if action in FROM_CATALOGUE
        }
        self.widest = max((size for size, *_ in self._sizes.get("upsize", ())), default=math.inf)
        self._treatments: dict[str, tuple[Treatment, Catalogue | None]] = {
            action: (
                treatment,
                Catalogue.read(treatment.table, network) if treatment.table else None,
            )
            for action, treatment in (("clean", work.clean), ("reline", work.reline))
            if treatment is not None
        }

    def variable(self, pipes: list[int], actions: list[Action]) -> Variable:
        links = self._network.links
        widest = float(links.diameter[pipes].max())
        if next(self._outcomes(pipes[0], actions, widest), None) is None:
            actions = ["leave"]
        by_pipe = (
            [self._priced(pipe, each, len(pipes)) for each in self._outcomes(pipe, actions, widest)]
            for pipe in pipes
        )
        options = list(zip(*by_pipe, strict=True))
        capacity = sum(
            self._capacity(pipe, [option[i] for option in options]) for i, pipe in enumerate(pipes)
        )
        return Variable(
            tuple(pipes), tuple(options[i] for i in np.argsort(capacity, kind="stable"))
        )

    def _priced(self, pipe: int, outcome: Outcome, sharing: int) -> Outcome:
        if outcome.action in ("leave", "omit") or not (self._fixed_cost or self._factors):
            return outcome
        keys = {self._network.links.tags[pipe], self._network.record(pipe).material}
        factor = math.prod(self._factors.get(key, 1.0) for key in keys)
        fixed = self._fixed_cost / sharing
        return replace(outcome, cost=outcome.cost * factor + fixed, fixed_cost=fixed)

    def _outcomes(self, pipe: int, actions: list[Action], widest: float) -> Iterator[Outcome]:
        """`widest` is today's greatest size among the pipes that share this one's decision."""
        links, least = self._network.links, widest + self._widening
        length, diameter, roughness = (
            float(a[pipe]) for a in (links.length, links.diameter, links.roughness)
        )
        for action in dict.fromkeys(actions):
            if action in self._sizes:
                for size, rough, price, carbon in self._sizes[action]:
                    is_same = abs(size - widest) < links.SAME_DIAMETER
                    if {"upsize": size >= least, "renew": is_same}.get(action, True):
                        new_roughness = roughness if math.isnan(rough) else rough
                        yield Outcome(
                            action, size, new_roughness, price * length, 0, carbon * length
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
) -> list[tuple[float, float, float, float]]:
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
    columns = (catalogue.diameter, catalogue.roughness, catalogue.price, catalogue.carbon)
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
