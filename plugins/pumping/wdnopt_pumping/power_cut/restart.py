"""A study's run taken up again at a later time, with some pumps freed from their controls."""

import math
import threading
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from wdnopt_core import (
    DAY,
    Batch,
    Context,
    Control,
    Edits,
    Evaluator,
    FixedPlan,
    Floats,
    Ints,
    Levers,
    Loading,
    Network,
    Settings,
)
from wdnopt_pumping.network.switches import setting_of

_NEVER = 1e8
_LEAST_KEPT, _ELEMENTS_KEPT = 48, 1_000_000
"""A restart takes 2 MB in the reference evaluator, however small the network."""


class Freed(NamedTuple):
    """A network without the controls and rules of some pumps."""

    network: Network
    pumps: tuple[str, ...]

    @staticmethod
    def of(network: Network, pumps: Ints) -> "Freed":
        names = tuple(network.links.ids[link] for link in pumps)
        return Freed(_edited(network, Edits(released_links=names)), names)


class Restarts:
    """Each is made when it is first needed. Starts a whole cycle of patterns apart share one."""

    def __init__(self, context: Context, pumps: Ints, others: Ints, duration: int) -> None:
        self._context, self._pumps, self._duration = context, pumps, duration
        self._links = np.append(pumps, others)
        elements = len(context.network.nodes) + len(context.network.links)
        most = max(_ELEMENTS_KEPT // elements, _LEAST_KEPT)
        self._of_reference = lru_cache(_LEAST_KEPT)(self._made)
        self._of_others = lru_cache(most)(self._made)
        # Writing and reading a file takes longer than its run, and confirming goes round often.
        self._network_from = lru_cache(most)(self._shifted)
        self._lock = threading.Lock()

    def at(self, start: int, evaluator: Evaluator | None) -> "Restart":
        kept = self._of_reference if evaluator and evaluator.is_reference else self._of_others
        with self._lock:
            if self._cycle and start > self._repeats_from:
                start = self._repeats_from + (start - self._repeats_from) % self._cycle
            return kept(start)

    def _made(self, start: int) -> "Restart":
        network = self._network_from(start)
        return Restart(self._context, network, self._freed.pumps, len(self._links), start)

    def _shifted(self, start: int) -> Network:
        ids = self._context.network.links.ids
        edits = Edits(
            start_offset=start or None,
            duration=self._duration,
            new_controls=tuple(Control(ids[link], "time", 0, is_open=True) for link in self._links),
        )
        return _edited(self._freed.network, edits)

    @cached_property
    def _freed(self) -> Freed:
        return Freed.of(self._context.network, self._pumps)

    @cached_property
    def _timing(self) -> set[str]:
        """What the controls and rules that remain depend on, such as "time" and "clock"."""
        network = self._freed.network
        premises = (premise.variable for rule in network.rules for premise in rule.premises)
        return {*premises, *(control.when for control in network.controls)}

    @property
    def _repeats_from(self) -> int:
        """On the first day, a link may not yet have been set by its clock."""
        return DAY * ("clock" in self._timing)

    @cached_property
    def _cycle(self) -> int | None:
        """The time after which the patterns and the clock repeat, unless anything counts time."""
        network = self._freed.network
        periods = (len(pattern) * network.times.pattern_step for pattern in network.patterns)
        return None if "time" in self._timing else math.lcm(DAY, *periods)


class Restart:
    """It has the study's levers, one for each tank's level, and one for each added control.

    `network` begins at `start`, and its last `added` controls each start a link.
    """

    def __init__(
        self, context: Context, network: Network, freed: tuple[str, ...], added: int, start: int
    ) -> None:
        self._given, self._start, self._freed = context.network, start, freed
        self._levers = context.plan.levers
        plan = FixedPlan(network, 0.0)
        plan.levers = self._moved(network, added)
        self._simulate: Callable[[Batch], Batch] = context.site.simulator(plan, Loading(), Edits())

    def __call__(self, batch: Batch, levels: Floats, link_settings: Floats) -> Batch:
        """`levels` is by candidate and tank, and `link_settings` by candidate and link."""
        given, rows = batch.designs.settings, (len(batch), 1)
        arrays: dict[str, Any] = dict(vars(given), tank_initial_level=levels)
        for name in ("diameter", "min_level", "max_level", "elevation"):
            is_decided = arrays[f"tank_{name}"] is not None
            arrays[f"tank_{name}"] = batch.tank_values(name) if is_decided else None

        setting = np.tile(self._own_settings, rows)
        if given.control_setting is not None:
            setting = given.control_setting[:, self._controls]
        arrays["control_setting"] = np.hstack([setting, link_settings])
        if given.control_threshold is not None:
            threshold = given.control_threshold[:, self._controls] - self._start * self._is_timed
            # One that repeats a change from before the start must not act again.
            threshold[(threshold < 0) & self._is_timed] = _NEVER
            arrays["control_threshold"] = np.hstack([threshold, np.zeros_like(link_settings)])
        if given.premise_value is not None:
            arrays["premise_value"] = given.premise_value[:, self._premises]
        if given.action_setting is not None:
            arrays["action_setting"] = given.action_setting[:, self._actions]
        designs = replace(batch.designs, settings=Settings(**arrays))
        return self._simulate(replace(batch, designs=designs, solved=None))

    def _moved(self, network: Network, added: int) -> Levers:
        """The controls and rules of freed pumps are gone, as are timed controls now past."""
        levers, controls, rules = self._levers, self._given.controls, self._given.rules
        is_kept = np.array([self._stays(control) for control in controls], np.bool_)
        self._controls = np.flatnonzero(is_kept[levers.controls])
        kept = [controls[index] for index in levers.controls[self._controls]]
        self._is_timed = np.array([control.when == "time" for control in kept], np.bool_)
        self._own_settings = np.array([setting_of(control) for control in kept])
        places = (np.cumsum(is_kept) - 1)[levers.controls[self._controls]]

        numbers = {rule.id: number for number, rule in enumerate(network.rules)}
        premises = {
            column: (numbers[rules[rule].id], at)
            for column, (rule, at) in enumerate(levers.premises.tolist())
            if rules[rule].id in numbers
        }
        actions = {}
        for column, (rule, at) in enumerate(levers.actions.tolist()):
            stays = [a.link not in self._freed for a in (*rules[rule].then, *rules[rule].otherwise)]
            if stays[at]:
                actions[column] = (numbers[rules[rule].id], sum(stays[:at]))
        self._premises, self._actions = list(premises), list(actions)
        return replace(
            levers,
            controls=np.append(places, np.arange(-added, 0) + len(network.controls)),
            tanks=np.array([tank.node for tank in network.tanks], np.intp),
            premises=np.array(list(premises.values()), np.intp).reshape(-1, 2),
            actions=np.array(list(actions.values()), np.intp).reshape(-1, 2),
        )

    def _stays(self, control: Control) -> bool:
        is_past = control.when == "time" and control.threshold < self._start
        return control.link not in self._freed and not is_past


def _edited(network: Network, edits: Edits) -> Network:
    assert network.format is not None
    data = network.format.write(network.source, edits)
    return network.format.read(replace(network.source, data=data))
