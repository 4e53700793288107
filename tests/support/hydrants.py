"""Small towns with a hydrant at every junction, and their fires solved in plain EPANET."""

from networks import network, random_inp, replay
from studies import CATALOGUE


def town(seed=3):
    """Narrow pipes and light demands, so that a fire is what counts."""
    text = random_inp(seed, junctions=14, loops=3)
    text = text.replace(" 150 ", " 100 ").replace(" 200 ", " 150 ")
    return text.replace("[OPTIONS]", "[OPTIONS]\nDemand Multiplier 0.1")


def fire_study(text, pipes="all", flow=20, actions=("leave", "duplicate"), sizes=2, **keys):
    work = {"pipes": pipes, "actions": list(actions)}
    return {
        "network": network(text),
        "problem": {"type": "pipe_sizing", "catalogue": CATALOGUE[:sizes], "works": [work]},
        "constraints": [{"type": "min_pressure", "value": "20 m"}],
        "loading": [{"name": "fire", "fire_flow": {"flow": f"{flow} L/s", "nodes": "all"}}],
        "workers": 1,
        **keys,
    }


def with_fire(data, hydrant, flow):
    """The junctions' pressures, with so many L/s more at one of them."""
    lines = (data if isinstance(data, str) else data.decode()).splitlines()
    row = next(i for i, line in enumerate(lines) if line.split()[:1] == [hydrant])
    name, elevation, demand = lines[row].split()[:3]
    lines[row] = f"{name} {elevation} {float(demand) + flow / 0.1}"
    pressure = replay("\n".join(lines), accuracy=1e-7).pressure
    return {node: values[0] for node, values in pressure.items() if node.startswith("j")}


def failing_hydrants(data, flow=20, least=20):
    hydrants = (f"j{number}" for number in range(13, -1, -1))
    return (node for node in hydrants if min(with_fire(data, node, flow).values()) < least)
