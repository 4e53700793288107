"""Writing a result to its folder, and reading it back."""

import json
from collections.abc import Iterable
from pathlib import Path

from pydantic import ValidationError

from wdnopt_core.errors import InputError
from wdnopt_core.inputs.files import Text, read_bytes
from wdnopt_core.interfaces.blame import blaming
from wdnopt_core.interfaces.services import Reporter
from wdnopt_core.portable import move
from wdnopt_core.registry import installed
from wdnopt_core.results.folder import NETWORK, RESULT, OutputFolder
from wdnopt_core.results.result import FORMAT, Result, as_word
from wdnopt_core.results.sheets import sheets, write_csv

_MOST_MEGABYTES = 2000


def default_reporters() -> list[Reporter]:
    return [each() for each in installed().of_kind(Reporter) if each.by_default]


def write(
    result: Result,
    folder: OutputFolder,
    reporters: Iterable[Reporter] | None = None,
    *,
    keep_checkpoint: bool = False,
) -> None:
    """A reporter that fails raises its error only once the result itself is safe."""
    reporters = default_reporters() if reporters is None else reporters
    with folder.publishing(keep_checkpoint=keep_checkpoint) as staging:
        partial = staging / f"{RESULT}.partial"
        partial.write_text(result.model_dump_json(), "utf-8")
        move(partial, staging / RESULT)
        if result.network is not None and result.solutions:
            (staging / NETWORK).write_bytes(result.network_bytes())
            for stage in result.best.stages:
                path = staging / f"network_{as_word(stage)}.inp"
                path.write_bytes(result.network_bytes(stage=stage))
        for name, sheet in sheets(result).items():
            write_csv(sheet, result.units, staging / f"{name}.csv")
        for reporter in reporters:
            with blaming(reporter):
                reporter.write(result, staging)


def load(path: Path) -> Result:
    file = path / RESULT if path.is_dir() else path
    text = Text.decode(read_bytes(file, "result", _MOST_MEGABYTES)).content
    try:
        data = json.loads(text)
        if data["format"] > FORMAT:
            message = f"it has format {data['format']}, from a newer release. Upgrade wdnopt."
            raise InputError(message, file=str(file))
        return Result.model_validate(data)
    except (json.JSONDecodeError, KeyError, TypeError, RecursionError, ValidationError):
        message = (
            "this is not a whole wdnopt result. Give a result.json, or the folder that has one."
        )
        raise InputError(message, file=str(file)) from None
