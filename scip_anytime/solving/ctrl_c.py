"""Each `optimize()` puts back the Ctrl-C handler that it found, which is SCIP's own if two threads' solves overlap."""

import contextlib
import ctypes
import signal
import threading
from collections.abc import Iterator

_get = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.c_int)(("PyOS_getsig", ctypes.pythonapi))
_set = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.c_int, ctypes.c_void_p)(("PyOS_setsig", ctypes.pythonapi))
_LOCK = threading.Lock()
_HANDLERS: list[int | None] = []
"""For each solve that is under way, the handler from before the first."""


@contextlib.contextmanager
def handler_kept() -> Iterator[None]:
    with _LOCK:
        _HANDLERS.append(_HANDLERS[0] if _HANDLERS else _get(signal.SIGINT))
    try:
        yield
    finally:
        with _LOCK:
            handler = _HANDLERS.pop()
            if not _HANDLERS and _get(signal.SIGINT) != handler:
                _set(signal.SIGINT, handler)
