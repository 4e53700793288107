"""Checks for every component: it describes itself, travels, and leaves the process as it was."""

import logging
import pickle
import random
import re
import tempfile
from collections.abc import Callable, Iterator
from contextlib import chdir, contextmanager
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np

from wdnopt_core.interfaces.component import Component
from wdnopt_core.testing import services
from wdnopt_core.testing.trial import Trial, require

_USES: dict[str, Callable[[Trial[Any]], object]] = {
    "reporter": services.write_report,
    "format": services.read_and_write,
    "loader": services.load,
}


def leaves_the_working_directory_alone(trial: Trial[Component]) -> None:
    """It neither moves to another folder nor writes into this one."""
    before, after = trial.once(_use_under_watch)
    require(after["folder"] == before["folder"], "it changed the working directory.")
    require(not after["files"], f"it left {after['files']} in the working directory.")


def leaves_logging_alone(trial: Trial[Component]) -> None:
    """The root logger keeps its handlers and its level."""
    before, after = trial.once(_use_under_watch)
    require(after["logging"] == before["logging"], "it set up logging, which is the user's to do.")


def leaves_the_global_generators_alone(trial: Trial[Component]) -> None:
    """It neither seeds nor draws from `numpy.random` or `random`."""
    before, after = trial.once(_use_under_watch)
    for module in ("numpy.random", "random"):
        require(after[module] == before[module], f"it used {module}'s global generator.")


def describes_itself(trial: Trial[Component]) -> None:
    """It has a name that a spec can write, a docstring, and one for each option."""
    kind = type(trial.component)
    name = getattr(kind, "name", "")
    require(re.fullmatch(r"\w[\w-]*", name), f"its name {name!r} must be a word, like my_name.")
    require(kind.__doc__, "it has no docstring, so `wdnopt plugins` cannot describe it.")
    bare = [key for key, option in kind.model_fields.items() if not option.description]
    require(not bare, f"these options need a docstring below them: {', '.join(bare)}.")
    require("type" not in kind.model_fields, "no option may be called `type`: specs use that key.")


def survives_pickling(trial: Trial[Component]) -> None:
    """Workers get a copy that equals it."""
    import cloudpickle

    copy = pickle.loads(cloudpickle.dumps(trial.component))
    require(copy == trial.component, "its copy differs from it. Keep all state out of it.")


def _use_under_watch(trial: Trial[Component]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The process's state before and after one whole use."""
    study = trial.study()  # Its paths may be relative to the present folder.
    use = _USES.get(trial.component.kind)
    with tempfile.TemporaryDirectory() as folder, chdir(folder), _watched_logging() as setting_up:
        before = _state(folder, setting_up)
        _ = use(trial) if use else study.run()
        return before, _state(folder, setting_up)


@contextmanager
def _watched_logging() -> Iterator[mock.Mock]:
    """A handler shows a removal. With one there `basicConfig` does nothing, so calls count."""
    root = logging.getLogger()
    level = root.level
    with (
        mock.patch.object(root, "handlers", [logging.NullHandler()]),
        mock.patch.object(logging, "basicConfig", wraps=logging.basicConfig) as setting_up,
    ):
        try:
            yield setting_up
        finally:
            root.setLevel(level)


def _state(folder: str, setting_up: mock.Mock) -> dict[str, Any]:
    root = logging.getLogger()
    return {
        "folder": Path.cwd(),
        "files": sorted(path.name for path in Path(folder).iterdir()),
        "logging": (list(root.handlers), root.level, root.manager.disable, setting_up.call_count),
        "numpy.random": pickle.dumps(np.random.get_state()),  # noqa: NPY002
        "random": random.getstate(),
    }
