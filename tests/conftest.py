import os
import shutil
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

ROOT = Path(__file__).parents[1]

settings.register_profile(
    "quick",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=25,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")


@pytest.fixture(autouse=True)
def few_fresh_samples(monkeypatch):
    monkeypatch.setattr("wdnopt_core.runtime.sampling.study._FRESH_SECONDS", 0.005)
    monkeypatch.setattr("wdnopt_core.runtime.sampling.study.MOST_SAMPLES", 4000)
    monkeypatch.setattr("wdnopt_core.runtime.sampling.study._LEAST_FRESH", 300)
    monkeypatch.setattr("wdnopt_core.runtime.reporting.reliability._CONFIRMING_SECONDS", 0)


@pytest.fixture(scope="session")
def specs():
    return ROOT / "specs"


@pytest.fixture
def checkout(specs, tmp_path, monkeypatch):
    """A working directory with a copy of specs/."""
    shutil.copytree(specs, tmp_path / "specs")
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture(scope="session")
def data():
    """The folder of public benchmark networks, which the project does not ship."""
    folder = Path(os.environ.get("WDNOPT_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("the public networks are absent: set WDNOPT_DATA to their folder")
    return folder
