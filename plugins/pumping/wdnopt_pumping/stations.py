"""Limits on pumps that run at the same time."""

from abc import abstractmethod
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from wdnopt_core import (
    HOUR,
    Batch,
    Bools,
    Check,
    Constraint,
    Context,
    Floats,
    Id,
    Ids,
    InputError,
    LinkKind,
    LinkSelection,
    Margin,
    Measured,
    Network,
    Quantity,
    listing,
    under,
)
from wdnopt_pumping.runs import Runs
from wdnopt_pumping.switching import Pumps


class StationLimit(Constraint):
    """A limit on how many of some pumps run, with a weight for each."""

    naming: ClassVar[tuple[str, ...]]
    """The options that name pumps."""

    def needs(self) -> frozenset[str]:
        return frozenset()

    def prepare(self, context: Context) -> Check:
        pumps = Pumps(context, self.name)
        for key in self.naming:
            named = getattr(self, key)
            pumps.require([named] if isinstance(named, str) else named, key)
        return _StationCheck(self, pumps)

    @abstractmethod
    def weights(self) -> dict[str, int]: ...

    @abstractmethod
    def most(self) -> int: ...

    @abstractmethod
    def breach(self) -> str:
        """What is timed, as the subject of a sentence."""

    def over(self, pumps: tuple[str, ...], running: Bools) -> Floats:
        """By how many pumps it is broken, for an array with the pumps on its last axis but one."""
        count = sum(w * running[..., pumps.index(pump), :] for pump, w in self.weights().items())
        return np.asarray(np.maximum(count - self.most(), 0.0))

    def excess(self, runs: Runs) -> Floats:
        """For each candidate, in hours."""
        seconds = np.diff(runs.time, append=runs.end).reshape(-1, runs.running.shape[2])
        return np.asarray((self.over(runs.pumps, runs.running) * seconds).sum(axis=1) / HOUR)


class RunsOnlyWith(StationLimit):
    """A pump runs only while another does, as a booster does with the pump that feeds it."""

    name = "runs_only_with"
    since_api = 3
    naming = ("pump", "other")

    pump: Id
    """The pump that may not run alone."""
    other: Id
    """The pump that it needs."""

    def prepare(self, context: Context) -> Check:
        if self.pump == self.other:
            raise InputError("a pump always runs with itself. Name another.", place=("other",))
        return super().prepare(context)

    def weights(self) -> dict[str, int]:
        return {self.pump: 1, self.other: -1}

    def most(self) -> int:
        return 0

    def breach(self) -> str:
        return f"pump {self.pump}, without {self.other},"


class MaxPumpsRunning(StationLimit):
    """The most pumps of a station that may run at once."""

    name = "max_pumps_running"
    since_api = 3
    naming = ("pumps",)

    pumps: Annotated[Ids, Field(min_length=1)]
    """The station's pumps."""
    value: Annotated[int, Field(ge=0)]
    """Such as `2`."""

    def weights(self) -> dict[str, int]:
        return dict.fromkeys(self.pumps, 1)

    def most(self) -> int:
        return self.value

    def breach(self) -> str:
        return f"the station of {listing(self.pumps)}, with more than {self.value} running,"


class _StationCheck(Check):
    def __init__(self, limit: StationLimit, pumps: Pumps) -> None:
        self._limit, self._pumps = limit, pumps

    def violation(self, batch: Batch) -> Floats:
        runs = self._pumps.together(batch, list(self._limit.weights()))
        return np.zeros(len(batch)) if runs is None else self._limit.excess(runs)

    def margins(self, design: Batch) -> list[Margin]:
        if not (seconds := HOUR * self.violation(design)[0]):
            return []
        element = self._limit.breach()
        return [Margin(element=element, value=seconds, limit=0, spare=-seconds, dimension="time")]


class MaxPower(Constraint):
    """The most electrical power that the pumps of a station may draw together."""

    name = "max_power"
    since_api = 3

    value: Annotated[Quantity, Measured("power", "positive")]
    """Such as `150 kW`."""
    pumps: LinkSelection = LinkSelection()
    """The station's pumps. The default is all."""

    def prepare(self, context: Context) -> Check:
        return self.check(context.network)

    def check(self, network: Network) -> Check:
        with under("pumps"):
            chosen = self.pumps.mask(network, network.links.kind == LinkKind.PUMP, "pump")
        links = np.array([pump.link for pump in network.pumps], np.intp)
        names = listing(network.links.ids[link] for link in links[chosen[links]])
        return _PowerCheck(names, chosen[links], self.value.si(network.units))


class _PowerCheck(Check):
    def __init__(self, names: str, chosen: Bools, most: float) -> None:
        self._names, self._chosen, self._most = names, chosen, most
        self.scale = most / 20

    def violation(self, batch: Batch) -> Floats:
        return np.asarray(np.maximum(self._power(batch).max(axis=1) - self._most, 0))

    def margins(self, design: Batch) -> list[Margin]:
        power = self._power(design)[0]
        return [
            Margin(
                element=f"the station of {self._names}",
                case=design.step_name(int(power.argmax())),
                value=power.max(),
                limit=self._most,
                spare=self._most - power.max(),
                dimension="power",
            )
        ]

    def _power(self, batch: Batch) -> Floats:
        solved = batch.hydraulics
        return np.asarray(solved.pump_power[..., self._chosen].sum(axis=2) * (solved.duration > 0))
