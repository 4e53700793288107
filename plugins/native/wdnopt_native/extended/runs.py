"""From a batch's settings to what each run is given. The runs go case by case."""

import math
from dataclasses import replace
from functools import cached_property
from itertools import accumulate, pairwise

import numpy as np

from wdnopt_core import Bools, Case, Floats, Ints, Settings, Task
from wdnopt_native.extended.controls import setting_of
from wdnopt_native.extended.links import switched_pipes
from wdnopt_native.extended.operation import Tables
from wdnopt_native.kernel.extended.memory import Given
from wdnopt_native.kernel.memory import WIDTH

# EPANET takes a tank of diameter 0 for a reservoir: here, one so wide that its level never moves.
_VAST_AREA = 1e15
# Above any true setting, and still exact to 1.
_TAG = 1e15
_ROUNDING = 1e-9


class Runs:
    def __init__(self, task: Task, tables: Tables) -> None:
        self._task, self._tables = task, tables
        network, cases, tanks = task.network, task.loading.cases, task.network.tanks
        controls = [network.controls[index] for index in tables.control_order]
        devices, node = len(tables.link_settings), tables.operation.tanks.node
        elevation = network.nodes.elevation[node]
        level = [case.head[node] - elevation for case in cases]
        own = {
            "case": [np.arange(max(len(cases), 1))],
            "setting": tables.link_settings,
            "is_built": np.ones(devices),
            "pump_option": np.diff(tables.layout.model.devices.first_curve) - 1,
            "tank_area": [math.pi / 4 * tank.diameter**2 for tank in tanks],
            "tank_elevation": elevation,
            "tank_level": np.transpose(level) if cases else [tank.initial_level for tank in tanks],
            "tank_min_level": [tank.min_level for tank in tanks],
            "tank_max_level": [tank.max_level for tank in tanks],
            "control_setting": [setting_of(control) for control in controls],
            "control_threshold": [control.threshold for control in controls],
            "premise_value": tables.rules.values,
            "action_setting": tables.rules.settings,
            "demand_factor": np.ones(len(network.nodes) * tables.operation.patterns.is_scaled),
        }
        parts = [np.asarray(own[name], np.float64) for name in Given._fields]
        edges = list(accumulate(map(len, parts), initial=0))
        self.rows = dict(
            zip(Given._fields, (slice(*each) for each in pairwise(edges)), strict=True)
        )
        self._own = np.empty((edges[-1], max(len(cases), 1)))
        for rows, part in zip(self.rows.values(), parts, strict=True):
            self._own[rows] = part if part.ndim == 2 else part[:, None]
        self._switched = np.flatnonzero(switched_pipes(task))
        self._targets = self._find_targets()
        self._may_be_flat = len(task.levers.tanks) or not all(tank.diameter for tank in tanks)

    def values(self, settings: Settings) -> Floats:
        """`Given`, with a column for each run, and more, so that a block may begin at any run."""
        count, (rows, cases) = len(settings), self._own.shape
        values = np.empty((rows, cases * count + WIDTH))
        by_case = values[:, : cases * count].reshape(rows, cases, count)
        by_case[...] = self._own[..., None]
        for name, (targets, columns) in self._targets.items():
            if (array := getattr(settings, name)) is not None:
                array = np.asarray(array, np.float64)
                if name == "pump_option":
                    self._check_pump_options(array)
                elif name == "tank_diameter":
                    array = math.pi / 4 * array**2
                by_case[targets] = array.T[columns, None]
        if self._task.loading.cases:
            self._set_links(settings, by_case[self.rows["setting"]])
        elif len(switched := self._switched):
            levers = self._task.levers
            is_open = levers.is_open[switched, settings.pipe_option[:, switched]].T
            devices = self._tables.layout.place[levers.pipes[switched]]
            by_case[self.rows["setting"]][devices, 0] = np.where(
                is_open, Settings.OPEN, Settings.CLOSED
            )
        values[:, cases * count :] = values[:, :1]
        if self._may_be_flat:
            self._widen_flat_tanks(values)
        return values

    def has_sound_tanks(self, values: Floats) -> Bools:
        """By run. EPANET refuses a tank that starts outside its own levels."""
        level, least, most = (
            values[self.rows[name]] for name in ("tank_level", "tank_min_level", "tank_max_level")
        )
        return np.asarray(((least <= level + _ROUNDING) & (level <= most + _ROUNDING)).all(axis=0))

    def _find_targets(self) -> dict[str, tuple[Ints, Ints]]:
        """For each array of `Settings`: the rows that it sets, and which of its columns do so."""
        tables, levers, place = self._tables, self._task.levers, self._tables.layout.place
        control = np.full(len(self._task.network.controls), -1)
        control[tables.control_order] = np.arange(len(tables.control_order))
        tank = np.searchsorted(tables.operation.tanks.node, levers.tanks)
        scaled = self.rows["demand_factor"]
        sets = {
            "link_setting": ("setting", place[levers.links]),
            "is_built": ("is_built", place[levers.optional]),
            "pump_option": ("pump_option", place[levers.pumps]),
            "tank_diameter": ("tank_area", tank),
            "tank_elevation": ("tank_elevation", tank),
            "tank_initial_level": ("tank_level", tank),
            "tank_min_level": ("tank_min_level", tank),
            "tank_max_level": ("tank_max_level", tank),
            "control_setting": ("control_setting", control[levers.controls]),
            "control_threshold": ("control_threshold", control[levers.controls]),
            "premise_value": ("premise_value", tables.rules.decided_premises),
            "action_setting": ("action_setting", tables.rules.decided_actions),
            "demand_factor": ("demand_factor", np.arange(scaled.stop - scaled.start)),
        }
        return {
            name: (self.rows[part].start + index[index >= 0], np.flatnonzero(index >= 0))
            for name, (part, index) in sets.items()
            if (index >= 0).any()
        }

    def _check_pump_options(self, options: Floats) -> None:
        counts = [len(curves) for curves in self._task.levers.head_curves]
        if not ((options >= 0) & (options < counts)).all():
            raise ValueError(f"the pumps' options must be from 0 to below {counts}")

    def _widen_flat_tanks(self, values: Floats) -> None:
        is_flat = values[self.rows["tank_area"]] == 0
        values[self.rows["tank_area"]][is_flat] = _VAST_AREA
        values[self.rows["tank_min_level"]][is_flat] = -np.inf
        values[self.rows["tank_max_level"]][is_flat] = np.inf

    def _set_links(self, settings: Settings, by_device: Floats) -> None:
        """The settings that each candidate's controls have given by the time of each case."""
        place, levers = self._tables.layout.place, self._task.levers
        if not (len(levers.links) or len(levers.controls) or len(levers.tanks)):
            return
        if settings.control_threshold is None and settings.tank_initial_level is None:
            devices, own, source = self._sources
            by_device[devices] = own[..., None]
            for kind, array in enumerate((settings.link_setting, settings.control_setting)):
                if array is not None:
                    link, number = np.nonzero(source[kind] >= 0)
                    by_device[devices[link], number] = array.T[source[kind, link, number]]
            return
        for case, alike in self._moments:
            links, setting = self._links_in_case(settings, case)
            by_device[place[links, None], alike] = setting.T[:, None]

    def _links_in_case(self, settings: Settings, case: Case) -> tuple[Ints, Floats]:
        """Less the decided pipes that nothing operates, which stand as their options say."""
        network = self._task.network
        links, setting = self._task.links_in_case(settings, case)
        is_kept = network.operated[links] | ~np.isin(links, self._task.levers.pipes)
        return links[is_kept], setting[:, is_kept]

    @cached_property
    def _moments(self) -> list[tuple[Case, list[int]]]:
        """Cases in which the controls stand alike, and one for all that has no outage."""
        cases, alike = self._task.loading.cases, dict[tuple[int, bytes], list[int]]()
        for number, case in enumerate(cases):
            levels = case.head[self._tables.operation.tanks.node].tobytes()
            alike.setdefault((case.time, levels), []).append(number)
        in_service = np.zeros(len(self._task.network.links), np.bool_)
        return [
            (replace(cases[each[0]], out_of_service=in_service), each) for each in alike.values()
        ]

    @cached_property
    def _sources(self) -> tuple[Ints, Floats, Ints]:
        """While no threshold moves, the same decision holds in a case for every candidate.

        So a tagged candidate finds it once. Returns the decided devices; their own settings, by
        device and case; and for links and then controls, the column that sets each, or -1.
        """
        task, links = self._task, len(self._task.levers.links)
        tags = _TAG + np.arange(links + len(task.levers.controls))[None]
        tagged = Settings(link_setting=tags[:, :links], control_setting=tags[:, links:])
        decided, _ = self._links_in_case(tagged, task.loading.cases[0])
        own, found = np.empty((2, len(decided), len(task.loading.cases)))
        for case, alike in self._moments:
            own[:, alike] = self._links_in_case(Settings.unchanged(), case)[1].T
            found[:, alike] = self._links_in_case(tagged, case)[1].T
        column = np.where(np.isin(found, tags), found - _TAG, -1).astype(np.intp)
        source = np.array([np.where(column < links, column, -1), column - links])
        return self._tables.layout.place[decided], own, source
