"""The compiled library, and the signatures of its functions."""

import ctypes
from ctypes import c_bool, c_double, c_int64, c_uint64, c_void_p
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

Vector = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]

_FILE = Path(__file__).with_name("compiled.so")
_DOUBLES, _INTS, _LONGS, _FLAGS, _POINTERS = (
    np.ctypeslib.ndpointer(kind, ndim=1, flags="C") for kind in (np.float64, np.int32, np.int64, np.bool_, np.uintp)
)
_SIGNATURES: dict[str, tuple[Any, ...]] = {
    "each_double": (None, c_void_p, c_void_p, _POINTERS, c_int64, _DOUBLES),
    "each_int": (None, c_void_p, c_void_p, _POINTERS, c_int64, _INTS),
    "each_pointer": (None, c_void_p, c_void_p, _POINTERS, c_int64, _POINTERS),
    "join": (None, _POINTERS, _INTS, c_int64, c_int64, c_void_p),
    "multiply": (None, c_int64, _LONGS, _INTS, _DOUBLES, _DOUBLES, _DOUBLES),
    "transpose": (None, c_void_p, _LONGS, _INTS, _DOUBLES),
    "binding_rows": (c_int64, c_void_p, _DOUBLES, _DOUBLES, _LONGS, _INTS, _DOUBLES, _DOUBLES, _DOUBLES),
    "propagate": (c_bool, c_void_p, _DOUBLES, _DOUBLES, _FLAGS),
    "dive": (c_bool, c_void_p, _LONGS, _DOUBLES, _DOUBLES, _DOUBLES, _FLAGS),
    "search_open": (c_void_p, c_void_p, c_void_p, _DOUBLES, _DOUBLES, _INTS, c_int64, _DOUBLES, _DOUBLES, c_uint64),
    "search_close": (None, c_void_p),
    "search_restart": (None, c_void_p, c_double),
    "search_run": (c_bool, c_void_p, c_int64),
    "search_state": (c_double, c_void_p, _DOUBLES, _FLAGS),
}
"""The result's type, and then those of the arguments."""

if not _FILE.exists():
    raise ImportError(f"{_FILE} has not been built. Install scip-anytime with pip, which does that")
LIBRARY = ctypes.CDLL(str(_FILE))
for _name, (_result, *_arguments) in _SIGNATURES.items():
    getattr(LIBRARY, _name).restype, getattr(LIBRARY, _name).argtypes = _result, _arguments
