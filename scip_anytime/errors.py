"""The errors that users are meant to see, without a traceback, and the pieces of their messages."""

import difflib
import math
from collections.abc import Collection, Iterable
from os import PathLike


class Error(Exception):
    """The work cannot go on, for a cause that the message names."""


class InputError(Error, ValueError):
    """A file or an argument is wrong. Nothing has been changed."""

    def __init__(self, cause: str, file: str | PathLike[str] | None = None, line: int | None = None) -> None:
        place = ", ".join(part for part in (file and str(file), line and f"line {line}") if part)
        super().__init__(f"{place}: {cause}" if place else cause)


class Interrupted(KeyboardInterrupt):
    """A signal stopped the work. Every finished run is stored, and the same call carries on."""

    def __init__(self, signal_number: int, message: str = "Interrupted.") -> None:
        super().__init__(message)
        self.signal_number = signal_number


def unknown_name(kind: str, name: str, known: Iterable[str]) -> str:
    """Say that `name` is unknown, and suggest the nearest real one."""
    by_lower_case = {candidate.lower(): candidate for candidate in known}
    nearest = difflib.get_close_matches(name.lower()[:200], by_lower_case, n=1)
    hint = f"; did you mean {by_lower_case[nearest[0]]}?" if nearest else ""
    return f"unknown {kind} {quoted(name)}{hint}"


def quoted(text: str) -> str:
    """A piece of a user's file, short and printable enough for a message."""
    return repr(text if len(text) <= 80 else text[:77] + "...")


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' if number != 1 else ''}"


def listing(names: Iterable[str], most: int = 8) -> str:
    names = list(names)
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")


def check_choice(kind: str, name: str, known: Collection[str]) -> None:
    if name not in known:
        raise InputError(f"{unknown_name(kind, name, known)} (one of {', '.join(known)})")


def duration(seconds: float) -> str:
    """Rounded up, as --max-time takes it."""
    size, unit = (3600, "h") if seconds >= 7200 else (60, "m") if seconds >= 120 else (1, "s")
    return f"{math.ceil(seconds / size)}{unit}"
