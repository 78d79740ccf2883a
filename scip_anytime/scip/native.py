"""The calls of SCIP's C interface that PySCIPOpt lacks, or makes one variable at a time."""

import ctypes
import functools
from collections.abc import Mapping
from ctypes import c_char_p, c_double, c_int, c_void_p
from typing import Any

import numpy as np
import pyscipopt
from numpy.typing import NDArray
from pyscipopt import Model

Vector = NDArray[np.float64]
Indices = NDArray[np.intp]

_LIBRARY = ctypes.PyDLL(pyscipopt.scip.__file__)  # it finds the SCIP that PySCIPOpt has loaded, and keeps the GIL
_TYPES: dict[str, Any] = {"p": c_void_p, "i": c_int, "d": c_double, "s": c_char_p, "l": ctypes.c_longlong}
_POINTER = ctypes.sizeof(c_void_p)
_OKAY, _CONTINUOUS = 1, 3


@functools.cache
def _function(name: str, signature: str) -> Any:
    """`signature` has a letter for the result's type, and then one for each argument's."""
    return ctypes.PYFUNCTYPE(*map(_TYPES.__getitem__, signature))((name, _LIBRARY))


_unwrap = ctypes.PYFUNCTYPE(c_void_p, ctypes.py_object, c_char_p)(("PyCapsule_GetPointer", ctypes.pythonapi))


