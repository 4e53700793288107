"""Small random networks with tanks, pumps, valves, controls, patterns and leaks."""

import math
from dataclasses import dataclass

import numpy as np

from networks import inp


@dataclass
class System:
    text: str
    metric: bool
    demands: dict
    """By junction: its base demand, in the file's units."""
    tank_diameters: dict
    ends: dict
    """By link: its two nodes."""
    required_pressure: float | None
    """Of pressure-driven demand, in the file's unit."""

    @property
    def a_metre(self):
        """In the file's unit of pressure."""
        return 1 if self.metric else 0.4333 / 0.3048

    def tank_imbalance(self, run, tank):
        """The water that appears in a tank or vanishes from it, as a share of what passes."""
        inflow = sum(run.flow[k] * ((b == tank) - (a == tank)) for k, (a, b) in self.ends.items())
        moved = inflow[:-1] * np.diff(run.times) / (1000 if self.metric else 448.831)
        gained = np.diff(run.head[tank]) * math.pi / 4 * self.tank_diameters[tank] ** 2
        return np.abs(gained - moved).sum() / (np.abs(moved).sum() + 1)


def _add_oddities(rng, sections, pipes, others, psi):
    """What EPANET 2.2 and 2.3 treat differently."""
    if sections["pumps"] and not sections["controls"] and rng.random() < 0.3:
        sections["status"].append("pump Closed")
        sections["controls"].append(f"LINK pump OPEN IF NODE j1 BELOW {40 * psi:.1f}")
    if sections["tanks"] and sections["pumps"] and rng.random() < 0.2:
        sections["pumps"].append("filler r t0 HEAD lift")
        others["filler"] = ("r", "t0")
    elif sections["tanks"] and not sections["pumps"] and rng.random() < 0.3:
        pipes["feed"] = ("r", "t0")


def random_system(seed):
    rng = np.random.default_rng(seed)
    metric = rng.random() < 0.5
    m, mm, lps, psi = (1, 1, 1, 1) if metric else (1 / 0.3048, 1 / 25.4, 15.85, 0.4333 / 0.3048)
    count, chance = rng.integers(4, 8), lambda share: rng.random() < share
    demands = {f"j{i}": round(rng.uniform(1, 7) * lps, 2) for i in range(1, count)}
    pipes = {f"p{i}": (f"j{rng.integers(i)}", f"j{i}") for i in range(1, count)}
    for i in range(rng.integers(3)):
        pipes[f"loop{i}"] = tuple(f"j{n}" for n in rng.choice(count, 2, replace=False))
    s = {name: [] for name in ("tanks", "pumps", "valves", "controls", "rules", "emitters")}
    s["status"] = []
    junctions = [f"j0 {5 * m:.2f} 0"]
    junctions += [f"{j} {rng.uniform(0, 18) * m:.2f} {q} day" for j, q in demands.items()]

    tanks = {f"t{i}": round(rng.uniform(6, 16) * m, 2) for i in range(rng.integers(3))}
    for tank, diameter in tanks.items():
        level = rng.choice([0.5, 4.5, *rng.uniform(1, 4, 8)])
        sizes = (rng.uniform(46, 50), level, 0.5, 4.5)
        s["tanks"].append(f"{tank} {' '.join(f'{x * m:.2f}' for x in sizes)} {diameter} 0")
        pipes[f"to_{tank}"] = (f"j{rng.integers(count)}", tank)

    pumped, others = chance(0.7), {}
    reservoirs = [f"r {(10 if pumped else rng.uniform(50, 60)) * m:.2f}" + " head" * chance(0.2)]
    if pumped:
        s["pumps"].append("pump r j0 HEAD lift" + " PATTERN speed" * chance(0.15))
        if tanks and chance(0.6):
            s["controls"] += [
                f"LINK pump OPEN IF NODE t0 BELOW {rng.uniform(0.8, 2) * m:.2f}",
                f"LINK pump CLOSED IF NODE t0 ABOVE {rng.uniform(3, 4.4) * m:.2f}",
            ]
        elif tanks and chance(0.4):
            s["rules"] += ["RULE a", f"IF TANK t0 LEVEL ABOVE {4 * m:.2f}"]
            s["rules"] += ["THEN PUMP pump STATUS IS CLOSED", "RULE b"]
            s["rules"] += [f"IF TANK t0 LEVEL BELOW {2 * m:.2f}", "THEN PUMP pump STATUS IS OPEN"]
        elif chance(0.4):
            s["controls"].append(f"LINK pump 1.1 IF NODE j1 BELOW {rng.uniform(25, 40) * psi:.1f}")
    else:
        pipes["main"] = ("r", "j0")
    _add_oddities(np.random.default_rng([seed, 1]), s, pipes, others, psi)
    if chance(0.5):
        kind = rng.choice(["PRV", "PRV", "FCV", "TCV"])
        setting = {"PRV": 35 * psi, "FCV": 5 * lps, "TCV": 20}[kind] * rng.uniform(0.7, 1.3)
        demands["low"], others["v"] = round(3 * lps, 2), (f"j{rng.integers(count)}", "low")
        junctions.append(f"low 0 {demands['low']} day")
        s["valves"].append(f"v {' '.join(others['v'])} {150 * mm:.2f} {kind} {setting:.2f} 0")
        if chance(0.4):
            s["controls"].append(f"LINK v {0.8 * setting:.2f} AT TIME {rng.integers(1, 12)}")
    if "loop0" in pipes and chance(0.4):
        s["controls"].append(f"LINK loop0 CLOSED AT CLOCKTIME {rng.integers(24)}")
    for j in demands:
        s["emitters"] += [f"{j} {rng.uniform(0.02, 0.2) * lps / psi**0.5:.3f}"] * chance(0.15)

    options = [f"Units {'LPS' if metric else 'GPM'}"]
    required = round(rng.uniform(15, 30) * psi, 1) if chance(0.3) else None
    if metric and seed % 4 == 0 and not (required or s["valves"] or "j1 BELOW" in str(s)):
        options.append("Pressure KPA")
    if required:
        options += ["Demand Model PDA", "Minimum Pressure 0", f"Required Pressure {required}"]
    text = inp(
        junctions=junctions,
        reservoirs=reservoirs,
        pipes=[
            f"{name} {a} {b} {rng.uniform(200, 900) * m:.0f} {rng.choice([150, 200]) * mm:.3f} 120"
            for name, (a, b) in pipes.items()
        ],
        **s,
        curves=[f"lift {rng.uniform(30, 55) * lps:.1f} {rng.uniform(42, 52) * m:.1f}"],
        patterns=[
            f"{name} {' '.join(f'{x:.2f}' for x in rng.uniform(*span, 6))}"
            for name, span in (("day", (0.4, 1.7)), ("head", (0.95, 1.05)), ("speed", (0.95, 1.1)))
        ],
        energy=["Global Price 0.1"],
        times=[
            f"Duration {rng.choice([0, 12, 12, 24])}",
            "Pattern Timestep 2:00",
            f"Pattern Start {rng.choice([0, 0, 3])}",
            f"Start ClockTime {rng.choice([0, 7])}",
        ],
        options=options,
    )
    return System(text, metric, demands, tanks, pipes | others, required)
