"""Every control and rule that a candidate may use, and how each candidate sets them.

One that is not in use gets a level or a time that never comes. A control on the clock always comes,
so each of its days is a control on time here. The exported file has only those in use.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from wdnopt_core import DAY, Choices, Control, Edits, Floats, Levers, Network, Premise, Settings
from wdnopt_pumping.network.switches import setting_of
from wdnopt_pumping.settled.controller import SPEED, TANK, TIMES_A_DAY, VARIABLES, Controller

_NEVER = {"time": 3650.0 * DAY, "below": -1e6, "above": 1e6}


class Slots:
    """The controls are in the order of the exported file: the file's own, then the new ones."""

    def __init__(self, controllers: Sequence[Controller], network: Network) -> None:
        self._controllers, end = controllers, network.times.duration
        self._days = np.arange(0, end + 1, DAY)
        owner = {s.link: n for n, each in enumerate(controllers) for s in each.switches}
        own = [
            slot
            for control in network.controls
            if control.link in owner
            for slot in ([control] if control.node else network.times.as_timed([control], end))
        ]
        self._owners = np.array([owner[control.link] for control in own], np.intp)
        self._own = np.array([(setting_of(c), c.threshold, _NEVER[c.when]) for c in own]).reshape(
            -1, 3
        )
        parts = [
            (number, part)
            for rule in network.rules
            for number, each in enumerate(controllers)
            for part in rule.parts_for([switch.link for switch in each.switches])
        ]
        self._rule_owners = np.array([number for number, _ in parts], np.intp)
        rules = [
            replace(part, id=f"own_rule_{n}", premises=(Premise("time", ">=", 0.0), *part.premises))
            for n, (_, part) in enumerate(parts)
        ]
        new = [slot for each in controllers for slot in self._new_slots(each)]
        self.edits = Edits(
            released_links=tuple(owner), new_controls=(*own, *new), new_rules=tuple(rules)
        )

    def levers(self, network: Network) -> Levers:
        """For the network that holds `edits`."""
        controls = np.arange(-len(self.edits.new_controls), 0) + len(network.controls)
        rules = np.arange(-len(self.edits.new_rules), 0) + len(network.rules)
        return Levers(controls=controls, premises=np.column_stack([rules, np.zeros_like(rules)]))

    def settings(self, choices: Choices) -> Settings:
        values = choices.reshape(len(choices), len(self._controllers), VARIABLES)
        is_kept = values[..., TANK] == 0
        setting, threshold, never = (self._own[:, column] for column in range(3))
        parts: list[tuple[Floats, Floats]] = [
            (
                np.tile(setting, (len(choices), 1)),
                np.where(is_kept[:, self._owners], threshold, never),
            )
        ]
        for number, controller in enumerate(self._controllers):
            parts += self._new_settings(controller, values[:, number])
        settings, thresholds = map(np.hstack, zip(*parts, strict=True))
        since = np.where(is_kept[:, self._rule_owners], 0.0, _NEVER["time"])
        return Settings(
            control_setting=settings,
            control_threshold=thresholds,
            premise_value=since if since.size else None,
        )

    def _new_slots(self, controller: Controller) -> Iterator[Control]:
        for switch in controller.switches:
            yield switch.control(0, "time", 0)
            for day in self._days.tolist():
                yield from [
                    switch.control(0, "time", day + 60 * n + 60) for n in range(2 * TIMES_A_DAY)
                ]
            for number, tank in enumerate(controller.tanks):
                yield switch.control(1, "below", controller.start_levels[number, 0], tank)
                yield switch.control(0, "above", controller.stop_levels[number, -1], tank)

    def _new_settings(
        self, controller: Controller, values: Choices
    ) -> Iterator[tuple[Floats, Floats]]:
        """The setting and the threshold of each of `_new_slots`."""
        on, at_first = values[:, SPEED, None] + 1, controller.runs_at_first(values)[:, None]
        is_start = np.tile(np.arange(2 * TIMES_A_DAY) < TIMES_A_DAY, len(self._days))
        options = np.hstack(
            [on * (at_first == 1), on * is_start, on * np.tile([1, 0], len(controller.tanks))]
        )
        daily = controller.first_times(values)[:, None] + self._days[:, None]
        times = np.hstack([0 * at_first, daily.reshape(len(values), len(is_start))])
        is_watched = values[:, TANK, None] == np.arange(1, len(controller.tanks) + 1)
        band = np.column_stack(controller.band(values))[:, None]
        levels = np.where(is_watched[..., None], band, (_NEVER["below"], _NEVER["above"]))
        thresholds = np.hstack(
            [
                np.nan_to_num(times, nan=_NEVER["time"]),
                levels.reshape(len(values), 2 * len(controller.tanks)),
            ]
        )
        return ((switch.setting(options), thresholds) for switch in controller.switches)
