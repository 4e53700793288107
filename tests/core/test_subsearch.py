"""A search on some of the variables, with a share of the budget; and problems that take turns."""

import numpy as np

from networks import SPECS
from wdnopt_core import Budget, Search, Study, run

VALLEY = {
    "network": str(SPECS / "networks" / "valley.inp"),
    "problem": [
        {"type": "pressure_valves", "new_valves": 1},
        {
            "type": "pipe_sizing",
            "catalogue": str(SPECS / "tables" / "old_town_pipes.csv"),
            "works": [{"pipes": ["2"], "actions": ["leave", "upsize"]}],
        },
    ],
    "objectives": ["mean_pressure"],
    "constraints": [{"type": "min_pressure", "value": "20 m"}],
    "budget": {"evaluations": 1500},
    "workers": 1,
}


def test_a_share_stops_by_itself_and_counts_in_the_whole(specs):
    with Study.load(specs / "two_loop.yaml").assemble() as assembly:
        search = Search(assembly, Budget(evaluations=1000), seed=1)
        search.evaluate(search.space.sample(search.rng, 200))
        share = search.share(0.25)
        while not share.stopping:
            share.evaluate(share.space.sample(share.rng, 10))
    assert (share.evaluations, search.evaluations, search.stopping) == (200, 400, False)


def test_a_part_holds_the_other_variables(specs):
    with Study.load(specs / "two_loop.yaml").assemble() as assembly:
        search = Search(assembly, Budget(evaluations=1000), seed=1)
        held = (search.space.sizes - 1).astype(np.int16)
        part = search.part(np.array([1, 3]), held)
        scores = part.evaluate(np.array([[7, 5]], np.int16))
        whole = held.copy()
        whole[[1, 3]] = 7, 5
        assert (scores.objectives == assembly.score(whole[None]).objectives).all()
    assert len(part.space) == 2
    assert (search.archive.choices[0] == whole).all()


def test_valves_in_a_list_keep_their_solver_and_the_fast_engine():
    listed, alone = run(VALLEY), run(VALLEY, problem=VALLEY["problem"][0])
    assert (listed.solver, listed.evaluator) == ("valve_search + annealing", "native")
    assert listed.best.objectives["mean_pressure"] <= alone.best.objectives["mean_pressure"] + 0.02
