"""What the commands print, and how they exit."""

import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, nullcontext
from datetime import timedelta
from enum import IntEnum
from pathlib import Path

from rich import progress as bars
from rich.console import Console
from rich.table import Table
from rich.text import Text

from wdnopt_core.errors import InputError
from wdnopt_core.runtime.searching.progress import Progress

# Markup is off, since ids and titles may hold anything.
out = Console(markup=False, highlight=False, emoji=False)
err = Console(markup=False, highlight=False, emoji=False, stderr=True)

_LOGGED_SECONDS = 10
_STYLES = {"Fails": "red", "Fault": "red", "Caution": "yellow"}


class ExitStatus(IntEnum):
    FEASIBLE = 0
    PLUGIN_FAILED = 1
    BAD_INPUT = 2
    NOT_FEASIBLE = 3
    CAUTION = 4
    INTERRUPTED = 130


def complain(message: str, heading: str = "Error") -> None:
    err.print(Text.assemble((f"{heading}: ", "bold red"), message), soft_wrap=True)


def show(lines: Iterable[tuple[str, str]]) -> None:
    """Labels and texts in two columns. Lines are wrapped only for a terminal."""
    lines = list(lines)
    if not out.is_terminal:
        width = max(len(label) for label, _ in lines)
        for label, text in lines:
            out.print(f"{label:<{width}}  {text}", soft_wrap=True)
        return
    grid = Table.grid(padding=(0, 2))
    grid.add_column(style="bold", no_wrap=True)
    grid.add_column(overflow="fold")
    for label, text in lines:
        grid.add_row(Text(label), Text(text, style=_STYLES.get(label, "")))
    out.print(grid)


def typed(path: Path) -> str:
    """A path as it must be typed. Double quotes work in every shell, and single ones do not."""
    return f'"{path}"' if re.search(r"[^\w./\\:-]", str(path)) else str(path)


def write_new(path: Path, data: bytes, *, overwrite: bool) -> None:
    try:
        with path.open("wb" if overwrite else "xb") as file:
            file.write(data)
    except FileExistsError:
        raise InputError(
            "it exists. Add --overwrite, or choose another --out.", file=str(path)
        ) from None
    except OSError as error:
        raise InputError(
            f"cannot write it: {error.strerror}. Choose another --out.", file=str(path)
        ) from None


def time_left(progress: Progress) -> str:
    """Of the search, at its pace so far. Nothing is known if it has no budget."""
    if not progress.fraction or progress.seconds < 1:
        return ""
    return f"{timedelta(seconds=round(progress.seconds * (1 / progress.fraction - 1)))} left"


@contextmanager
def live_progress() -> Iterator[Callable[[Progress], None]]:
    """A progress line on a terminal; elsewhere, a line of log now and then."""
    columns = (
        bars.SpinnerColumn(),
        bars.BarColumn(bar_width=20),
        bars.TimeElapsedColumn(),
        bars.TextColumn("{task.fields[left]}", markup=False),
        bars.TextColumn("{task.description}", markup=False),
    )
    display = bars.Progress(*columns, console=err, transient=True, refresh_per_second=5)
    task = display.add_task("preparing", total=None, left="")
    log_at: float = _LOGGED_SECONDS

    def update(progress: Progress) -> None:
        nonlocal log_at
        line = f"{progress.message} ({progress.evaluations:,} evaluations)"
        left = time_left(progress)
        if progress.is_news:
            err.print(progress.message, soft_wrap=True)
        elif err.is_terminal:
            total = None if progress.fraction is None else 1
            done = progress.fraction or 0
            display.update(task, description=line, total=total, completed=done, left=left)
        elif progress.seconds >= log_at:
            err.print(f"{progress.seconds:.0f} s: {line}{left and ', '}{left}", soft_wrap=True)
            log_at = progress.seconds + _LOGGED_SECONDS

    with display if err.is_terminal else nullcontext():
        yield update
