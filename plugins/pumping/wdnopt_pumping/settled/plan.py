"""The plan of `pump_schedule` with `settled`: two weeks, of which the second is costed."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from wdnopt_core import (
    DAY,
    Batch,
    Check,
    Choices,
    Context,
    Control,
    Description,
    Designs,
    Edits,
    InputError,
    LimitConstraint,
    Network,
    Plan,
    Scenario,
    Search,
    Site,
    Space,
    listing,
    suggest,
)
from wdnopt_pumping.network import variables
from wdnopt_pumping.network.alarms import Alarms
from wdnopt_pumping.network.description import Setting, baselines_of
from wdnopt_pumping.network.options import WEEK, ScheduleOptions
from wdnopt_pumping.network.pump_limits import PumpLimits
from wdnopt_pumping.network.scenarios import WAIVED, demand_scenarios
from wdnopt_pumping.settled import choosing, moves
from wdnopt_pumping.settled.checks import Settles
from wdnopt_pumping.settled.controller import TANK, Controller
from wdnopt_pumping.settled.description import describe
from wdnopt_pumping.settled.slots import Slots
from wdnopt_pumping.settled.starts import starts

_DAYS_AT_THE_FINE_STEP = 2


class SettledPlan(Plan):
    """The variables of each controller in turn."""

    limits_need_demand = True
    negligible = 1e-3

    def __init__(self, options: ScheduleOptions, site: Site) -> None:
        self._options, self._site = options, site
        self._conditions, day = variables.conditions(options, site)
        self._repeated = tuple(_repeated_controls(site))
        self._unchanged = unchanged = site.edited(
            replace(self._conditions, new_controls=self._repeated)
        )
        self._setting = Setting(site, options, Alarms(site, unchanged), day)
        self.controllers = choosing.controllers(options, site, unchanged, self._setting.alarms)
        self._today = np.array([choosing.as_today(each, unchanged) for each in self.controllers])
        sizes = np.array([size for each in self.controllers for size in each.sizes], np.intp)
        self.space = Space(sizes, np.ones(len(sizes), np.bool_))

        self._slots = Slots(self.controllers, unchanged)
        self.network = site.edited(self._with_conditions(self._slots.edits))
        self.levers = self._slots.levers(self.network)
        variables.note_finer_patterns(site, self.network)
        self.scenarios = (*self._fine_step(), *demand_scenarios(options))
        self.waived_in_samples = WAIVED

    def decode(self, choices: Choices) -> Designs:
        return Designs(self._slots.settings(choices), np.zeros(len(choices)))

    def decisions(self, choice: Choices) -> dict[str, Any]:
        return {each.pump: each.decision(values) for each, values in self._each(choice)}

    def encode(self, decisions: Mapping[str, Any]) -> Choices:
        """A pump that is not named keeps the file's operation."""
        choice, pumps = self._today.copy(), [each.pump for each in self.controllers]
        for name, decision in decisions.items():
            if name not in pumps:
                raise InputError(
                    f"{name!r} is not a scheduled pump. {suggest(name, pumps)}", place=(name,)
                )
            row = pumps.index(name)
            try:
                choice[row] = self.controllers[row].encode(
                    decision, choice[row], self.network.units
                )
            except ValueError as error:
                raise InputError(str(error), place=(name,)) from None
        return choice.ravel()

    def edits(self, choice: Choices) -> Edits:
        released = [s.link for each, own in self._each(choice) if own[TANK] for s in each.switches]
        controls = [control for each, own in self._each(choice) for control in each.controls(own)]
        kept = [control for control in self._repeated if control.link not in released]
        return replace(
            self._conditions, released_links=tuple(released), new_controls=(*kept, *controls)
        )

    def checks(self) -> Mapping[str, Check]:
        today, network = self._site.baseline.no_works, self.network
        checks: dict[str, Check] = {"settles": Settles(network, today)}
        if self._options.pump_limits:
            pumps = [each.pump for each in self.controllers]
            if excused := PumpLimits(today.network, None, pumps).breaking(today):
                self._site.note(
                    "These pumps already run against a shut outlet or off the end of their curves, "
                    f"so `pump_limits` passes over them: {listing(excused)}."
                )
            checks["pump_limits"] = PumpLimits(
                network, None, [p for p in pumps if p not in excused]
            )
        return checks

    def baseline(self, given: Network) -> tuple[Network, float]:
        return self._unchanged, 0.0

    def nearest_existing(self) -> Choices:
        return self._today.ravel()

    def describe(self, design: Batch, before: Batch | None) -> Description:
        setpoints = [(each, each.setpoints(own)) for each, own in self._each(design.choices[0])]
        return describe(self._setting, setpoints, design, baselines_of(self._site, before))

    def starts(self, search: Search) -> Choices:
        return starts(search, self.controllers, self._today, self._site.baseline.no_works)

    def neighbours(self, choices: Choices, rng: np.random.Generator, context: Context) -> Choices:
        return moves.neighbours(self.controllers, choices, rng)

    def simpler(self, choice: Choices) -> Choices:
        return np.array(list(moves.simpler(choice, self._today)), np.int16).reshape(-1, len(choice))

    def _each(self, choice: Choices) -> Iterator[tuple[Controller, Choices]]:
        return zip(self.controllers, choice.reshape(self._today.shape), strict=True)

    def _with_conditions(self, slots: Edits) -> Edits:
        kept = [control for control in self._repeated if control.link not in slots.released_links]
        return replace(self._conditions | slots, new_controls=(*kept, *slots.new_controls))

    def _fine_step(self) -> Iterator[Scenario]:
        """The study checks all of the exported file at that step, so here a few days will do."""
        times = self.network.times
        if self._options.fine_step and times.finer_step < times.hydraulic_step:
            edits = Edits(hydraulic_step=times.finer_step, duration=_DAYS_AT_THE_FINE_STEP * DAY)
            waived = {
                type(c): 0 for c in self._site.constraints if not isinstance(c, LimitConstraint)
            }
            yield Scenario(
                "fine_step",
                f"in time steps of {times.finer_step / 60:.3g} min",
                edits,
                tuple(waived),
            )


def _repeated_controls(site: Site) -> Iterator[Control]:
    """A file that switches a link both ways at times into its run is taken to do so again."""
    timed = [
        c for c in site.network.controls if c.when == "time" and c.link not in site.out_of_service
    ]
    cycling = {c.link for c in timed if c.is_open} & {c.link for c in timed if not c.is_open}
    if own := [control for control in timed if control.link in cycling]:
        period = max(-(-int(max(control.threshold for control in own)) // DAY), 1) * DAY
        site.note(
            f"The file's timed controls on {listing(sorted(cycling))} end within "
            f"{period // 3600} h, so they are repeated for the two weeks."
        )
        for shift in range(period, 2 * WEEK, period):
            yield from (replace(control, threshold=control.threshold + shift) for control in own)
