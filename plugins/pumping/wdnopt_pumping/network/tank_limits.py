"""What a schedule owes the tanks: to leave them as full as it found them, and never shut."""

import numpy as np

from wdnopt_core import (
    Batch,
    Bools,
    Check,
    Constraint,
    Context,
    Floats,
    Id,
    InputError,
    Length,
    LinkKind,
    Margin,
    Network,
    NodeKind,
    NodeSelection,
    Tank,
    TanksRefill,
    suggest,
    tightest,
)
from wdnopt_pumping.network.settled_cycle import on_settled_cycle

_AT_LIMIT = 1e-6
_ENGINES_DIFFER = 2e-3
"""In metres of level. A search on a faster evaluator leaves this much of a tolerance unused."""


class _TankRule(Constraint):
    tanks: NodeSelection = NodeSelection()
    """The tanks that it holds for. The default is all."""

    def needs(self) -> frozenset[str]:
        return frozenset({"extended_period"})

    def _tanks(self, network: Network) -> list[Tank]:
        if not network.tanks:
            raise InputError(f"the network has no tanks. Remove {self.name}.")
        chosen = self.tanks.mask(network, network.nodes.kind == NodeKind.TANK, "tank")
        return [tank for tank in network.tanks if chosen[tank.node]]


class TanksRecover(_TankRule):
    """Tanks end the period at least as full as they began it, or refill on their settled cycle."""

    name = "tanks_recover"

    tolerance: Length | None = None
    """How far below its first level a tank may end. The default is 0."""
    levels: dict[Id, Length] = {}
    """The level to end at for each of these tanks, in place of its first: `{T1: 3 m}`."""

    def prepare(self, context: Context) -> Check:
        network = context.network
        tanks = self._tanks(network)
        names = [network.nodes.ids[tank.node] for tank in tanks]
        asked, slack = self._asked(network, tanks), self._slack(network)
        check: Check = TanksRefill(network, names, asked, slack=slack)
        if slack:
            check = _ByEngine(check, TanksRefill(network, names, asked, slack=_searched(slack)))
        return check if self.levels else on_settled_cycle(check, context, names, slack)

    def least_levels(self, network: Network) -> Floats:
        """For each of the network's tanks; -inf where it does not hold."""
        chosen, least = self._tanks(network), np.full(len(network.tanks), -np.inf)
        for tank, asked in zip(chosen, self._asked(network, chosen), strict=True):
            least[network.tanks.index(tank)] = tank.initial_level if np.isnan(asked) else asked
        return np.asarray(least - _searched(self._slack(network)))

    def _asked(self, network: Network, tanks: list[Tank]) -> Floats:
        """NaN for a tank that is to end at its first level."""
        names, asked = [network.nodes.ids[tank.node] for tank in tanks], np.full(len(tanks), np.nan)
        for name, level in self.levels.items():
            if name not in names:
                message = f"{name!r} is not among its tanks. {suggest(name, names)}"
                raise InputError(message, place=("levels", name))
            asked[names.index(name)] = level.si(network.units)
        return asked

    def _slack(self, network: Network) -> float:
        return self.tolerance.si(network.units) if self.tolerance else 0.0


def _searched(slack: float) -> float:
    return max(slack - _ENGINES_DIFFER, 0.0)


class _ByEngine(Check):
    """The cheapest designs all sit on the limit, where the reference evaluator may reject them."""

    def __init__(self, exact: Check, strict: Check) -> None:
        self._exact, self._strict, self.scale = exact, strict, exact.scale

    def violation(self, batch: Batch) -> Floats:
        is_exact = batch.solved_by is None or batch.solved_by.is_reference
        return (self._exact if is_exact else self._strict).violation(batch)

    def margins(self, design: Batch) -> list[Margin]:
        return self._exact.margins(design)


class NoTankShutoff(_TankRule):
    """No tank fills or empties, at which EPANET would shut it off."""

    name = "no_tank_shutoff"

    def prepare(self, context: Context) -> Check:
        return _Shutoff(context.network, self._tanks(context.network))

    def may_not_fill(self, network: Network) -> Bools:
        """For each of the network's tanks."""
        chosen = self._tanks(network)
        return np.array([tank in chosen and not tank.can_overflow for tank in network.tanks])


class _Shutoff(Check):
    """The violation is the time spent shut, which tells a search how near it is."""

    scale = 1200.0

    def __init__(self, network: Network, tanks: list[Tank]) -> None:
        self._nodes = np.array([tank.node for tank in tanks], np.intp)
        self._columns = np.array([network.tanks.index(tank) for tank in tanks], np.intp)
        self._names = [f"tank {network.nodes.ids[node]}" for node in self._nodes]
        links = network.links
        self._overflow = np.array([np.inf if tank.can_overflow else 0.0 for tank in network.tanks])
        touches = (links.start[:, None] == self._nodes) | (links.end[:, None] == self._nodes)
        touches &= (links.is_open & (links.kind == LinkKind.PIPE))[:, None]
        self._pipes = np.flatnonzero(touches.any(axis=1))
        self._touches = touches[self._pipes]

    def violation(self, batch: Batch) -> Floats:
        return np.asarray(self._seconds_shut(batch).sum(axis=1))

    def margins(self, design: Batch) -> list[Margin]:
        shut, seconds = self._shut(design)[0], self._seconds_shut(design)[0]
        return tightest(
            Margin(
                element=self._names[tank],
                case=design.step_name(int(shut[:, tank].argmax())),
                value=seconds[tank],
                limit=0,
                spare=-seconds[tank],
                dimension="time",
            )
            for tank in np.flatnonzero(seconds)
        )

    def _shut(self, batch: Batch) -> Bools:
        levels, solved = batch.tank_level, batch.hydraulics
        low, high = (batch.tank_values(name)[:, None] for name in ("min_level", "max_level"))
        shut = (levels <= low + _AT_LIMIT) | (levels >= high + self._overflow - _AT_LIMIT)
        shut = batch.is_stopped(shut)[..., self._columns]
        # A tank may begin full or empty, so long as that stops none of its pipes.
        shut[:, 0] &= (solved.flow_in(self._pipes)[:, 0] == 0) @ self._touches
        return np.asarray(shut & (solved.duration > 0)[..., None])

    def _seconds_shut(self, batch: Batch) -> Floats:
        return np.asarray((self._shut(batch) * batch.hydraulics.duration[..., None]).sum(axis=1))
