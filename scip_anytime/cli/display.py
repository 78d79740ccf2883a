"""Progress and remarks on standard error: live on a terminal, and plain lines elsewhere."""

import contextlib
import logging
import sys
import textwrap
import time
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

import click

from scip_anytime.errors import counted

if TYPE_CHECKING:
    from scip_anytime import Progress

_PHASES = {"search": "Searching", "test": "Comparing", "explain": "Pricing"}
_PLAIN_SECONDS = (2, 30)  # between plain lines: at least when the best has changed, and at most


def printable(text: str) -> str:
    """Users' names and solvers' output must not be able to steer the terminal."""
    return "".join(character if character.isprintable() or character in "\n\t" else "?" for character in text)


def wrapped(paragraph: str, width: int) -> str:
    """A command at its end stays whole, on a line of its own, so that it can be copied."""
    prose, _, arguments = paragraph.partition(": scip-anytime ")
    lines = textwrap.fill(prose, width, break_on_hyphens=False)
    return f"{lines}:\n  scip-anytime {arguments}" if arguments else lines


class _Remarks(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        prefix = "Warning: " if record.levelno >= logging.WARNING else ""
        # Looked up each time, since the live display replaces the stream to print above itself.
        print(printable(prefix + record.getMessage()), file=sys.stderr, flush=True)


def show_remarks() -> None:
    logger = logging.getLogger("scip_anytime")
    logger.setLevel(logging.INFO)
    if not any(isinstance(handler, _Remarks) for handler in logger.handlers):
        logger.addHandler(_Remarks())


def _clock(seconds: float) -> str:
    minutes, whole_seconds = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{whole_seconds:02}" if minutes >= 60 else f"{minutes}:{whole_seconds:02}"


def _status(progress: "Progress") -> str:
    parts = [counted(progress.runs, "run") + (f" ({progress.failed_runs} failed)" if progress.failed_runs else "")]
    if progress.seconds_left is not None:
        parts.append(f"{_clock(progress.seconds_left)} left")
    return ", ".join(parts) + (f"; best: {progress.best}" if progress.best else "")


class _PlainLines:
    def __init__(self) -> None:
        self._last: Progress | None = None
        self._printed_at = 0.0

    def __call__(self, progress: "Progress") -> None:
        last, waited = self._last, time.monotonic() - self._printed_at
        is_milestone = (
            last is None
            or last.phase != progress.phase
            or (progress.fraction == 1 > last.fraction and progress.phase != "explain")
        )
        if is_milestone or waited >= _PLAIN_SECONDS[last is not None and last.best == progress.best]:
            self._last, self._printed_at = progress, time.monotonic()
            click.echo(f"{_PHASES[progress.phase]} {progress.fraction:4.0%}: {_status(progress)}", err=True)


@contextlib.contextmanager
def progress_display() -> Iterator[Callable[["Progress"], None]]:
    if not sys.stderr.isatty():
        yield _PlainLines()
        return
    from rich import console, table
    from rich import progress as bars

    columns = (
        "{task.description}",
        bars.BarColumn(16),
        bars.TaskProgressColumn(),
        bars.TextColumn("{task.fields[status]}", markup=False, table_column=table.Column(ratio=1)),  # it wraps
    )
    tasks: dict[str, bars.TaskID] = {}
    with bars.Progress(*columns, console=console.Console(stderr=True), auto_refresh=False, expand=True) as live:

        def show(progress: "Progress") -> None:
            if progress.phase not in tasks:
                tasks[progress.phase] = live.add_task(_PHASES[progress.phase], total=1, status="")
            live.update(tasks[progress.phase], completed=progress.fraction, status=_status(progress), refresh=True)

        yield show
