"""The variables of `pump_schedule`, and the controls and rules that they become."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from wdnopt_core import (
    Batch,
    Check,
    Choices,
    Context,
    Control,
    Description,
    Designs,
    Edits,
    InputError,
    Levers,
    Limit,
    Network,
    Rule,
    Scores,
    Search,
    Settings,
    Site,
    Space,
)
from wdnopt_pumping.moves import Moves
from wdnopt_pumping.network import seeds, variables
from wdnopt_pumping.network.alarms import Alarms
from wdnopt_pumping.network.clock import ClockControls
from wdnopt_pumping.network.description import Setting, baselines_of, describe
from wdnopt_pumping.network.options import ScheduleOptions
from wdnopt_pumping.network.pump_limits import PumpLimits
from wdnopt_pumping.network.scenarios import WAIVED, scenarios
from wdnopt_pumping.network.station_moves import recast
from wdnopt_pumping.network.tidying import tidier
from wdnopt_pumping.network.trigger_moves import nudged
from wdnopt_pumping.network.triggers import Trigger
from wdnopt_pumping.network.twins import twins
from wdnopt_pumping.stations import StationLimit
from wdnopt_pumping.switching import SwitchingLimit
from wdnopt_pumping.timetable import TimetablePlan

if TYPE_CHECKING:
    from wdnopt_pumping.network.planning.steps import Operation

_WORTH_OF_TIDINESS, _ROUNDING = 1e-3, 1e-6
"""As shares of the objective."""


class SchedulePlan(TimetablePlan):
    """The timetable's variables, then each trigger's."""

    limits_need_demand = True

    def __init__(self, options: ScheduleOptions, site: Site) -> None:
        self._site = site
        self._conditions, day = variables.conditions(options, site)
        self._unchanged = site.edited(self._conditions)
        self._setting = Setting(site, options, Alarms(site, self._unchanged), day)
        self._variables = variables.lay_out(options, site, self._unchanged, self._setting.alarms)
        self.timetable, self.triggers, switches = self._variables
        self._clock = ClockControls(self.timetable, switches)
        self._released = tuple(each.link for own in switches.values() for each in own)
        sizes = [*self.timetable.sizes, *(size for each in self.triggers for size in each.sizes)]
        self.space = Space(np.array(sizes, np.intp), np.ones(len(sizes), np.bool_))
        self._timed = len(self.timetable.sizes)

        self.network, self.levers = self._with_slots()
        variables.note_finer_patterns(site, self.network)
        self.scenarios = tuple(scenarios(options, self.network, self._timed > 0))
        self.waived_in_samples = WAIVED
        self.tanks_may_touch_floor = not (options.fine_step or self.triggers)
        self.negligible = _WORTH_OF_TIDINESS if options.fine_step else _ROUNDING
        self._pump_limits = None
        if options.pump_limits:
            self._pump_limits = PumpLimits(self.network, self.timetable, list(switches))

    @cached_property
    def moves(self) -> Moves:
        site, timetable = self._site, self.timetable
        rules = [
            each.excess
            for each in site.constraints
            if isinstance(each, SwitchingLimit)
            or (isinstance(each, StationLimit) and set(each.weights()) <= set(timetable.pumps))
        ]
        # Twins differ if one is out of service, or another problem changes its curve or pipes.
        if len(site.problems) > 1 or site.out_of_service:
            return Moves(timetable, rules)
        alike = twins(self._no_works, timetable, self._variables.switches, site.constraints)
        return Moves(timetable, rules, alike)

    def decode(self, choices: Choices) -> Designs:
        none = np.empty((len(choices), 0))
        parts = [(*self._clock.settings(self.timetable.tables(choices)), none, none)]
        parts += [trigger.settings(values) for trigger, values in self._triggered(choices)]
        setting, threshold, premises, actions = map(np.hstack, zip(*parts, strict=True))
        settings = Settings(
            control_setting=setting,
            control_threshold=threshold,
            premise_value=premises if premises.size else None,
            action_setting=actions if actions.size else None,
        )
        return Designs(settings, np.zeros(len(choices)))

    def decisions(self, choice: Choices) -> dict[str, Any]:
        levels = {each.pump: each.decision(values) for each, values in self._triggered(choice)}
        return self.timetable.decisions(self.timetable.tables(choice)) | levels

    def encode(self, decisions: Mapping[str, Any]) -> Choices:
        timed, values = dict(decisions), []
        for trigger in self.triggers:
            try:
                values += trigger.encode(timed.pop(trigger.pump, None), self.network.units)
            except ValueError as error:
                raise InputError(str(error), place=(trigger.pump,)) from None
        return np.append(self.timetable.encode(timed), values).astype(np.int16)

    def edits(self, choice: Choices) -> Edits:
        return self._edits(self._clock.controls(self.timetable.tables(choice)), choice)

    def checks(self) -> Mapping[str, Check]:
        return {"pump_limits": self._pump_limits} if self._pump_limits else {}

    def explain(self, limits: Sequence[Limit], closest: Batch) -> list[str]:
        if self._pump_limits and self._pump_limits.violation(closest)[0]:
            return ["If the pumps may run as `pump_limits` forbids, set `pump_limits: false`."]
        return []

    def baseline(self, given: Network) -> tuple[Network, float]:
        return self._unchanged, 0.0

    def nearest_existing(self) -> Choices:
        return seeds.like_today(self._variables, self._no_works)

    def describe(self, design: Batch, before: Batch | None) -> Description:
        decisions, switches = self.decisions(design.choices[0]), self._variables.switches
        baselines = baselines_of(self._site, before)
        return describe(self._setting, self.timetable, decisions, switches, design, baselines)

    def starts(self, search: Search) -> Choices:
        tried = seeds.simple(search, self._variables, self.moves, self.nearest_existing())
        tried = self._kept_clear(tried)
        scores, planned = search.evaluate(tried), tried[:0]
        if self._timed and (operation := self._operation(search)):
            from wdnopt_pumping.network.planning.rounds import Rounds

            best = scores.order()[0]
            scale = abs(np.nan_to_num(scores.objectives[best, 0], posinf=0))
            for planned, own in Rounds(search, operation, self.moves).schedules(tried[best], scale):
                tried, scores = np.concatenate([planned, tried]), Scores.join([own, scores])
        # A plan that was cut short may just fail, and still be the nearest to a cheap schedule.
        ordered = tried[scores.order()]
        return np.concatenate([ordered[:1], planned, ordered[1:]])

    def _operation(self, search: Search) -> "Operation | None":
        """With the growth and the other problems' works. None if the planner is of no use."""
        from wdnopt_pumping.network.planning.steps import Operation

        conditions, site = self._conditions.followed_by(search.other_edits), search.context.site
        network, switches = site.edited(conditions), self._variables.switches
        if not network.tanks or any(name not in network.links for name in self._released):
            return None
        limits = self._pump_limits and PumpLimits(network, self.timetable, list(switches))
        return Operation(self.timetable, self._clock, conditions, network, limits)

    def neighbours(self, choices: Choices, rng: np.random.Generator, context: Context) -> Choices:
        moved, pumps = choices.copy(), len(self.timetable.pumps)
        timed = rng.random(len(choices)) * (pumps + len(self.triggers)) < pumps
        if timed.any():
            tables = self.moves.neighbours(self.timetable.tables(choices[timed]), rng)
            moved[timed, : self._timed] = tables.reshape(len(tables), -1)
        if not timed.all():
            levels = choices[~timed, self._timed :]
            is_equipped = any(problem.role == "equips" for problem in self._site.problems)
            move = recast if is_equipped else nudged
            moved[~timed, self._timed :] = move(self.triggers, levels, rng)
        return self._kept_clear(moved)

    def simpler(self, choice: Choices) -> Choices:
        tables = tidier(self.timetable.tables(choice), self.timetable, self.moves)
        simpler = np.tile(choice, (len(tables), 1))
        simpler[:, : self._timed] = tables.reshape(len(tables), self._timed)
        return simpler

    @cached_property
    def _no_works(self) -> Batch:
        return self._site.simulate(self._unchanged)

    def _kept_clear(self, choices: Choices) -> Choices:
        levels = [trigger.kept_clear(values) for trigger, values in self._triggered(choices)]
        return np.hstack([choices[:, : self._timed], *levels])

    def _with_slots(self) -> tuple[Network, Levers]:
        """The network with every control and rule that a candidate may use."""
        any_choice = np.zeros(len(self.space), np.int16)
        edits = self._edits(self._clock.slots(), any_choice, every_rule=True)
        network = self._site.edited(edits)
        controls = np.arange(-len(edits.new_controls), 0) + len(network.controls)
        rules = list(enumerate(edits.new_rules, len(network.rules) - len(edits.new_rules)))
        actions = [(number, at) for number, rule in rules for at in range(len(rule.then))]
        return network, Levers(
            controls=controls,
            premises=np.array([(number, 0) for number, _ in rules], np.intp).reshape(-1, 2),
            actions=np.array(actions, np.intp).reshape(-1, 2),
        )

    def _triggered(self, choices: Choices) -> Iterator[tuple[Trigger, Choices]]:
        first = self._timed
        for trigger in self.triggers:
            yield trigger, choices[..., first : (first := first + len(trigger.sizes))]

    def _edits(
        self, timed: Iterable[Control], choice: Choices, *, every_rule: bool = False
    ) -> Edits:
        controls, rules = list(timed), list[Rule]()
        for trigger, values in self._triggered(choice):
            controls += trigger.controls(values)
            rules += trigger.rules(values, every=every_rule)
        return replace(
            self._conditions,
            released_links=self._released,
            new_controls=tuple(controls),
            new_rules=tuple(rules),
        )
