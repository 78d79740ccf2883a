"""Temporary folders. Each is locked while it is in use, so that a later command can remove what a kill has left."""

import contextlib
import fcntl
import functools
import os
import shutil
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from scip_anytime.errors import Error

# With the host, since a lock on a shared file system may hold on one node only.
_PREFIX = f"scip-anytime-scratch-{os.uname().nodename}-"
_YOUNG = 2.0  # seconds in which a new folder may not be locked yet


def no_room(what: str) -> Error:
    return Error(f"{what} does not fit into {tempfile.gettempdir()}; set TMPDIR to a folder with room")


@contextlib.contextmanager
def scratch_folder() -> Iterator[Path]:
    try:
        _sweep(tempfile.gettempdir())
        folder = Path(tempfile.mkdtemp(prefix=_PREFIX))
    except OSError as error:
        raise Error(f"cannot make a temporary folder ({error.strerror}); set TMPDIR to a folder with room") from None
    with _opened(folder) as descriptor:
        try:
            with contextlib.suppress(OSError):  # where there are no locks, nobody can sweep either
                fcntl.flock(descriptor, fcntl.LOCK_EX)
            yield folder
        finally:
            shutil.rmtree(folder, ignore_errors=True)


@contextlib.contextmanager
def _opened(folder: Path) -> Iterator[int]:
    descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY | os.O_NOFOLLOW)
    try:
        yield descriptor
    finally:
        os.close(descriptor)


@functools.cache
def _sweep(place: str) -> None:
    for folder in Path(place).glob(f"{_PREFIX}*"):
        with contextlib.suppress(OSError), _opened(folder) as descriptor:
            facts = os.fstat(descriptor)
            if facts.st_uid == os.getuid() and (time.time() - facts.st_mtime > _YOUNG or any(folder.iterdir())):
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
                shutil.rmtree(folder)
