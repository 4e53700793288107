"""The other conditions under which a schedule must hold, or had better."""

from collections.abc import Iterator

from wdnopt_core import DAY, Edits, InputError, Network, Scenario
from wdnopt_pumping.network.options import ScheduleOptions
from wdnopt_pumping.network.tank_limits import TanksRecover
from wdnopt_pumping.switching import SwitchingLimit

_SAME_COST = 0.01
_DAYS = 7
WAIVED = (TanksRecover, SwitchingLimit)
"""Tomorrow's plan makes up for a wrong forecast, and a limit on starts is for one period."""


def scenarios(options: ScheduleOptions, network: Network, has_clock: bool) -> Iterator[Scenario]:
    times = network.times
    if network.tanks and times.finer_step < times.hydraulic_step:
        words = f"in time steps of {times.finer_step / 60:.3g} min"
        edits = Edits(hydraulic_step=times.finer_step)
        if options.fine_step:
            yield Scenario("fine_step", words, edits, objective_within=_SAME_COST)
        else:
            # No design that cuts off demand there is confirmed, so the search must know it.
            yield Scenario("fine_step", words, edits, supply_only=True)

    yield from demand_scenarios(options)

    if options.must_repeat and times.duration != DAY:
        message = "only a day's schedule repeats. Set `duration: 24 h`, or remove this key."
        raise InputError(message, place=("must_repeat",))
    if times.duration == DAY and network.tanks and (has_clock or options.must_repeat):
        yield Scenario(
            "repeated",
            f"when the schedule is repeated for {_DAYS} days",
            Edits(duration=_DAYS * DAY),
            WAIVED,
            is_required=options.must_repeat,
            advice="Plan again each day, or set `must_repeat: true`.",
        )


def demand_scenarios(options: ScheduleOptions) -> Iterator[Scenario]:
    if margin := options.demand_margin:
        if margin >= 1:
            raise InputError("give a share below 100%, such as `5%`.", place=("demand_margin",))
        yield from more_and_less_demand(margin)


def more_and_less_demand(margin: float) -> Iterator[Scenario]:
    for word, factor in (("more", 1 + margin), ("less", 1 - margin)):
        words = f"with {100 * margin:.3g}% {word} demand"
        yield Scenario(f"{word}_demand", words, Edits(demand_factor=factor), WAIVED)
