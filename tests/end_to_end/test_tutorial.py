"""The tutorial, followed step by step with its budgets cut short."""

import re

import yaml

from manual import block, blocks, printed_by
from wdnopt_core import Result


def shorten(spec, evaluations, **changes):
    keys = yaml.safe_load(spec.read_text()) | {"budget": {"evaluations": evaluations}} | changes
    spec.write_text(yaml.dump(keys))


def test_the_commands_print_what_the_tutorial_shows(tmp_path):
    inspect, init, evaluate, run, example = blocks("tutorial", "sh")
    printed = printed_by(inspect + init, tmp_path)
    shorten(tmp_path / "Net3.yaml", 6000, **yaml.safe_load(block("tutorial", "yaml", "currency")))
    printed += printed_by(f"{evaluate.rstrip()} || test $? = 3\n{run}", tmp_path)
    for line in "".join(blocks("tutorial", "text")).splitlines():
        assert re.sub(" +", " ", line) in re.sub(" +", " ", printed)

    *copy, run = example.splitlines()
    printed_by("\n".join(copy), tmp_path)
    shorten(tmp_path / "hillside" / "hillside.yaml", 1000)
    printed_by(run, tmp_path)
    assert Result.load(tmp_path / "results" / "hillside").feasible
