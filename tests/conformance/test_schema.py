"""The JSON Schema, held to the spec loader, and the option reference, held to the models."""

import json
import runpy
from pathlib import Path

import jsonschema
import pytest
import yaml

from wdnopt_core import InputError, Study
from wdnopt_core.registry import installed
from wdnopt_core.schema import spec_schema

ROOT = Path(__file__).parents[2]
BASE = f"""
network: {json.dumps(str(ROOT / "specs/networks/two_loop.inp"))}
problem: {{type: pipe_sizing, catalogue: [{{diameter_mm: 100, cost_per_m: 5}}]}}
"""


@pytest.fixture(scope="module")
def validator():
    schema = json.loads(json.dumps(spec_schema(), allow_nan=False))
    jsonschema.Draft202012Validator.check_schema(schema)
    return jsonschema.Draft202012Validator(schema)


def verdicts(validator, line, folder):
    (spec := folder / "spec.yaml").write_text(BASE + line)
    try:
        loads = bool(Study.load(spec))
    except InputError:
        loads = False
    return {"loader": loads, "schema": validator.is_valid(yaml.safe_load(BASE + line))}


@pytest.mark.parametrize("spec", sorted(ROOT.glob("specs/*.yaml")), ids=lambda path: path.stem)
def test_every_spec_is_valid(validator, spec):
    validator.validate(yaml.safe_load(spec.read_text("utf-8")))


@pytest.mark.parametrize(
    "line",
    [
        "budget: {evaluations: 1e6, seconds: 1e2}",
        "budget: {evaluations: 1_000, seconds: '2.5'}",
        "$schema: wdnopt.schema.json",
        "constraints:",
        "solver: auto",
        "solver: {type: auto}",
        "solver: wdnopt:annealing",
        "solver: {type: annealing, chains: 8}",
        "bound: true",
        "bound: 'yes'",
        "bound: {solver: exhaustive, seconds: 5}",
        "objectives: [cost, {type: cost}]",
        "constraints: [{type: min_pressure, value: 30, nodes: all}]",
        "constraints: [{type: min_pressure, value: 30 m, nodes: [2, '3']}]",
        "constraints: [{type: min_pressure, value: 30 m, nodes: {tag: 5, exclude: 2}}]",
        "loading: peak",
        "loading: [{name: 2040, time: 18:00, constraints: [{type: max_velocity, value: 2 m/s}]}]",
        "start: existing",
        "design: {1: 100 mm}",
        "executor: {type: dask, islands: 2}",
        "reporters: []",
    ],
)
def test_it_accepts_what_the_loader_accepts(validator, line, tmp_path):
    assert verdicts(validator, line, tmp_path) == {"loader": True, "schema": True}


@pytest.mark.parametrize(
    "line",
    [
        "budjet: {seconds: 1}",
        "budget: {seconds: soon}",
        "budget: {seconds: -1}",
        "budget: {evaluations: 0}",
        "seed: 1.5",
        "workers: 0",
        "solver: anealing",
        "solver: cost",
        "solver: {chains: 8}",
        "solver: {type: annealing, chain: 8}",
        "objectives: cost",
        "objectives: [auto]",
        "loading: [{constraints: [{type: max_speed}]}]",
        "bound: perhaps",
    ],
)
def test_it_refuses_what_the_loader_refuses(validator, line, tmp_path):
    assert verdicts(validator, line, tmp_path) == {"loader": False, "schema": False}


def test_the_option_reference_is_fresh():
    script = runpy.run_path(str(ROOT / "docs" / "make_options.py"))
    page = script["PAGE"].read_text("utf-8")
    assert page == script["page"](), "run: python docs/make_options.py"
    for entry in installed().entries:
        if entry.package == "wdnopt":
            section = page.partition(f"### `{entry.component.name}`\n")[2].partition("\n#")[0]
            for key, option in entry.component.model_fields.items():
                assert f"`{option.alias or key}`" in (page if key == "by_year" else section)
