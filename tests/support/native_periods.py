"""Random networks with tanks, controls and rules, and a comparison of runs over time."""

from dataclasses import dataclass

import numpy as np

from networks import inp
from wdnopt_core import Hydraulics, Task

CENTIMETRE = 0.01
ENERGY_SHARE = 1e-3
_GPM, _FOOT, _INCH, _PSI = 15.850323, 1 / 0.3048, 1 / 25.4, 0.4333 / 0.3048


def operated_inp(seed, *, rules=True, outlets=False, junctions=10, hours=24):
    """Two pumps lift to a looped zone with two tanks, which feeds a lower zone through a valve."""
    rng = np.random.default_rng(seed)
    is_us = rng.random() < 0.3
    flow, length, bore, pressure = (_GPM, _FOOT, _INCH, _PSI) if is_us else (1, 1, 1, 1)

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    def scaled(low, high, unit=1):
        return f"{rng.uniform(low, high) * unit:.3f}"

    def junction():
        return f"j{rng.integers(junctions)}"

    def hour():
        return f"{rng.integers(1, 23)}:{pick('00', '00', '20', '45')}"

    def pattern(name, low, high):
        return f"{name} " + " ".join(scaled(low, high) for _ in range(rng.integers(3, 13)))

    valve, (least, most, unit) = pick(
        ("PRV", (25, 45, pressure)), ("FCV", (1, 6, flow)), ("TCV", (50, 900, 1))
    )
    settings = {
        "p1": lambda: pick("OPEN", "CLOSED", scaled(0.9, 1.1)),
        "p2": lambda: pick("OPEN", "CLOSED", scaled(0.9, 1.1)),
        "v": lambda: pick("CLOSED", "OPEN", *[scaled(least, most, unit)] * 3),
        "loop0": lambda: pick("OPEN", "CLOSED"),
    }

    def control():
        link, side = pick(*settings), pick("ABOVE", "BELOW")
        by_level = f"IF NODE {pick('t1', 't2')} {side} {scaled(2, 6, length)}"
        when = pick(f"AT TIME {hour()}", f"AT CLOCKTIME {hour()}", by_level)
        return f"LINK {link} {settings[link]()} {when}"

    def premise():
        relation, metered = pick("<", ">", "<=", ">="), ("t1", "r", "t2" if outlets else "j1")
        value = pick(0.95, scaled(least, most, unit))
        return pick(
            f"TANK {pick('t1', 't2')} LEVEL {relation} {scaled(2, 6, length)}",
            f"TANK t1 HEAD {relation} {scaled(62, 66, length)}",
            f"TANK t2 {pick('FILLTIME', 'DRAINTIME')} {relation} {scaled(5, 40)}",
            f"NODE {pick(*metered)} DEMAND {relation} {scaled(-30, 9, flow)}",
            f"SYSTEM {pick('TIME', 'CLOCKTIME')} {pick(relation, '=', '<>')} {hour()}",
            f"SYSTEM DEMAND {relation} {scaled(20, 40, flow)}",
            f"JUNCTION {junction()} PRESSURE {relation} {scaled(40, 60, pressure)}",
            f"LINK {pick('main1', 'p1')} FLOW {relation} {scaled(1, 30, flow)}",
            f"LINK {pick(*settings)} STATUS {pick('IS', 'NOT')} {pick('OPEN', 'CLOSED', 'ACTIVE')}",
            f"{pick('PUMP p1', 'VALVE v')} SETTING {relation} {value}",
        )

    def action():
        setting = settings[link := pick(*settings)]()
        return f"LINK {link} {'STATUS' if setting.isalpha() else 'SETTING'} IS {setting}"

    def rule(number):
        lines = [f"RULE r{number}", f"IF {premise()}"]
        lines += [f"{pick('AND', 'OR')} {premise()}" for _ in range(rng.integers(3))]
        lines += [f"THEN {action()}", *[f"AND {action()}"] * rng.integers(2)]
        return [*lines, *[f"ELSE {action()}"] * rng.integers(2), f"PRIORITY {rng.integers(3)}"]

    pipes = {f"main{i}": (f"j{rng.integers(i)}", f"j{i}") for i in range(1, junctions)}
    for number in range(3):
        pipes[f"loop{number}"] = [f"j{i}" for i in rng.choice(junctions, 2, replace=False)]
    pipes |= {"riser1": (junction(), "t1"), "riser2": ("t2", junction())}
    pipes |= {"inlet": (junction(), "in"), "outlet": ("out", "low"), "spring": ("well", "low")}
    controls = [
        f"LINK p1 OPEN IF NODE t1 BELOW {scaled(2.5, 3.5, length)}",
        f"LINK p1 CLOSED IF NODE t1 ABOVE {scaled(5, 7.5, length)}",
        *(control() for _ in range(rng.integers(5))),
    ]
    if rng.random() < 0.3:
        controls.append(f"LINK p2 OPEN IF NODE {junction()} BELOW {scaled(42, 55, pressure)}")
    options = [f"Units {'GPM' if is_us else 'LPS'}", "Accuracy 1e-5", "Trials 200"]
    extra = {}
    if outlets:
        options += ["Backflow Allowed No", f"Emitter Exponent {pick(0.5, 1.0, 1.18)}"]
        extra["emitters"] = [f"{junction()} {scaled(0.002, 0.02, flow)}"]
        extra["leakage"] = [f"{name} {scaled(0, 3)} {scaled(0, 0.02)}" for name in [*pipes][::3]]
        if rng.random() < 0.7:
            options += ["Demand Model PDA", f"Minimum Pressure {scaled(0, 40, pressure)}"]
            options += [f"Required Pressure {scaled(45, 60, pressure)}"]
            options += [f"Pressure Exponent {pick(0.5, 0.5, 1.0, 1.5)}"]
    points = {
        "one": [(30, 55)],
        "three": [(0, 75), (25, 60), (50, 25)],
        "many": [(0, 74), (10, 70), (25, 58), (60, 15)],
    }
    curves = [f"{n} {q * flow:.3f} {h * length:.3f}" for n, c in points.items() for q, h in c]
    curves += [f"efficiency {q * flow:.3f} {e}" for q, e in [(5, 30), (25, 80), (50, 60)]]
    shape = [(0, 0), (2, 150), (5, 700), (9, 1100)]
    curves += [f"cone {h * length:.3f} {v * length**3:.3f}" for h, v in shape]
    tank = f"{scaled(3, 5, length)} {0.5 * length:.3f} {7 * length:.3f} {scaled(12, 18, length)} 0"
    return inp(
        junctions=[
            *(
                f"j{i} {scaled(0, 20, length)} {scaled(1, 4, flow)} {pick('day', 'night', '')}"
                for i in range(junctions)
            ),
            *("in 0 0", "out 0 0", f"low 0 {scaled(4, 8, flow)} day"),
        ],
        reservoirs=[f"r {15 * length:.3f} {pick('tide', '')}", f"well {24 * length:.3f}"],
        tanks=[
            f"t1 {60 * length:.3f} {tank} {pick('*', 'cone')} {pick('NO', 'NO', 'YES')}",
            f"t2 {scaled(58, 62, length)} {tank}",
        ],
        pipes=[
            f"{name} {start} {end} {scaled(200, 900, length)} {pick(150, 200, 250) * bore:.3f} 120 "
            + ("0 CV" if name == "spring" else f"{pick(0, 0, 4)}")
            for name, (start, end) in pipes.items()
        ],
        pumps=[
            f"p1 r {junction()} HEAD {pick(*points)}",
            f"p2 r {junction()} HEAD {pick(*points)} {pick('', '', 'PATTERN pace')}",
        ],
        valves=[f"v in out {80 * bore:.3f} {valve} {scaled(least, most, unit)} 20"],
        status=[f"p2 {pick('OPEN', 'CLOSED')}"],
        curves=curves,
        patterns=[
            *(pattern(*each) for each in [("day", 0.4, 1.6), ("night", 0, 2), ("tide", 0.8, 1.2)]),
            "pace 0.95 0 1 0 0",
        ],
        controls=controls,
        rules=[line for number in range(rng.integers(4) * rules) for line in rule(number)],
        energy=["Pump p1 Efficiency efficiency"],
        times=[
            f"Duration {hours}",
            f"Hydraulic Timestep {pick('1:00', '0:30', '0:25')}",
            f"Pattern Timestep {pick('1:00', '2:00')}",
            f"Pattern Start {pick('0:00', '0:00', '3:00', '0:30')}",
            f"Start ClockTime {pick('0:00', '7:00', '22:30')}",
            f"Rule Timestep {pick('0:06', '0:07', '0:15')}",
        ],
        options=options,
        **extra,
    )


