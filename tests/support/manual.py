"""The examples in the README and the docs, as they stand there."""

import os
import re
import subprocess
import sysconfig

import pytest
import yaml

from networks import ROOT, SPECS

PAGES = {page.stem: page for page in [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]}
# An example that is part of a spec is completed from the spec that its page is about.
_BASES = {
    "pumping": "hillside.yaml",
    "districts": "districts.yaml",
    "jobs": "districts.yaml",
    "pressure": "pressure.yaml",
    "outages": "hillside.yaml",
}


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", PAGES[page].read_text("utf-8"), re.S | re.M)


def block(page, language, holding):
    (found,) = (code for code in blocks(page, language) if holding in code)
    return found


def examples(language):
    """All but those of plugins.md, which are installed and run in tests/packaging."""
    return [
        pytest.param(page, code, id=f"{page}-{number}")
        for page in PAGES
        for number, code in enumerate(blocks(page, language))
        if page != "plugins"
    ]


def write_spec(page, code, folder):
    """A YAML example as a whole spec, in a folder that holds a copy of specs/."""
    base = (SPECS / _BASES.get(page, "two_loop.yaml")).read_text("utf-8")
    base, given = (yaml.load(text, yaml.BaseLoader) for text in (base, code))
    spec = folder / "specs" / "example.yaml"
    spec.write_text(yaml.dump(given if "version" in given else base | given), "utf-8")
    return spec


def shell(script, cwd, **variables):
    """Start these commands in bash, with this environment's programs first on the path."""
    path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])
    return subprocess.Popen(
        ["bash", "-euc", script], cwd=cwd, env=os.environ | {"PATH": path} | variables, text=True,
        stdout=subprocess.PIPE, stderr=subprocess.STDOUT,
    )  # fmt: skip


def printed_by(script, cwd, **variables):
    with shell(script, cwd, **variables) as process:
        printed = process.communicate(timeout=600)[0]
    assert process.returncode == 0, printed
    return printed
