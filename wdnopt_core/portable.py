"""Files and processes, handled so that the same code works on Windows."""

import os
import shutil
import sys
import tempfile
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

# A virus scanner or an indexer holds a new file open for a moment.
_PAUSES = (0.02, 0.05, 0.1, 0.2)
_SYNCHRONIZE = 0x00100000


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """A temporary folder whose path is plain ASCII, where the machine has such a place.

    Use it for files that a C library opens. On Windows the usual place has the user's name in it,
    and such a library cannot open a path like `C:/Users/José`.
    """
    folder = _new_folder()
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def _new_folder() -> Path:
    places = (tempfile.gettempdir(), os.getenv("PROGRAMDATA"), os.getenv("PUBLIC"), "/tmp")
    for place in places:
        if place and place.isascii():
            # Not mkdtemp: on Windows it tries billions of names in a folder that it cannot write.
            folder = Path(place, f"wdnopt-{uuid.uuid4().hex}").absolute()
            with suppress(OSError):
                folder.mkdir(mode=0o700)
                return folder
    return Path(tempfile.mkdtemp(prefix="wdnopt-"))


def move(source: Path, target: Path) -> None:
    """Rename over the target. Windows refuses while either is open, so it tries for a moment."""
    for pause in _PAUSES:
        with suppress(PermissionError):
            source.replace(target)
            return
        time.sleep(pause)
    source.replace(target)


def is_held_open(path: Path) -> bool:
    """Whether another program, such as Excel, keeps this file from being replaced."""
    try:
        move(path, path)
    except OSError as error:
        return isinstance(error, PermissionError)
    return False


def wait_for_end(parent: int) -> None:
    """Return when the process that started this one has ended."""
    if sys.platform == "win32":
        import _winapi

        # There a process keeps its parent's id after the parent has gone.
        with suppress(OSError):
            handle = _winapi.OpenProcess(_SYNCHRONIZE, False, parent)
            _winapi.WaitForSingleObject(handle, _winapi.INFINITE)
    else:
        own_parent = os.getppid()
        while os.getppid() == own_parent:
            time.sleep(0.5)
