"""`wdnopt example`, `wdnopt init`, the currency and the time left."""

from pathlib import Path

import pytest

from networks import SPECS, network
from studies import main_text, sizing
from wdnopt_core import InputError, Progress, Result, Study, run
from wdnopt_core.cli.console import time_left
from wdnopt_core.cli.examples import example
from wdnopt_core.cli.networks import init
from wdnopt_core.cli.starting_spec import starting_specs

NAMES = sorted(path.stem for path in SPECS.glob("*.yaml"))


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_each_example_is_listed_with_a_whole_sentence(capsys):
    example()
    lines = capsys.readouterr().out.splitlines()[:-1]
    assert [line.split()[0] for line in lines] == NAMES
    assert [line for line in lines if not line.endswith(".")] == []


@pytest.mark.parametrize("name", NAMES)
def test_an_example_brings_every_file_that_it_needs(name):
    example(name)
    assert Study.load(f"{name}/{name}.yaml").problem


def test_an_example_overwrites_nothing():
    example("hanoi")
    Path("hanoi/hanoi.yaml").write_text("mine")
    with pytest.raises(InputError, match="exists already"):
        example("hanoi")
    assert Path("hanoi/hanoi.yaml").read_text() == "mine"
    with pytest.raises(InputError, match="Did you mean 'hanoi'"):
        example("hanio")


@pytest.mark.parametrize(
    ("path", "job"),
    [
        *(("hillside.inp", job) for job in ("reinforce", "fire-flow", "schedule", "size")),
        *(("hillside.inp", job) for job in ("leakage", "criticality", "storage", "pumps")),
        ("r9.inp", "districts"),
    ],
)
def test_each_job_runs_as_it_is_written(path, job):
    init(str(SPECS / "networks" / path), out=Path("a.yaml"), job=job)
    assert run("a.yaml", budget={"evaluations": 1000}, workers=1).feasible


def test_a_built_network_is_reinforced_and_no_pipe_gets_narrower():
    # 20 L/s and 10 L/s leave b with 20.6 m today, and 20% more would leave it 16 m.
    Path("a.inp").write_text(main_text(reservoirs=["r 39.7"]))
    init("a.inp")
    result = run("a.yaml", budget={"evaluations": 500}, workers=1)
    sizes = network(result.network_bytes()).links.diameter
    assert result.feasible
    assert sizes.round(3).tolist() == [0.15, 0.15]


def test_a_network_of_placeholders_is_sized_as_new():
    text = main_text(pipes=["ra r a 1000 0.0001 130", "ab a b 500 0.0001 130"])
    assert next(iter(starting_specs(network(text)))) == "size"


def test_a_job_that_does_not_suit_the_network_names_those_that_do():
    Path("a.inp").write_text(main_text())
    with pytest.raises(InputError, match=r"no job 'schedule' .*: it has no pump.*reinforce"):
        init("a.inp", job="schedule")
    assert not Path("a.yaml").exists()


def test_money_has_the_currency_of_the_spec():
    run(sizing(currency="EUR"), "out")
    assert "45,000 EUR" in str(Result.load("out"))
    assert "45,000\N{NO-BREAK SPACE}EUR" in Path("out/report.html").read_text("utf-8")
    assert "EUR" not in str(run(sizing()))


@pytest.mark.parametrize(("fraction", "text"), [(0.25, "0:01:30 left"), (None, ""), (0, "")])
def test_the_time_left(fraction, text):
    assert time_left(Progress("", seconds=30, fraction=fraction)) == text