@dataclass(frozen=True)
class Run:
    """One candidate's tank levels at each reporting time, and its energy."""

    levels: np.ndarray
    energy: float
    steps: int
    is_sound: bool
    """It converged, and no tank ran dry: EPANET 2.3 draws water from an empty one."""

    @staticmethod
    def of(task: Task, found: Hydraulics, candidate=0):
        network, steps = task.network, int((found.duration[candidate] > 0).sum()) + 1
        nodes = [tank.node for tank in network.tanks] or np.flatnonzero(network.has_demand)
        level = (found.head[candidate, :steps] - network.nodes.elevation)[:, nodes].T
        times = np.arange(0, network.times.duration + 1, network.times.report_step)
        floors = np.array([tank.min_level for tank in network.tanks]) if network.tanks else -np.inf
        return Run(
            np.array([np.interp(times, found.time[candidate, :steps], each) for each in level]),
            found.integrate(found.pump_power.sum(axis=2))[candidate],
            steps,
            not found.failed[candidate] and (level.min(axis=1) > floors + 1e-3).all(),
        )

    def distance(self, other):
        """In level and in energy, as multiples of what is allowed."""
        energy = abs(self.energy - other.energy) / max(other.energy, 1.0)
        return np.array(
            [np.abs(self.levels - other.levels).max() / CENTIMETRE, energy / ENERGY_SHARE]
        )
