import pytest

from networks import SPECS, network
from wdnopt_core import Result, Study


@pytest.mark.parametrize("path", sorted(SPECS.glob("*.yaml")), ids=lambda path: path.stem)
def test_every_spec_gives_a_feasible_design_and_a_report(path, tmp_path):
    study = Study.load(path)
    with study.assemble() as assembly:
        proves, rate = assembly.solver.gives_bounds, assembly.context.rate
    budget = {"evaluations": 2 if proves else min(max(int(rate / 4), 500), 5000)}
    bound = study.bound and {"solver": study.bound.solver, "seconds": 2}
    result = Study.load(study, budget=budget, bound=bound, workers=1).run(tmp_path)

    assert result.feasible
    assert Result.load(tmp_path).best.objectives == result.best.objectives
    assert (tmp_path / "report.html").exists()
    if study.network is not None:
        exported = network((tmp_path / "network.inp").read_bytes())
        assert set(exported.links.ids) >= set(study.network.links.ids)
