"""A worker process: a fresh interpreter that loads the study once, then answers calls.

Unlike multiprocessing's spawn, it never imports the user's script, which so needs no main guard.
"""

import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import IO, cast

from wdnopt_core.portable import wait_for_end
from wdnopt_core.runtime.assembly import Assembly
from wdnopt_core.runtime.preparing.site import StudySite

_BOOT = (
    "import pickle, sys; sys.path[:] = pickle.load(sys.stdin.buffer); "
    "from wdnopt_core.runtime.parallel.process import serve; serve()"
)
_READY = True


class WorkerProcess:
    """It starts in the background, and is `ready` from then until it fails.

    `role` is given the process's own assembly, and returns what answers each call.
    """

    def __init__(self, study: bytes, role: Callable[[Assembly], Callable[..., object]]) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", _BOOT, str(os.getpid())],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            # Ctrl-C is for the parent, which still needs this step's scores.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        self._requests = cast("IO[bytes]", self._process.stdin)
        self._replies = cast("IO[bytes]", self._process.stdout)
        self.ready = False
        self._failure: str | None = None
        self._starter = threading.Thread(target=self._start, args=(study, role), daemon=True)
        self._starter.start()

    def call(self, *arguments: object) -> object:
        """None if the process has died or failed."""
        return self._ask(arguments)

    def abandon(self) -> None:
        """For one that no longer answers. A call that waits for it then ends."""
        self.ready, self._failure = False, "it did not answer"
        self._process.kill()

    def note_failure(self, site: StudySite) -> None:
        if self._failure:
            site.note(f"A worker stopped ({self._failure.rstrip('.')}). The others did its share.")

    def close(self) -> None:
        self._process.kill()
        self._process.wait()
        self._starter.join()
        for pipe in (self._requests, self._replies):
            with suppress(OSError):
                pipe.close()

    def _start(self, study: bytes, role: object) -> None:
        self.ready = self._ask(sys.path, (study, role)) is _READY

    def _ask(self, *requests: object) -> object:
        try:
            for request in requests:
                pickle.dump(request, self._requests, pickle.HIGHEST_PROTOCOL)
            self._requests.flush()
            reply = pickle.load(self._replies)
        except (OSError, EOFError, pickle.UnpicklingError):
            reply = "it ended"
        if isinstance(reply, str):
            self.ready, self._failure = False, self._failure or reply
            return None
        return reply


def serve() -> None:
    """The process's own side. A reply that is text says why it gives up."""
    requests, replies = sys.stdin.buffer, os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # Whatever a plugin prints must not reach the pipe.
    threading.Thread(target=_end_with, args=(int(sys.argv[1]),), daemon=True).start()

    def reply(message: object) -> None:
        pickle.dump(message, replies, pickle.HIGHEST_PROTOCOL)
        replies.flush()

    try:
        study, role = pickle.load(requests)
        with pickle.loads(study).assemble() as assembly:
            answer = role(assembly)
            reply(_READY)
            while True:
                reply(answer(*pickle.load(requests)))
    except Exception as error:
        with suppress(OSError):
            reply(f"{type(error).__name__}: {error}")
    os._exit(1)


def _end_with(parent: int) -> None:
    """A closed pipe ends an idle worker; this ends one that is deep in a chunk."""
    wait_for_end(parent)
    os._exit(1)
