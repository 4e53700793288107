"""A small town to split, and checks on a result that share no code with the plugin."""

import itertools
from collections import Counter, defaultdict

import networkx as nx
import numpy as np

from networks import SPECS, inp, network, replay
from wdnopt_core import run

DEVICES = SPECS / "tables" / "devices.csv"
METER = {100: 13706, 150: 13706, 200: 15554, 250: 17479}
VALVE = {100: 3465, 150: 3465, 200: 4104, 250: 4581}
TRUNK = {"min_diameter": "300 mm"}


def town_pipes(columns=6, rows=3, seed=1):
    """(id, start, end, length, diameter): a main along the top of a grid, one branch a column."""
    rng = np.random.default_rng(seed)
    main = ["r", *(f"m{column}" for column in range(columns))]
    pipes = [(f"main{i}", a, b, 200, 400) for i, (a, b) in enumerate(itertools.pairwise(main))]
    ends = {f"in{column}": (f"m{column}", f"n0{column}") for column in range(columns)}
    for row, column in itertools.product(range(rows), range(columns)):
        if row:
            ends[f"v{row}{column}"] = (f"n{row - 1}{column}", f"n{row}{column}")
        if column:
            ends[f"h{row}{column}"] = (f"n{row}{column - 1}", f"n{row}{column}")
    for name, (start, end) in ends.items():
        size = rng.choice([100, 150, 200, 250] if name[0] == "h" else [150, 200])
        pipes.append((name, start, end, int(rng.integers(150, 400)), int(size)))
    return pipes


def town(pipes=None, demand=5, head=30, roughness=110, **sections):
    """Its text. Further sections add to the town's own."""
    pipes = pipes or town_pipes()
    names = sorted({end for pipe in pipes for end in pipe[1:3] if end[0] in "mn"})
    own = {
        "junctions": [f"{name} 0 {demand * (name[0] == 'n')}" for name in names],
        "reservoirs": [f"r {head}"],
        "pipes": [f"{' '.join(map(str, pipe))} {roughness}" for pipe in pipes],
    }
    return inp(**own | {key: own.get(key, []) + lines for key, lines in sections.items()})


def spec(text=None, longest="5 km", pressure="10 m", more=(), **options):
    limits = [
        {"type": "max_district_length", "value": longest},
        {"type": "min_pressure", "value": pressure},
    ]
    return {
        "network": network(text or town()),
        "problem": {"type": "districts", "trunk": TRUNK, "devices": DEVICES, **options},
        "constraints": [*limits, *more],
        "evaluator": "epanet",
        "budget": {"evaluations": 300},
        "workers": 1,
    }


def solved(study, **changes):
    """A feasible result, checked, and what its file holds."""
    result = run(study, **changes)
    assert result.feasible, str(result)
    return result, Written(result.network_bytes())


class Written:
    """A written file, read as plain text, which must hold sound districts."""

    def __init__(self, data):
        self.data, lines = data, defaultdict(list)
        for line in data.decode("latin-1").splitlines():
            if words := line.split(";")[0].split():
                if words[0].startswith("["):
                    section = words[0].strip("[]").upper()
                else:
                    lines[section].append(words)
        self.ends = {w[0]: w[1:3] for name in ("PIPES", "PUMPS", "VALVES") for w in lines[name]}
        self.closed = {w[0] for w in lines["PIPES"] if w[-1].upper() == "CLOSED"}
        self.district = {w[1]: w[2] for w in lines["TAGS"] if w[0] == "NODE"}
        tags = {w[1]: w[2] for w in lines["TAGS"] if w[0] == "LINK"}
        self.meters, self.valves, self.trunk = (
            {link for link in tags if tags[link] == tag} for tag in ("meter", "valve", "trunk")
        )
        self.sources = {w[0] for name in ("RESERVOIRS", "TANKS") for w in lines[name]}
        assert sum(w[0] == "NODE" for w in lines["TAGS"]) == len(self.district)
        self._check()

    def _check(self):
        assert self.valves <= self.closed
        graph = nx.Graph(ends for link, ends in self.ends.items() if link not in self.closed)
        assert set(self.district) == {node for ends in self.ends.values() for node in ends}
        assert all(part & self.sources for part in nx.connected_components(graph))
        for nodes in self.members.values():
            assert nodes <= set(graph)
            assert nx.is_connected(graph.subgraph(nodes))
        for link, (start, end) in self.ends.items():
            crosses = self.district[start] != self.district[end]
            assert link in self.closed | self.meters or not crosses
            assert crosses or link not in self.meters | self.valves

    @property
    def members(self):
        members = defaultdict(set)
        for node, tag in self.district.items():
            members[tag].add(node)
        return {tag: nodes for tag, nodes in members.items() if tag != "trunk"}

    def least_pressure(self):
        pressure = replay(self.data).pressure
        return min(pressure[node].min() for node in pressure if node not in self.sources)

    def most_inlets(self):
        flow = replay(self.data).flow
        entered = Counter(
            self.district[self.ends[link][int(flow[link][0] > 0)]] for link in self.meters
        )
        return max(count for tag, count in entered.items() if tag != "trunk")

    def cost(self, pipes):
        size = {name: diameter for name, *_, diameter in pipes}
        return sum(METER[size[m]] for m in self.meters) + sum(VALVE[size[v]] for v in self.valves)


def by_correa(pipes, inlets):
    """Her method in networkx: each node's inlet, the closed pipes, and the cost."""
    graph = nx.Graph()
    for name, start, end, length, diameter in pipes:
        if name in inlets or not name.startswith("in"):
            graph.add_edge(start, end, name=name, weight=length / diameter**4.871)
    inlet_of = {}
    for node, path in nx.single_source_dijkstra_path(graph, "r").items():
        names = (graph.edges[pair]["name"] for pair in itertools.pairwise(path))
        inlet_of[node] = next((name for name in names if name.startswith("in")), None)
    used = set(inlet_of.values()) - {None}
    closed = {n for n, a, b, *_ in pipes if inlet_of[a] != inlet_of[b] and n not in used}
    cost = sum(METER[d] if n in used else VALVE[d] for n, *_, d in pipes if n in used | closed)
    return inlet_of, closed, cost
