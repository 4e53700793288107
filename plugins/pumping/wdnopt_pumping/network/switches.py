"""What a decision does to links: to the one that is decided, and to any that follow it."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from wdnopt_core import Action, Choices, Control, Floats, LinkKind, Network, Settings

When = Literal["below", "above", "time", "clock"]


@dataclass(frozen=True)
class Switch:
    """A link's setting, as in `Settings`, for each option of a decision. Option 0 is off."""

    link: str
    settings: tuple[float, ...]

    @staticmethod
    def of_pump(link: str, speeds: tuple[float, ...]) -> "Switch":
        words: dict[float, float] = {0: Settings.CLOSED, 1: Settings.OPEN}
        return Switch(link, tuple(words.get(speed, speed) for speed in speeds))

    @property
    def while_running(self) -> str:
        """What a follower is while its pump runs."""
        off, on = self.settings[:2]
        if Settings.CLOSED in (off, on):
            return "closed" if on == Settings.CLOSED else "open"
        return "at another setting"

    def setting(self, options: Choices) -> Floats:
        return np.take(self.settings, options)

    def action(self, option: int) -> Action:
        setting = self.settings[option]
        return Action(
            self.link, setting > Settings.CLOSED, None if math.isinf(setting) else setting
        )

    def control(
        self, option: int, when: When, threshold: float, tank: str | None = None
    ) -> Control:
        action = self.action(option)
        return Control(self.link, when, threshold, action.is_open, action.setting, tank)


def setting_of(action: Action | Control) -> float:
    if not action.is_open:
        return Settings.CLOSED
    return Settings.OPEN if action.setting is None else action.setting


def open_setting(network: Network, name: str) -> float:
    """How the file opens a link: as its controls or rules do, or else at its own setting."""
    link = network.links.index(name)
    actions: list[Action | Control] = list(network.controls)
    actions += [action for rule in network.rules for action in (*rule.then, *rule.otherwise)]
    for action in actions:
        if action.link == name and action.is_open:
            return setting_of(action)
    own = float(network.links.setting[link])
    has_none = math.isnan(own) or network.links.kind[link] in (LinkKind.PIPE, LinkKind.GPV)
    return Settings.OPEN if has_none or own == 0 else own
