"""The steady state at each time of the readings: the file's own, but for what was measured."""

import copy
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from wdnopt_calibration.readings.series import Series
from wdnopt_core import (
    Batch,
    Case,
    Designs,
    Edits,
    FixedPlan,
    Floats,
    Ints,
    Levers,
    LinkKind,
    Loading,
    Network,
    Settings,
    Site,
    Tank,
    Task,
    clock,
    listing,
)

_AT_A_LIMIT = 6e-3
"""In metres. A tank that reads so near its top or its floor is there, and shuts."""
_IDLE_SHARE = 0.05
"""A pump whose meter shows less than this share of its greatest flow is off."""
_PASSES, _CLEARLY_BETTER = 3, 0.3


class Driver:
    """Tank levels and the states of links come from the readings, or else from the file's own run.

    Holding tanks to their levels keeps a small error from shifting every later pump start.
    """

    def __init__(self, site: Site, times: Floats, series: Sequence[Series], values: Floats) -> None:
        self._site, self.times, network = site, times.astype(np.intp), site.network
        states = self._own_states()
        shape = len(times), -1 if len(times) else 0
        self._head, self._is_open, self._setting = (
            np.array([getattr(state, name) for state in states]).reshape(shape)
            for name in ("head", "is_open", "setting")
        )
        self._drawn: list[tuple[int, Floats]] = []
        self._inflow: Floats | None = None
        self._measured_tanks: set[str] = set()
        self._measured_links: set[str] = set()
        for each, column in zip(series, values.T, strict=True):
            self._take(each, column)
        self._follow_controls()
        self.is_tested = np.any([np.zeros(len(times)), *(flow for _, flow in self._drawn)], axis=0)
        """By time: whether a hydrant flows."""
        if self._inflow is not None and len(times) > 1:
            for tank in network.tanks:
                self._inflow -= np.gradient(self._volumes(tank), times)
        names = [network.nodes.ids[tank.node] for tank in network.tanks]
        if len(times) and (unmeasured := [n for n in names if n not in self._measured_tanks]):
            site.note(
                f"These tanks have no readings, so they keep the levels of the file's own run: "
                f"{listing(unmeasured)}. Measured levels give a better fit."
            )

    def loading(self, network: Network, rows: Ints) -> Loading:
        """At some of the times, on a network with the file's elements and fitted values."""
        given, cases = self._site.network.links, []
        # Only what the run or the readings switch is theirs. The rest may have been fitted.
        is_switched = self._site.network.operated | (given.kind == LinkKind.PUMP)
        is_switched[given.indices(self._measured_links)] = True
        for row in rows.tolist():
            demand = network.demand_at(self.times[row])
            drawn = np.zeros(len(demand))
            for node, flows in self._drawn:
                drawn[node] += flows[row]
            if self._inflow is not None and np.isfinite(self._inflow[row]):
                used, supplied = demand.clip(min=0), -demand.clip(max=0)
                wanted = max(self._inflow[row] + supplied.sum() - drawn.sum(), 0)
                demand = used * wanted / max(used.sum(), 1e-12) - supplied
            is_open = np.where(is_switched, self._is_open[row], network.links.is_open)
            setting = np.where(is_switched, self._setting[row], network.links.setting)
            name, nothing = f"time {clock(self.times[row])}", np.zeros(len(given), np.bool_)
            time, head = int(self.times[row]), self._head[row]
            cases.append(Case(name, time, demand + drawn, head, is_open, setting, nothing))
        return Loading(tuple(cases))

    def solved(self, network: Network, rows: Ints) -> Batch:
        """By the fastest evaluator that can."""
        loading, designs = self.loading(network, rows), Designs(Settings.unchanged(), np.zeros(1))
        solve = self._site.simulator(FixedPlan(network, 0.0), loading, Edits())
        return solve(Batch(Task(network, Levers(), loading), designs.settings.pipe_option, designs))

    def with_states_for(
        self, network: Network, values: Floats, predicted: Callable[[Batch], Floats]
    ) -> "Driver":
        """A pump that a measured tank switches, and that has no reading, gets the state that fits.

        That must fit far better than what the controls give, or it could hide a fault.
        """
        watched = {c.link for c in network.controls if c.node in self._measured_tanks}
        for rule in network.rules:
            if any(premise.node in self._measured_tanks for premise in rule.premises):
                watched |= set(rule.links)
        if not (links := network.links.indices(sorted(watched - self._measured_links))).size:
            return self
        driver = copy.copy(self)
        driver._is_open, driver._setting = self._is_open.copy(), self._setting.copy()
        driver._infer(links, network, values, predicted)
        return driver

    def _infer(
        self, links: Ints, network: Network, values: Floats, predicted: Callable[[Batch], Floats]
    ) -> None:
        """Each link is switched in turn, at all times at once, and stays so where that helps."""
        rows = np.arange(len(self.times))
        scale = np.nanstd(values, axis=0) + 1e-3 * np.nanmean(np.abs(values), axis=0) + 1e-9

        def errors() -> Floats:
            solved = self.solved(network, rows)
            misfit = np.nanmean(np.abs(predicted(solved)[0] - values) / scale, axis=1)
            misfit = np.nan_to_num(misfit) + self._filling_errors(solved)
            return np.where(np.isfinite(solved.hydraulics.head[0]).all(axis=1), misfit, np.inf)

        least = errors()
        for _ in range(_PASSES):
            before = self._is_open.copy()
            for link in links.tolist():
                was_open = self._is_open[:, link].copy()
                self._switch(link, ~was_open)
                is_better = (found := errors()) < _CLEARLY_BETTER * least
                self._switch(link, was_open ^ is_better)
                least = np.where(is_better, found, least)
            if (before == self._is_open).all():
                break

    def _follow_controls(self) -> None:
        """A link with no readings is switched as the file's controls would on the measured levels.

        A level turns at its threshold between two readings, so each trend is carried one step on.
        """
        network, acts = self._site.network, dict[str, list[tuple[int, bool]]]()
        for control in network.controls if len(self.times) > 1 else ():
            if control.node in self._measured_tanks and control.link not in self._measured_links:
                node, sign = network.nodes.index(control.node), 1 - 2 * (control.when == "below")
                past = sign * (
                    self._head[:, node] - network.nodes.elevation[node] - control.threshold
                )
                trend = np.diff(past)[:-1] / np.diff(self.times)[:-1] * np.diff(self.times)[1:]
                past[2:] = np.maximum(past[2:], past[1:-1] + trend)
                rows = np.flatnonzero(past >= -_AT_A_LIMIT).tolist()
                acts.setdefault(control.link, []).extend((row, control.is_open) for row in rows)
        for name, own in acts.items():
            link = network.links.index(name)
            is_open = np.full(len(self.times), self._is_open[0, link])
            for row, state in sorted(own):
                is_open[row:] = state
            self._switch(link, is_open)

    def _filling_errors(self, solved: Batch) -> Floats:
        """By time: how far tanks fill otherwise than their levels show, just before or after."""
        network, errors = solved.network, np.zeros(len(self.times))
        links, flow = network.links, solved.hydraulics.flow[0]
        for tank in network.tanks if len(self.times) > 1 else ():
            if network.nodes.ids[tank.node] in self._measured_tanks:
                inflow = flow @ (1.0 * (links.end == tank.node) - (links.start == tank.node))
                rates = np.diff(self._volumes(tank)) / np.diff(self.times)
                either = np.r_[rates[0], rates], np.r_[rates, rates[-1]]
                errors += np.abs(inflow - either).min(axis=0) / (rates.std() + 1e-4)
        return errors

    def _volumes(self, tank: Tank) -> Floats:
        levels = self._head[:, tank.node] - self._site.network.nodes.elevation[tank.node]
        return np.array([tank.volume(level) for level in levels])

    def _own_states(self) -> list[Case]:
        site, network, times = self._site, self._site.network, self.times.tolist()
        if not (times and (network.tanks or network.rules) and times[-1]):
            return [Case.at(network, time) for time in times]
        run = site.simulate(site.edited(Edits(duration=times[-1])), Loading())
        reached, states = run.hydraulics.time[0], []
        for time in times:
            state = run.as_case(int(np.searchsorted(reached, time, side="right")) - 1)
            head = Case.at(network, time).head
            for tank in network.tanks:
                head[tank.node] = np.interp(time, reached, run.hydraulics.head[0, :, tank.node])
            states.append(replace(state, head=head))
        return states

    def _take(self, series: Series, values: Floats) -> None:
        network, known = self._site.network, np.isfinite(values)
        if not known.any():
            return
        if series.measure in ("flow", "status"):
            link = network.links.index(series.element)
            if series.is_inflow:
                self._inflow = values + (0 if self._inflow is None else self._inflow)
            if series.measure == "status" or network.links.kind[link] == LinkKind.PUMP:
                runs = values > _IDLE_SHARE * np.nanmax(values)
                self._switch(link, np.where(known, runs, self._is_open[:, link]))
                self._measured_links.add(series.element)
            return
        node = network.nodes.index(series.element)
        if series.measure == "hydrant_flow":
            self._drawn.append((node, np.nan_to_num(values)))
        elif not network.nodes.is_junction[node]:
            ground = network.nodes.elevation[node]
            head = np.interp(self.times, self.times[known], values[known])
            head += ground * (series.measure != "head")
            for tank in (each for each in network.tanks if each.node == node):
                head[head < ground + tank.min_level + _AT_A_LIMIT] = ground + tank.min_level
                head[head > ground + tank.max_level - _AT_A_LIMIT] = ground + tank.max_level
                self._measured_tanks.add(series.element)
            self._head[:, node] = head

    def _switch(self, link: int, is_open: np.ndarray) -> None:
        self._is_open[:, link], links = is_open, self._site.network.links
        if links.kind[link] == LinkKind.PUMP:
            speed = self._setting[:, link]
            self._setting[:, link] = is_open * np.where(speed > 0, speed, links.setting[link] or 1)
