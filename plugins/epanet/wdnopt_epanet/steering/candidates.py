"""Working out a whole batch's changes at once, for every kind of lever."""

from typing import NamedTuple

import numpy as np

from wdnopt_core import Bools, Case, Floats, LinkKind, Settings, Task
from wdnopt_epanet.steering.calls import Queues, filled
from wdnopt_epanet.steering.controls import Controls, Rules
from wdnopt_epanet.steering.links import (
    PumpCurves,
    pattern_tracker,
    setting_tracker,
    size_tracker,
    status_tracker,
)
from wdnopt_epanet.steering.tanks import Tanks
from wdnopt_epanet.toolkit import Project


class Changes(NamedTuple):
    queues: Queues
    """Make each in turn, to the end."""
    may_open: Bools
    """Shape (candidates, `CandidateSetter.links`): open at the start, or able to open later."""
    is_sound: Bools | bool
    """Whether the candidate can exist at all."""


class CandidateSetter:
    def __init__(self, project: Project, task: Task) -> None:
        self._task, self._levers = task, task.levers
        network, levers, cases = task.network, task.levers, task.loading.cases
        if cases:
            operated = task.links_in_case(_first_options(task), cases[0])[0]
        else:
            operated = np.union1d(levers.links, levers.optional)
        self._is_other = ~np.isin(operated, levers.pipes)
        self._is_switched = np.isin(levers.pipes, operated) & network.operated[levers.pipes]
        """By decided pipe: whether a control that depends on the candidate may close it."""
        self._others = operated[self._is_other]
        self.links = np.concatenate([levers.pipes, self._others])
        """Those whose state at the start depends on the candidate."""
        self._columns = np.arange(len(levers.pipes))
        self._own_setting = Settings.join(network.links.is_open, network.links.setting)
        self._operated = network.operated[self.links]
        if not cases:
            self._operated |= ~network.links.is_pipe[self.links]

        self._sizes = size_tracker(project, task)
        self._statuses = status_tracker(project, network, levers.pipes)
        self._settings = setting_tracker(project, network, self._others)
        self._patterns = None if cases else pattern_tracker(project, network, levers.optional)
        self._curves = PumpCurves(project, task) if len(levers.pumps) else None
        self._tanks = Tanks(project, network, levers.tanks)
        logic: list[Controls | Rules] = [Controls(project, task)]
        logic += [] if cases else [Rules(project, task)]
        self._logic = [each for each in logic if len(each)]

    def changes(self, settings: Settings, case: Case | None = None) -> Changes:
        levers, count = self._levers, len(settings)
        queues: Queues = [[] for _ in range(count)]
        is_shut = self._is_shut(settings, case)
        is_free = ~is_shut.take(self.links, axis=1)
        is_open = levers.is_open[self._columns, settings.pipe_option]
        if len(levers.pipes):
            is_open &= is_free[:, : len(levers.pipes)]
            if case is not None and self._is_switched.any():
                links, setting = self._task.links_in_case(settings, case)
                rows = np.flatnonzero(self._is_switched)
                is_open[:, rows] &= setting[:, np.searchsorted(links, levers.pipes[rows])] > 0
            self._sizes.queue(settings.pipe_option, queues)
            self._statuses.queue(is_open, queues)
        if len(self._others):
            setting = self._start_settings(settings, case)
            setting[np.broadcast_to(is_shut[:, self._others], setting.shape)] = Settings.CLOSED
            self._settings.queue(setting, queues)
            stops_at_zero = self._task.network.links.kind[self._others] <= LinkKind.PUMP
            is_open = np.hstack([is_open, Settings.split(setting, stops_at_zero)[0]])
        if self._patterns and len(levers.optional):
            is_built = np.broadcast_to(~is_shut[:, levers.optional], (count, len(levers.optional)))
            self._patterns.queue(is_built, queues)
        if self._curves:
            self._curves.queue(settings, queues)
        is_sound = self._tanks.queue(settings, case, queues) if self._tanks else True
        for each in self._logic:
            each.queue(settings, is_shut, queues)
        return Changes(queues, is_open | (self._operated & is_free), is_sound)

    def _is_shut(self, settings: Settings, case: Case | None) -> Bools:
        """The links that nothing may open: a row for each candidate, or one for all."""
        is_shut = (
            np.zeros(len(self._own_setting), np.bool_) if case is None else case.out_of_service
        )
        if settings.is_built is None:
            return is_shut[None]
        rows = np.tile(is_shut, (len(settings), 1))
        rows[:, self._levers.optional] |= ~settings.is_built
        return rows

    def _start_settings(self, settings: Settings, case: Case | None) -> Floats:
        if case is not None:
            return self._task.links_in_case(settings, case)[1][:, self._is_other]
        rows: Floats = filled(
            self._own_setting, len(settings), self._levers.links, settings.link_setting
        )
        return rows[:, self._others]


def _first_options(task: Task) -> Settings:
    return Settings(np.zeros((1, len(task.levers.pipes)), np.int16))
