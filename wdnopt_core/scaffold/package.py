"""Naming a new plugin, and writing its files."""

import gzip
import re
import unicodedata
from dataclasses import dataclass
from pathlib import Path
from string import Template

from wdnopt_core.errors import InputError, suggest
from wdnopt_core.hooks import API
from wdnopt_core.registry import installed

_TEMPLATES = Path(__file__).with_name("templates")
_SAMPLE = Path(__file__).parents[1] / "testing" / "sample"

_SPEC = {
    "network": "network.inp",
    "problem": "{type: pipe_sizing, catalogue: pipes.csv}",
    "constraints": "[{type: min_pressure, value: 30 m}]",
    "evaluator": "epanet",
    "budget": "{evaluations: 1000}",
}
# For each kind, the keys of the example spec that put it to use.
_USES = {
    "objective": {"objectives": "[$name]"},
    "constraint": {"constraints": "[{type: min_pressure, value: 30 m}, {type: $name, most: 2}]"},
    "solver": {"solver": "$name"},
    "problem": {"problem": "{type: $name, diameter: 150 mm, cost_per_m: 65}"},
    "evaluator": {"evaluator": "$name"},
    "reporter": {"reporters": "[$name]"},
    "executor": {"executor": "$name", "workers": "2"},
    "format": {"network": "network.inp.gz"},
    "loader": {"network": "$name:6"},
}
KINDS = tuple(_USES)


@dataclass(frozen=True)
class Plugin:
    kind: str
    name: str

    @property
    def module(self) -> str:
        return f"wdnopt_{self.name}"

    @property
    def package(self) -> str:
        return self.module.replace("_", "-")

    def fill(self, template: str) -> str:
        class_name = f"{self.name}_{self.kind}".title().replace("_", "")
        words = {"module": self.module, "package": self.package, "Class": class_name, "api": API}
        return Template(template).substitute(vars(self) | words)


def write_plugin(folder: Path, kind: str, name: str | None) -> Plugin:
    if kind not in KINDS:
        raise InputError(f"there is no kind {kind!r}. {suggest(kind, KINDS)}", file="--kind")
    plugin = Plugin(kind, _spec_name(name or folder.resolve().name))
    _refuse_a_taken_name(plugin)
    try:
        # A folder fresh from `git init` counts as empty.
        if folder.exists() and any(each.name != ".git" for each in folder.iterdir()):
            raise InputError("it is not empty. Name a new folder.", file=str(folder))
        for path, data in _files(plugin).items():
            (folder / path).parent.mkdir(parents=True, exist_ok=True)
            (folder / path).write_bytes(data if isinstance(data, bytes) else data.encode())
    except OSError as error:
        message = f"cannot write here: {error.strerror}. Name another folder."
        raise InputError(message, file=str(folder)) from None
    return plugin


def _spec_name(written: str) -> str:
    """`wdnopt-Embodied Carbon` gives `embodied_carbon`."""
    plain = unicodedata.normalize("NFKD", written).encode("ascii", "ignore").decode().lower()
    name = "_".join(re.findall(r"[a-z0-9]+", plain)).removeprefix("wdnopt_")
    if len(name) < 2 or not name[0].isalpha() or name in ("auto", "null"):
        raise InputError(f"{written!r} cannot name a component. Give a word with --name.")
    return name


def _refuse_a_taken_name(plugin: Plugin) -> None:
    others = [entry for entry in installed().entries if entry.package != plugin.package]
    modules = {entry.component.__module__.partition(".")[0] for entry in others} | {"wdnopt_core"}
    rivals = (entry.component for entry in others if entry.component.since_api == 1)
    names = {each.name for each in rivals if each.kind == plugin.kind}
    if plugin.module in modules or plugin.name in names:
        raise InputError(f"an installed plugin uses the name {plugin.name!r}. Give another --name.")


def _files(plugin: Plugin) -> dict[str, str | bytes]:
    def filled(template: str) -> str:
        return plugin.fill((_TEMPLATES / f"{template}.tmpl").read_text("utf-8"))

    source, network = f"src/{plugin.module}", (_SAMPLE / "gravity.inp").read_bytes()
    spec = "".join(f"{key}: {value}\n" for key, value in (_SPEC | _USES[plugin.kind]).items())
    inputs = {
        "network.inp": network,
        "network.inp.gz": gzip.compress(network, mtime=0),
        "pipes.csv": (_SAMPLE / "pipes.csv").read_bytes(),
    }
    named = re.split(r"[\s}]", spec)
    return {
        "pyproject.toml": filled("pyproject.toml"),
        "README.md": filled("README.md"),
        f"{source}/__init__.py": filled("entry_point.py"),
        f"{source}/{plugin.kind}.py": filled(f"{plugin.kind}.py"),
        f"{source}/py.typed": "",
        f"tests/test_{plugin.name}.py": filled(f"test_{plugin.kind}.py"),
        "tests/test_example.py": filled("test_example.py"),
        "example/study.yaml": plugin.fill(spec),
        **{f"example/{name}": data for name, data in inputs.items() if name in named},
    }
