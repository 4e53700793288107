import json

import pytest
import yaml

from studies import main_text
from wdnopt_core import InputError, Study

SPEC = """\
version: 1
network: main.inp
problem: {type: pipe_sizing, catalogue: pipes.csv}
objectives: [cost]
constraints:
  - {type: min_pressure, value: 30 m}
evaluator: epanet
"""


@pytest.fixture
def write(tmp_path):
    (tmp_path / "main.inp").write_text(main_text())
    (tmp_path / "pipes.csv").write_text("diameter_mm,cost_per_m\n100,20\n150,35\n")

    def write(text, name="spec.yaml"):
        (tmp_path / name).write_bytes(text.encode() if isinstance(text, str) else text)
        return tmp_path / name

    return write


def check(path):
    with Study.load(path).assemble() as assembly:
        return assembly.solver


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("objectives", "objectivs", r"line 4, objectivs: unknown key.*'objectives'"),
        ("value", "vaule", r"line 6, constraints\[0\].vaule: unknown key.*'value'"),
        ("min_pressure", "min_presure", r"line 6, constraints\[0\].type: .*'min_pressure'"),
        ("[cost]", "[costs]", r"line 4, objectives\[0\]: unknown objective.*'cost'"),
        ("[cost]", "cost", r"line 4, objectives: this must be a list"),
        ("30 m", "30 m/s", r"line 6, constraints\[0\].value: 'm/s' is not a unit of pressure"),
        ("30 m", "30 m, nodes: [aa]", r"line 6, constraints\[0\]: .*no node 'aa'.*'a'"),
        ("30 m", "30 m, nodes: [r]", r"line 6.*'r' is not a junction"),
        (", value: 30 m", "", r"line 6.*needs a `value`"),
        ("main.inp", "mian.inp", r"line 2, network: .*mian.inp does not exist.*'main.inp'"),
        ("network: main.inp\n", "", r"network: pipe_sizing needs an .inp file"),
        ("pipes.csv", "pipe.csv", r"line 3, problem.catalogue: .*does not exist"),
        ("pipes.csv", "pipes.csv, min_diameter: -1 mm", r"line 3.*min_diameter: .*negative"),
        ("pipes.csv", "pipes.csv, pipes: [rb]", r"line 3, problem.pipes: .*no link 'rb'"),
        ("version: 1", "version: 2", r"line 1, version: .*version 1"),
        ("version: 1", "seed: 1\nseed: 2", r"line 2: the key 'seed' is also on line 1"),
        ("version: 1", "budget: {seconds: -1}", r"line 1, budget.seconds: .*greater than 0"),
        ("version: 1", "loading: peek", r"line 1, loading: .*'peak'"),
        (
            "version: 1",
            "loading: [{demand_facter: 2}]",
            r"loading\[0\].demand_facter.*'demand_factor'",
        ),
        ("version: 1", "solver: {type: exhaustive, most_designs: 2}", r"4 designs.*annealing"),
        ("[cost]", "[cost", r"line 5: this is not valid YAML"),
    ],
)
def test_a_mistake_is_named_with_its_place_and_mend(write, old, new, message):
    with pytest.raises(InputError, match=f"spec.yaml.*{message}"):
        check(write(SPEC.replace(old, new)))


def test_several_mistakes_are_listed_together(write):
    with pytest.raises(InputError, match=r"(?s)2 things.*line 4.*line 6"):
        check(write(SPEC.replace("[cost]", "[costs]").replace("30 m", "30 kg")))


def test_json_and_other_encodings_give_the_same_study(write):
    paths = [
        write(json.dumps(yaml.safe_load(SPEC), indent="\t"), "spec.json"),
        write(SPEC.replace("\n", "\r\n").encode("utf-16"), "wide.yaml"),
        write(SPEC),
    ]
    first, *others = (Study.load(path).model_dump() for path in paths)
    assert first["constraints"] == ({"type": "min_pressure", "value": "30 m"},)
    assert others == [first, first]


def test_scalars_stay_as_typed(write):
    extra = "loading: [{time: 18:00, name: NO}]\nbudget: {evaluations: 1e3}\n"
    study = Study.load(write(SPEC.replace("30 m", "30 m, nodes: [010, 1e3, NO, 1.10]") + extra))
    assert study.constraints[0].nodes.ids == ("010", "1e3", "NO", "1.10")
    assert (study.loading[0].name, str(study.loading[0].time)) == ("NO", "18 h")
    assert study.budget.evaluations == 1000


def test_a_bare_number_is_shown_as_it_was_read(write):
    result = Study.load(write(SPEC.replace("30 m", "30"))).evaluate()
    assert "constraints.value 30 as 30 m" in str(result)


def test_a_spec_cannot_run_code(write, tmp_path):
    target = tmp_path / "made"
    with pytest.raises(InputError, match="no YAML tags"):
        check(write(SPEC + f"seed: !!python/object/apply:os.mkdir ['{target}']"))
    assert not target.exists()


LAUGHS = "a0: &a0 [x, x]\n" + "".join(f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}]\n" for i in range(40))


@pytest.mark.parametrize(
    ("text", "name", "message"),
    [
        (LAUGHS, "spec.yaml", "expands to over"),
        ("a: " + "[" * 40 + "]" * 40, "spec.yaml", "nested more than 32"),
        ('{"a": ' + "[" * 5000 + "]" * 5000 + "}", "spec.json", "nest"),
        ("#" * 11 * 2**20, "spec.yaml", "over the limit"),
        ("", "spec.yaml", "one mapping"),
        ('{"seed": 1,}', "spec.json", "not valid JSON"),
    ],
    ids=["aliases", "depth", "json depth", "size", "empty", "json"],
)
def test_limits_on_a_spec(write, text, name, message):
    with pytest.raises(InputError, match=message):
        check(write(text, name))
