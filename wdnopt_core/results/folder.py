"""An output folder: claimed before the search, and never overwritten unasked."""

import itertools
import json
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Self

from wdnopt_core.errors import InputError
from wdnopt_core.portable import is_held_open, move

RESULT = "result.json"
NETWORK = "network.inp"
CHECKPOINT = "checkpoint.npz"
_LOCK = ".wdnopt.lock"
_MANIFEST = ".wdnopt.files"
_STAGING = ".wdnopt.staging"
_EARLIER = ".wdnopt.earlier"
_PROBE = ".wdnopt.probe"
_UNPUBLISHED = "new-result"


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
            (self.path / _PROBE).touch()
            _remove(self.path / _PROBE)
            self._lock.acquire()
            self._put_earlier_back()
        except filelock.Timeout:
            raise self._error(
                "another run is writing here. Choose another folder with --out."
            ) from None
        except OSError as error:
            self._lock.release()
            raise self._error(
                f"cannot write here: {error.strerror}. Choose another folder with --out."
            ) from None
        try:
            self._refuse_to_overwrite()
            refuse_open_files(self.path / name for name in sorted(self._ours()))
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
                    self._publish(staging)
                    if not keep_checkpoint:
                        _remove(self.checkpoint)
                        _remove(self.checkpoint.with_suffix(".partial"))
        except OSError as error:
            raise self._error(
                f"cannot write the result: {error.strerror}. Fix that, then add --resume."
            ) from None
        finally:
            shutil.rmtree(staging, ignore_errors=True)

    def _publish(self, staging: Path) -> None:
        """The earlier result is replaced whole, or not at all."""
        try:
            self._move_earlier_out()
        except OSError as error:
            self._put_earlier_back()
            kept = _free_path(self.path / _UNPUBLISHED)
            move(staging, kept)
            raise self._error(
                f"{Path(error.filename or RESULT).name} cannot be replaced, perhaps because it is "
                f"open in another program. The earlier result is unchanged. The new one is in "
                f"{kept}."
            ) from None
        try:
            self._move_new_in(staging)
        finally:
            self._put_earlier_back()

    def _move_earlier_out(self) -> None:
        """The result goes first and the manifest last, so each stage can be told after a crash."""
        names = sorted(self._ours() - {RESULT})
        earlier = self.path / _EARLIER
        earlier.mkdir(exist_ok=True)
        (self.path / _MANIFEST).touch()
        for name in (RESULT, *names, _MANIFEST):
            if (self.path / name).exists():
                move(self.path / name, earlier / name)

    def _move_new_in(self, staging: Path) -> None:
        new = sorted(staging.iterdir(), key=lambda path: (path.name == RESULT, path.name))
        targets = [_free_path(self.path / path.name) for path in new]
        (self.path / _MANIFEST).write_text(json.dumps([each.name for each in targets]), "utf-8")
        for path, target in zip(new, targets, strict=True):
            move(path, target)

    def _put_earlier_back(self) -> None:
        """Undo a replacement that stopped half way. After a whole one, only tidy up."""
        earlier = self.path / _EARLIER
        if earlier.exists() and not (self.path / RESULT).exists():
            if (earlier / _MANIFEST).exists():
                for name in self._ours():
                    _remove(self.path / name)
                move(earlier / _MANIFEST, self.path / _MANIFEST)
            for path in sorted(earlier.iterdir(), key=lambda path: path.name == RESULT):
                move(path, self.path / path.name)
        _remove(earlier)

    def _error(self, message: str) -> InputError:
        return InputError(message, file=str(self.path))


def numbered(stem: Path, suffix: str = "") -> Iterator[Path]:
    """NAME, then NAME-2, NAME-3 and so on."""
    yield Path(f"{stem}{suffix}")
    yield from (Path(f"{stem}-{number}{suffix}") for number in itertools.count(2))


def _free_path(path: Path) -> Path:
    """The path; or, where a file of the user's has it, the same with a number."""
    return next(each for each in numbered(path.with_suffix(""), path.suffix) if not each.exists())


def refuse_open_files(paths: Iterable[Path]) -> None:
    """Before a long run, say which of the files that it will replace is open."""
    for path in filter(is_held_open, paths):
        raise InputError(
            "it cannot be replaced, perhaps because it is open in another program. Close it, or "
            "choose another --out.",
            file=str(path),
        )


def _remove(path: Path) -> None:
    """A file that is held open stays, and does no harm."""
    with suppress(OSError):
        shutil.rmtree(path) if path.is_dir() else path.unlink()