class Native:
    """A vector has a value for each original variable, in SCIP's order, which a forked copy shares."""

    def __init__(self, model: Model) -> None:
        self._model = model  # it must outlive the pointer
        self._scip = _unwrap(model.to_ptr(False), b"scip")
        self._variables = self._array("OrigVars")

    def _ask(self, name: str, signature: str, *arguments: object) -> Any:
        return _function(name, f"{signature[0]}p{signature[1:]}")(self._scip, *arguments)

    def _do(self, name: str, signature: str, *arguments: object) -> None:
        if (code := self._ask(name, f"i{signature}", *arguments)) != _OKAY:
            raise RuntimeError(f"{name} failed with SCIP's code {code}")

    def _array(self, kind: str) -> NDArray[np.uintp]:
        count = self._ask(f"SCIPgetN{kind}", "i")
        content = ctypes.string_at(self._ask(f"SCIPget{kind}", "p"), count * _POINTER)
        return np.frombuffer(content, np.uintp)

    @property
    def size(self) -> int:
        return len(self._variables)

    def _of_each(self, name: str, result: str) -> list[Any]:
        return list(map(_function(name, f"{result}p"), self._variables.tolist()))

    @functools.cached_property
    def names(self) -> list[str]:
        return [name.decode(errors="replace") for name in self._of_each("SCIPvarGetName", "s")]

    @functools.cached_property
    def integers(self) -> Indices:
        """In the order of their making, in which neighbours tend to belong together."""
        places = np.flatnonzero(np.array(self._of_each("SCIPvarGetType", "i")) != _CONTINUOUS)
        return places[np.argsort(np.array(self._of_each("SCIPvarGetIndex", "i"))[places])]

    def bounds(self) -> tuple[Vector, Vector]:
        lower, upper = (np.array(self._of_each(f"SCIPvarGet{side}Original", "d")) for side in ("Lb", "Ub"))
        return lower, upper

    def set_bounds(self, places: Indices, lower: Vector, upper: Vector) -> None:
        """They must lie within the present bounds, or around them."""
        set_lower, set_upper = (_function(f"SCIPchgVar{side}", "ippd") for side in ("Lb", "Ub"))
        for variable, low, high in zip(self._variables[places].tolist(), lower.tolist(), upper.tolist(), strict=True):
            set_lower(self._scip, variable, low)
            set_upper(self._scip, variable, high)

    def rename(self, names: Mapping[str, str]) -> None:
        for variable, name in zip(self._variables.tolist(), self.names, strict=True):
            if name in names:
                self._do("SCIPchgVarName", "ps", variable, names[name].encode())
        del self.names

    def counts(self) -> tuple[int, int, int, int]:
        """Of the rows, the columns, the integer ones, and the non-zeros. All constraints must be linear."""
        rows, count_of = self._array("OrigConss").tolist(), _function("SCIPgetNVarsLinear", "ipp")
        return len(rows), self.size, len(self.integers), sum(count_of(self._scip, row) for row in rows)

    def non_zeros(self) -> tuple[Indices, Indices]:
        """The row and the variable of each, in the order of the rows. Only linear constraints have rows."""
        handler, handler_of = self._ask("SCIPfindConshdlr", "ps", b"linear"), _function("SCIPconsGetHdlr", "pp")
        rows = [row for row in self._array("OrigConss").tolist() if handler_of(row) == handler]
        count_of, members_of = _function("SCIPgetNVarsLinear", "ipp"), _function("SCIPgetVarsLinear", "ppp")
        counts, order = [count_of(self._scip, row) for row in rows], np.argsort(self._variables)
        arrays = (ctypes.string_at(members_of(self._scip, r), n * _POINTER) for r, n in zip(rows, counts, strict=True))
        members = np.frombuffer(b"".join(arrays), np.uintp)
        places = order[self._variables[order].searchsorted(members) % self.size]
        is_plain = self._variables[places] == members  # a negated variable is not among them
        return np.repeat(np.arange(len(rows)), counts)[is_plain], places[is_plain]

    def best_values(self) -> Vector:
        values, best = np.empty(self.size), self._ask("SCIPgetBestSol", "p")
        self._do("SCIPgetSolVals", "pipp", best, self.size, self._variables.ctypes.data, values.ctypes.data)
        return values

    def finder(self) -> str:
        """The heuristic that found the best solution; `tree` if branching did."""
        heuristic = _function("SCIPsolGetHeur", "pp")(self._ask("SCIPgetBestSol", "p"))
        return _function("SCIPheurGetName", "sp")(heuristic).decode(errors="replace") if heuristic else "tree"

    def try_solution(self, values: Vector, heuristic: str) -> bool:
        """SCIP checks it against the original problem, and keeps it if it is feasible and among the best."""
        solution, is_stored = c_void_p(), c_int()
        self._do("SCIPcreateOrigSol", "pp", ctypes.byref(solution), self._ask("SCIPfindHeur", "ps", heuristic.encode()))
        variables, values = self._variables[values != 0], values[values != 0]
        self._do("SCIPsetSolVals", "pipp", solution, len(values), variables.ctypes.data, values.ctypes.data)
        self._do("SCIPtrySolFree", "piiiiip", ctypes.byref(solution), 0, 0, 1, 1, 1, ctypes.byref(is_stored))
        return bool(is_stored.value)

    def is_stopped(self) -> bool:
        """By any limit, by an interrupt, or by Ctrl-C."""
        return bool(self._ask("SCIPisStopped", "i"))

    def interrupt(self) -> None:
        """Also the LP. Unlike `interruptSolve`, this is allowed while SCIP sets up its tree."""
        self._ask("SCIPinterruptLP", "ii", 1)

    def cut_off_the_tree(self) -> None:
        if root := self._ask("SCIPgetRootNode", "p"):
            self._do("SCIPcutoffNode", "p", root)

    def megabytes(self) -> float:
        return float(self._ask("SCIPgetMemTotal", "l")) / 2**20

    def count_of(self, kind: str) -> int:
        """Of the active `Pricers` or `Benders`."""
        return int(self._ask(f"SCIPgetNActive{kind}", "i"))

    def is_set(self, name: str) -> bool:
        """Whether a parameter was changed or fixed."""
        parameter = self._ask("SCIPgetParam", "ps", name.encode())
        return bool(
            _function("SCIPparamIsFixed", "ip")(parameter) or not _function("SCIPparamIsDefault", "ip")(parameter)
        )

    def fix(self, name: str, is_fixed: bool) -> None:
        self._do("SCIPfixParam" if is_fixed else "SCIPunfixParam", "s", name.encode())

    def overrule(self, settings: Mapping[str, object]) -> None:
        """Even those that the user has fixed."""
        for name, value in settings.items():
            self.fix(name, False)
            self._model.setParam(name, value)

    def prints_through_python(self) -> bool:
        """After `redirectOutput`, SCIP's log calls Python without taking the GIL."""
        ours, plain = self._ask("SCIPgetMessagehdlr", "p"), c_void_p()
        _function("SCIPcreateMessagehdlrDefault", "ipisi")(ctypes.byref(plain), 0, None, 1)
        # A handler's first field is the function that prints its warnings.
        is_other = bool(ours) and len({c_void_p.from_address(each).value for each in (ours, plain.value or 0)}) > 1
        _function("SCIPmessagehdlrRelease", "ip")(ctypes.byref(plain))
        return is_other
