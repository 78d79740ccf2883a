"""A private copy of a store, for a reader that could otherwise see it half written, or would have to repair it."""

import shutil
import time
from pathlib import Path

from scip_anytime.errors import Error
from scip_anytime.scratch import no_room

_HEADER_BYTES = 100  # they hold a counter that every transaction raises


def snapshot(store: Path, folder: Path, patience: float) -> Path:
    """As a power cut would have left it, with its journal, from which SQLite restores the last whole state."""
    copy, deadline = folder / store.name, time.monotonic() + patience
    while time.monotonic() < deadline:
        before = _signs_of_change(store)
        try:
            shutil.copyfile(store, copy)
            _journal(copy).write_bytes(before[1])
        except OSError:
            raise no_room(f"a copy of {store}") from None
        if _signs_of_change(store) == before and before[0] == before[2]:
            return copy
    raise Error(f"{store}: it changed each time that it was read. Try again.")


def _journal(store: Path) -> Path:
    return store.with_name(f"{store.name}-journal")


def _signs_of_change(store: Path) -> tuple[bytes, bytes, bytes]:
    """The header is read on both sides of the journal, so that no transaction can end unseen between the two."""

    def header() -> bytes:
        with store.open("rb") as file:
            return file.read(_HEADER_BYTES)

    first = header()
    try:
        return first, _journal(store).read_bytes(), header()
    except FileNotFoundError:
        return first, b"", header()
