"""What each pump draws and costs in one simulated design."""

from dataclasses import dataclass

from wdnopt_core import DAY, Batch, EnergyBill, Floats


@dataclass(frozen=True, eq=False)
class Accounts:
    """For a day, by pump."""

    running: Floats
    volume: Floats
    energy: Floats
    cost: Floats
    peak: float
    """Of all the pumps together."""
    demand_charge: float

    @staticmethod
    def of(design: Batch) -> "Accounts":
        network, solved = design.network, design.hydraulics
        seconds = design.counted_seconds[0] * DAY / (network.times.duration - design.task.warm_up)
        flow, bill = solved.flow[0][:, [pump.link for pump in network.pumps]], EnergyBill(design)
        return Accounts(
            running=seconds @ (flow != 0),
            volume=seconds @ flow,
            energy=bill.energy[0],
            cost=bill.cost[0],
            peak=float(bill.peak[0]),
            demand_charge=float(bill.demand_charge[0]),
        )
