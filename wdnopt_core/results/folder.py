"""An output folder: claimed before the search, and never overwritten unasked."""

import itertools
import json
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Self

from wdnopt_core.errors import InputError

RESULT = "result.json"
NETWORK = "network.inp"
CHECKPOINT = "checkpoint.npz"
_LOCK = ".wdnopt.lock"
_MANIFEST = ".wdnopt.files"
_STAGING = ".wdnopt.staging"


class OutputFolder:
    """Locked while in use. It lists the files that it wrote, and replaces no others."""

    def __init__(self, path: Path, *, overwrite: bool = False, resume: bool = False) -> None:
        self.path = path
        self.checkpoint = path / CHECKPOINT
        self._overwrite = overwrite
        self._resume = resume

    def __enter__(self) -> Self:
        import filelock

        if self._resume and not self.checkpoint.exists():
            state = (
                "the run there has finished"
                if (self.path / RESULT).exists()
                else "it has no checkpoint"
            )
            raise self._error(f"there is nothing to resume: {state}. Run without --resume.")
        self._lock = filelock.FileLock(self.path / _LOCK, blocking=False)
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=self.path).close()
            self._lock.acquire()
        except filelock.Timeout:
            raise self._error(
                "another run is writing here. Choose another folder with --out."
            ) from None
        except OSError as error:
            raise self._error(
                f"cannot write here: {error.strerror}. Choose another folder with --out."
            ) from None
        try:
            self._refuse_to_overwrite()
        except InputError:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        with suppress(OSError):
            (self.path / _LOCK).unlink()
        self._lock.release()

    def _refuse_to_overwrite(self) -> None:
        ours = self._ours()
        if not (self._overwrite or self._resume):
            if self.checkpoint.exists():
                raise self._error(
                    "an unfinished run is here. Add --resume or --overwrite, or change --out."
                )
            if (self.path / RESULT).exists() or ours:
                raise self._error(
                    "an earlier result is here. Add --overwrite, or choose another --out."
                )
        if (self.path / NETWORK).exists() and NETWORK not in ours:
            raise self._error(
                f"it has a {NETWORK} that no run wrote. Choose another folder with --out."
            )

    def _ours(self) -> set[str]:
        try:
            listed = json.loads((self.path / _MANIFEST).read_text("utf-8"))
        except (OSError, ValueError):
            return set()
        return {path.name for path in self.path.iterdir() if path.name in listed}

    @contextmanager
    def publishing(self, *, keep_checkpoint: bool = False) -> Iterator[Path]:
        """A scratch folder whose files then replace the earlier result's, even after an error."""
        staging = self.path / _STAGING
        try:
            shutil.rmtree(staging, ignore_errors=True)
            staging.mkdir()
            try:
                yield staging
            finally:
                if (staging / RESULT).exists():
                    self._move_in(staging)
                    if not keep_checkpoint:
                        self.checkpoint.unlink(missing_ok=True)
                        self.checkpoint.with_suffix(".partial").unlink(missing_ok=True)
        except OSError as error:
            raise self._error(
                f"cannot write the result: {error.strerror}. Mend that, then --resume."
            ) from None
        finally:
            shutil.rmtree(staging, ignore_errors=True)

    def _move_in(self, staging: Path) -> None:
        for name in self._ours() - {RESULT}:
            earlier = self.path / name
            shutil.rmtree(earlier) if earlier.is_dir() else earlier.unlink()
        written = []
        for new in sorted(staging.iterdir()):
            target = self.path / new.name
            written.append(new.replace(target if new.name == RESULT else _free_path(target)).name)
        (self.path / _MANIFEST).write_text(json.dumps(written), "utf-8")

    def _error(self, message: str) -> InputError:
        return InputError(message, file=str(self.path))


def numbered(stem: Path, suffix: str = "") -> Iterator[Path]:
    """NAME, then NAME-2, NAME-3 and so on."""
    yield Path(f"{stem}{suffix}")
    yield from (Path(f"{stem}-{number}{suffix}") for number in itertools.count(2))


def _free_path(path: Path) -> Path:
    """The path; or, where a file of the user's has it, the same with a number."""
    return next(each for each in numbered(path.with_suffix(""), path.suffix) if not each.exists())
