"""The options of `tank_schedule`."""

from wdnopt_core import Fraction, Options, Quantity, Table, Time


class TankOptions(Options):
    tanks: Table
    """`id`, `min_volume_m3`, `max_volume_m3`, `initial_volume_m3`; optionally `loss_percent`."""
    pumps: Table
    """`id`, `to`, `flow_m3_per_h`, `cost_per_h`; optionally `from` (the tank that a transfer
    pump draws on), `start_cost`, `min_run_h` and `running_for_h` (if it is on at the start)."""
    demands: Table
    """A row for each centre of consumption: `tank` and `flow_m3_per_h`."""
    profiles: Table | None = None
    """`time`, and a column for each profile. A row holds until the next, and the days repeat."""
    bands: Table | None = None
    """The volume that gives enough pressure: `up_to_m3_per_h` of a centre's demand (blank for no
    end), `min_volume_m3`, and optionally `tank`."""
    step: Time = Quantity(1, "h", "time")
    """The length of a period, through which a pump is either on or off."""
    duration: Time = Quantity(24, "h", "time")
    """The horizon: a whole number of steps."""
    clock_start: Time = Quantity(0, "h", "time")
    """The clock time at which it begins."""
    loss: Fraction = 0.0
    """The share of its volume that a tank loses each hour, unless it has its own."""
    end_within: Fraction | None = None
    """How far from its first volume a tank may end, as a share of it. Without this, a tank ends
    at least as full as it began."""
    switch_margin: Fraction = 0.2
    """Today's practice, to compare with: pumps start this share above the least volume, and stop
    this share below the greatest."""
