"""The calls of SCIP's C interface that PySCIPOpt lacks, or makes one variable at a time."""

import contextlib
import ctypes
import functools
import os
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from ctypes import c_char_p, c_double, c_int, c_void_p
from itertools import repeat
from typing import Any, NamedTuple

import numpy as np
import pyscipopt
from numpy.typing import NDArray
from pyscipopt import SCIP_RESULT, Model

from scip_anytime.kernel.library import LIBRARY as KERNEL
from scip_anytime.kernel.library import Indices, Mask, Vector
from scip_anytime.kernel.matrix import Columns, Lists, Rows

Pointers = NDArray[np.uintp]

INFINITY = 1e20
_LIBRARY = ctypes.PyDLL(pyscipopt.scip.__file__)  # it finds the SCIP that PySCIPOpt has loaded, and keeps the GIL
_TYPES: dict[str, Any] = {"p": c_void_p, "i": c_int, "d": c_double, "s": c_char_p, "l": ctypes.c_longlong}
_POINTER = ctypes.sizeof(c_void_p)
_OKAY = 1
_FOR_EACH = {
    "d": (KERNEL.each_double, np.float64),
    "i": (KERNEL.each_int, np.int32),
    "p": (KERNEL.each_pointer, np.uintp),
}
# In the order in which SCIP's functions take them.
_FLAGS = ("Initial", "Separated", "Enforced", "Checked", "Propagated", "Local", "Modifiable", "Dynamic", "Removable")
_FLAGS_OF_A_COPY = (*_FLAGS, "StickingAtNode")
_BINARY, _INTEGER, _IMPLIED_INTEGER, _CONTINUOUS = range(4)


@functools.cache
def _function(name: str, signature: str) -> Any:
    """`signature` has a letter for the result's type, and then one for each argument's."""
    return ctypes.PYFUNCTYPE(*map(_TYPES.__getitem__, signature))((name, _LIBRARY))


_unwrap = ctypes.PYFUNCTYPE(c_void_p, ctypes.py_object, c_char_p)(("PyCapsule_GetPointer", ctypes.pythonapi))


def _each(name: str, result: str, items: Pointers, scip: int | None = None) -> Any:
    """What a getter gives for each of the items. It takes `scip` first, if that is given."""
    loop, kind = _FOR_EACH[result]
    loop(ctypes.cast(_LIBRARY[name], c_void_p), scip, items, len(items), results := np.empty(len(items), kind))
    return results


def _with_true_infinity(values: Vector) -> Vector:
    return np.where(np.abs(values) >= INFINITY, np.copysign(np.inf, values), values)


def _for_scip(values: Vector) -> list[float]:
    return list(values.clip(-INFINITY, INFINITY).tolist())


def _addresses(array: NDArray[Any], places: NDArray[Any]) -> list[int]:
    return list((array.ctypes.data + array.itemsize * places).tolist())


def _entries(table: c_void_p) -> list[tuple[int, int]]:
    """The keys and values of one of SCIP's hash maps."""
    places = range(_function("SCIPhashmapGetNEntries", "ip")(table))
    entries = filter(None, map(_function("SCIPhashmapGetEntry", "ppi"), repeat(table), places))
    key, value = (_function(f"SCIPhashmapEntryGet{part}", "pp") for part in ("Origin", "Image"))
    return [(key(each), value(each)) for each in entries]


class _Sets(NamedTuple):
    """Constraints of one kind that each allow only a few of their variables to be non-zero."""

    members: Pointers
    owners: Indices
    size: int
    most: int | NDArray[np.int32]
    must_be_neighbours: bool

    def hold(self, is_nonzero: Mask) -> bool:
        places = np.flatnonzero(is_nonzero)
        are_apart = (np.diff(self.owners[places]) == 0) & (np.diff(places) > 1)
        is_crowded = np.bincount(self.owners[places], minlength=self.size) > self.most
        return not (is_crowded.any() or (self.must_be_neighbours and are_apart.any()))


class Native:
    """A vector has a value for each original variable, in SCIP's order, which a forked copy shares."""

    def __init__(self, model: Model) -> None:
        self._model = model  # it must outlive the pointer
        self._scip = _unwrap(model.to_ptr(False), b"scip")
        self._variables = self._array("OrigVars") if model.getStageName() != "INIT" else np.empty(0, np.uintp)

    def _ask(self, name: str, signature: str, *arguments: object) -> Any:
        return _function(name, f"{signature[0]}p{signature[1:]}")(self._scip, *arguments)

    def _ask_each(self, name: str, signature: str, *arguments: Iterable[object]) -> list[Any]:
        return list(map(_function(name, f"{signature[0]}p{signature[1:]}"), repeat(self._scip), *arguments))

    def _do(self, name: str, signature: str, *arguments: object) -> None:
        if (code := self._ask(name, f"i{signature}", *arguments)) != _OKAY:
            raise RuntimeError(f"{name} failed with SCIP's code {code}")

    def _do_each(self, name: str, signature: str, *arguments: Iterable[object]) -> None:
        if codes := set(self._ask_each(name, f"i{signature}", *arguments)) - {_OKAY}:
            raise RuntimeError(f"{name} failed with SCIP's code {codes.pop()}")

    def _array(self, kind: str) -> Pointers:
        count = self._ask(f"SCIPgetN{kind}", "i")
        return np.frombuffer(ctypes.string_at(self._ask(f"SCIPget{kind}", "p"), count * _POINTER), np.uintp)

    # The problem

    @property
    def size(self) -> int:
        return len(self._variables)

    def _of_each(self, name: str, result: str, places: slice = slice(None)) -> Any:
        return _each(name, result, self._variables[places])

    @functools.cached_property
    def names(self) -> list[str]:
        """SCIP lets variables share a name. All but the first of those get `#2`, `#3` and so on."""
        names = [ctypes.string_at(at).decode(errors="replace") for at in self._of_each("SCIPvarGetName", "p").tolist()]
        seen: Counter[str] = Counter()
        for place in self.order_of_making().tolist() if len(set(names)) < len(names) else ():
            seen[name := names[place]] += 1
            names[place] = f"{name}#{seen[name]}" if seen[name] > 1 else name
        return names

    def order_of_making(self) -> Indices:
        return np.argsort(self._of_each("SCIPvarGetIndex", "i"))

    @functools.cached_property
    def integer_count(self) -> int:
        """SCIP's order has the integer variables first."""
        return int(self._ask("SCIPgetNOrigBinVars", "i") + self._ask("SCIPgetNOrigIntVars", "i"))

    @functools.cached_property
    def integers(self) -> Indices:
        """In the order of their making, in which neighbours tend to belong together."""
        return np.argsort(self._of_each("SCIPvarGetIndex", "i", slice(self.integer_count))).astype(np.intp)

    def columns(self) -> Columns:
        lower, upper = (_with_true_infinity(self._of_each(f"SCIPvarGet{side}Original", "d")) for side in ("Lb", "Ub"))
        objective = self._of_each("SCIPvarGetObj", "d")
        places, first_continuous = np.arange(self.size), self.size - self._ask("SCIPgetNOrigContVars", "i")
        is_integer = places < self.integer_count
        return Columns(lower, upper, objective, is_integer, ~is_integer & (places < first_continuous))

    def _constraints(self, kind: str, of: str = "OrigConss") -> tuple[Pointers, Mask]:
        """All of them, and which are of this kind."""
        constraints, handler = self._array(of), self._ask("SCIPfindConshdlr", "ps", kind.encode())
        return constraints, _each("SCIPconsGetHdlr", "p", constraints) == (handler or 0)

    def has_constraints(self, kind: str) -> bool:
        return bool(self._constraints(kind)[1].any())

    def is_pure_lp(self) -> bool:
        return not self.integer_count and bool(self._constraints("linear")[1].all())

    def counts(self) -> tuple[int, int, int, int]:
        """Of the rows, the columns, the integer ones, and the non-zeros. All constraints must be linear."""
        lengths = _each("SCIPgetNVarsLinear", "i", self._array("OrigConss"), self._scip)
        return len(lengths), self.size, self.integer_count, int(lengths.sum())

    def rows(self) -> tuple[Rows, Pointers, Pointers]:
        """The linear constraints that every solution must hold, as rows; those constraints; and all others."""
        constraints, is_row = self._constraints("linear")
        for flag, wanted in (("Checked", 1), ("Modifiable", 0), ("Local", 0)):
            is_row &= _each(f"SCIPconsIs{flag}", "i", constraints) == wanted
        terms = self._terms(constraints[is_row])
        # A negated variable has no column, so its constraint is among the others.
        if len(negated := np.flatnonzero(terms.items < 0)):
            is_row[np.flatnonzero(is_row)[terms.starts.searchsorted(negated, "right") - 1]] = False
            terms = self._terms(constraints[is_row])
        sides = (_each(f"SCIPget{side}Linear", "d", constraints[is_row], self._scip) for side in ("Lhs", "Rhs"))
        return Rows(terms, *map(_with_true_infinity, sides)), constraints[is_row], constraints[~is_row]

    def _terms(self, linear: Pointers) -> Lists:
        lengths, members = self._joined("Vars", "Linear", linear, np.uintp)
        starts = np.concatenate([[0], lengths.cumsum(dtype=np.int64)])
        values = self._joined("Vals", "Linear", linear, np.float64)[1]
        return Lists(starts, _each("SCIPvarGetProbindex", "i", members), values)

    def _joined(self, part: str, kind: str, constraints: Pointers, dtype: type) -> tuple[Any, Any]:
        """How many variables each constraint has, and one of its arrays about those, for all in a row."""
        lengths = _each(f"SCIPgetNVars{kind}", "i", constraints, self._scip)
        arrays, joined = _each(f"SCIPget{part}{kind}", "p", constraints, self._scip), np.empty(lengths.sum(), dtype)
        KERNEL.join(arrays, lengths, len(constraints), joined.itemsize, joined.ctypes.data)
        return lengths, joined

    @functools.cached_property
    def _sets(self) -> list[_Sets]:
        found = []
        for handler, kind, most in (("SOS1", "SOS1", 1), ("SOS2", "SOS2", 2), ("cardinality", "Cardinality", None)):
            constraints, is_of_kind = self._constraints(handler)
            constraints = constraints[is_of_kind]
            if len(constraints := constraints[_each("SCIPconsIsChecked", "i", constraints) != 0]):
                lengths, members = self._joined("Vars", kind, constraints, np.uintp)
                limits = most or _each("SCIPgetCardvalCardinality", "i", constraints, self._scip)
                found.append(
                    _Sets(members, np.repeat(np.arange(len(lengths)), lengths), len(lengths), limits, most == 2)
                )
        return found

    @staticmethod
    def name_of(constraint: int) -> str:
        return str(_function("SCIPconsGetName", "sp")(constraint).decode(errors="replace"))

    def fill(self, columns: Columns, rows: Rows) -> None:
        """Add variables and constraints to an empty problem. Vectors then have the order of these columns."""
        self._variables = variables = np.zeros(len(columns.lower), np.uintp)
        is_binary = columns.is_integer & (columns.lower == 0) & (columns.upper == 1)
        is_of_kind = [is_binary, columns.is_integer, columns.is_implied_integer]
        kinds = np.select(is_of_kind, [_BINARY, _INTEGER, _IMPLIED_INTEGER], _CONTINUOUS).tolist()
        places = _addresses(variables, np.arange(len(variables)))
        self._do_each("SCIPcreateVarBasic", "psdddi", places, repeat(b""), *map(_for_scip, columns[:3]), kinds)
        self._add("Var", variables.copy())
        constraints, members = np.zeros(len(rows.lhs), np.uintp), variables[rows.terms.items]
        self._do_each(
            "SCIPcreateConsBasicLinear",
            "psippdd",
            _addresses(constraints, np.arange(len(constraints))),
            repeat(b""),
            rows.terms.lengths.tolist(),
            *(_addresses(each, rows.terms.starts) for each in (members, rows.terms.values)),
            *map(_for_scip, (rows.lhs, rows.rhs)),
        )
        self._add("Cons", constraints)

    def _add(self, kind: str, pointers: Pointers) -> None:
        self._do_each(f"SCIPadd{kind}", "p", pointers.tolist())
        self._do_each(f"SCIPrelease{kind}", "p", _addresses(pointers, np.arange(len(pointers))))

    @contextlib.contextmanager
    def _hash_map(self) -> Iterator[c_void_p]:
        _function("SCIPhashmapCreate", "ippi")(ctypes.byref(table := c_void_p()), self._ask("SCIPblkmem", "p"), 100)
        try:
            yield table
        finally:
            _function("SCIPhashmapFree", "ip")(ctypes.byref(table))

    def copy_problem(self, source: "Native") -> None:
        """By SCIP's own routines, in place of the problem that it has. Vectors then have the source's order."""
        self._do("SCIPfreeProb", "")
        with self._hash_map() as variables, self._hash_map() as constraints:
            tables, is_whole = (self._scip, variables, constraints), c_int()
            source._do("SCIPcopyOrigProb", "ppps", *tables, b"copy")
            source._do("SCIPcopyOrigVars", "pppppi", *tables, None, None, 0)
            source._do("SCIPcopyOrigConss", "pppip", *tables, 0, ctypes.byref(is_whole))
            self._variables = _each("SCIPhashmapGetImage", "p", source._variables, variables.value)
        if not is_whole:
            raise RuntimeError("SCIP cannot copy every constraint of this model")

    def copy_constraints(self, source: "Native", constraints: Pointers) -> None:
        """With their flags. Both must have the same variables. A constraint that SCIP cannot copy is left out."""
        copy, insert = np.zeros(1, np.uintp), _function("SCIPhashmapInsert", "ippp")
        handlers = _each("SCIPconsGetHdlr", "p", constraints).tolist()
        flags = np.column_stack([_each(f"SCIPconsIs{flag}", "i", constraints) for flag in _FLAGS_OF_A_COPY])
        # The parts of a pseudo-Boolean constraint leave their check to that, and its copy has lost sight of them.
        flags[:, _FLAGS.index("Checked")] |= flags[:, _FLAGS.index("Enforced")]
        with self._hash_map() as variables, self._hash_map() as copies:
            for theirs, ours in zip(source._variables.tolist(), self._variables.tolist(), strict=True):
                insert(variables, theirs, ours)
            for each, handler, own in zip(constraints.tolist(), handlers, flags.tolist(), strict=True):
                given, copy[0] = (self._scip, each, copy.ctypes.data, handler, variables, copies, None, *own), 0
                source._do("SCIPgetConsCopy", f"pppppps{'i' * len(own)}ip", *given, True, ctypes.byref(c_int()))
                self._add("Cons", copy[copy != 0])
            # A copy brings copies of what it refers to, as an indicator does of its row. SCIP crashes without them.
            is_added = _function("SCIPconsIsAdded", "ip")
            brought = [ours for theirs, ours in _entries(copies) if is_added(theirs) and not is_added(ours)]
            self._do_each("SCIPaddCons", "p", brought)

    def separate_cardinality_indicators(self) -> None:
        """As presolving begins: give every member of a cardinality constraint an indicator variable of its own.

        SCIP lets a binary be its own indicator, takes "may be non-zero" for "is non-zero", and cuts off optima.
        """
        constraints, is_cardinality = self._constraints("cardinality", of="Conss")
        for old in constraints[is_cardinality].tolist():
            count, members, most, weights = (
                self._ask(f"SCIPget{part}Cardinality", f"{kind}p", old)
                for part, kind in (("NVars", "i"), ("Vars", "p"), ("Cardval", "i"), ("Weights", "p"))
            )
            indicators, new = np.zeros(count, np.uintp), np.zeros(1, np.uintp)
            for place in _addresses(indicators, np.arange(count)):
                self._do("SCIPcreateVarBasic", "psdddi", place, None, 0, 1, 0, _BINARY)
            self._add("Var", indicators.copy())
            flags = [_function(f"SCIPconsIs{flag}", "ip")(old) for flag in _FLAGS_OF_A_COPY if flag != "Modifiable"]
            given = (new.ctypes.data, self.name_of(old).encode(), count, members, most, indicators.ctypes.data, weights)
            self._do("SCIPcreateConsCardinality", f"psipipp{'i' * len(flags)}", *given, *flags)
            self._add("Cons", new)
            self._do("SCIPdelCons", "p", old)

    def set_bounds(self, places: Indices, lower: Vector, upper: Vector) -> None:
        """They must lie within the present bounds."""
        self._do_each("SCIPchgVarLb", "pd", self._variables[places].tolist(), _for_scip(lower))
        self._do_each("SCIPchgVarUb", "pd", self._variables[places].tolist(), _for_scip(upper))

    def rename(self, names: Mapping[str, str]) -> None:
        for variable, name in zip(self._variables.tolist(), self.names, strict=True):
            if name in names:
                self._do("SCIPchgVarName", "ps", variable, names[name].encode())
        del self.names

    def megabytes(self) -> float:
        return float(self._ask("SCIPgetMemTotal", "l")) / 2**20

    # Solutions and bounds

    def _values_in(self, solution: int | c_void_p | None, variables: Pointers) -> Vector:
        values = np.empty(len(variables))
        self._do("SCIPgetSolVals", "pipp", solution, len(values), variables.ctypes.data, values.ctypes.data)
        return values

    def best_values(self) -> Vector:
        return self._values_in(self._ask("SCIPgetBestSol", "p"), self._variables)

    def lp_values(self) -> Vector:
        return self._values_in(None, self._variables)

    def reduced_costs(self, count: int) -> Vector:
        """Of the first so many variables, in the LP at hand. NaN for one that presolving has removed."""
        costs, transformed = np.full(count, np.nan), self._of_each("SCIPvarGetTransVar", "p", slice(count))
        places = np.flatnonzero(transformed)
        places = places[_each("SCIPvarIsActive", "i", transformed[places]) != 0]
        costs[places] = _each("SCIPgetVarRedcost", "d", self._variables[places], self._scip)
        return np.where(np.abs(costs) < INFINITY, costs, np.nan)

    def finder(self) -> str:
        """The heuristic that found the best solution; `tree` if branching did."""
        heuristic = _function("SCIPsolGetHeur", "pp")(self._ask("SCIPgetBestSol", "p"))
        return _function("SCIPheurGetName", "sp")(heuristic).decode(errors="replace") if heuristic else "tree"

    @contextlib.contextmanager
    def _solution(self, values: Vector, heuristic: int | None = None) -> Iterator[c_void_p]:
        solution = c_void_p()
        self._do("SCIPcreateOrigSol", "pp", ctypes.byref(solution), heuristic)
        try:
            variables, values = self._variables[values != 0], values[values != 0]
            self._do("SCIPsetSolVals", "pipp", solution, len(values), variables.ctypes.data, values.ctypes.data)
            yield solution
        finally:
            self._do("SCIPfreeSol", "p", ctypes.byref(solution))

    def objective(self, values: Vector) -> float:
        with self._solution(values) as solution:
            return float(self._ask("SCIPgetSolOrigObj", "dp", solution))

    def objective_if_feasible(self, values: Vector) -> float | None:
        with self._solution(values) as solution:
            # Before a solve has begun, SCIP's own check of a broken set ends in an error.
            for sets in self._sets if self._model.getStageName() == "PROBLEM" else ():
                if not sets.hold(np.abs(self._values_in(solution, sets.members)) > self._model.feastol()):
                    return None
            self._do("SCIPcheckSolOrig", "ppii", solution, ctypes.byref(is_feasible := c_int()), 0, 0)
            return float(self._ask("SCIPgetSolOrigObj", "dp", solution)) if is_feasible.value else None

    def first_broken(self, constraints: Pointers, values: Vector) -> str | None:
        """The name of the first of these constraints that the values break."""
        with self._solution(values) as solution:
            for each in constraints.tolist():
                self._do("SCIPcheckCons", "ppiiip", each, solution, 1, 1, 0, ctypes.byref(result := c_int()))
                if result.value == SCIP_RESULT.INFEASIBLE:
                    return self.name_of(each)
        return None

    def try_solution(self, values: Vector, heuristic: str) -> bool:
        """SCIP checks it against the original problem, and keeps it if it is feasible and among the best."""
        with self._solution(values, self._ask("SCIPfindHeur", "ps", heuristic.encode())) as solution:
            self._do("SCIPtrySol", "piiiiip", solution, 0, 0, 1, 1, 1, ctypes.byref(is_stored := c_int()))
        return bool(is_stored.value)

    def add_start(self, values: Vector) -> None:
        """Before the solve, which checks it. With a NaN it is partial, and one of SCIP's heuristics completes it."""
        solution, is_known = c_void_p(), ~np.isnan(values)
        self._do("SCIPcreateOrigSol" if is_known.all() else "SCIPcreatePartialSol", "pp", ctypes.byref(solution), None)
        variables, values = self._variables[is_known], values[is_known]
        self._do("SCIPsetSolVals", "pipp", solution, len(values), variables.ctypes.data, values.ctypes.data)
        self._do("SCIPaddSolFree", "pp", ctypes.byref(solution), ctypes.byref(c_int()))

    def raise_dual_bound(self, bound: float) -> None:
        """It must hold for the whole problem. In presolving, SCIP takes it only in the transformed space."""
        lower = self._ask("SCIPtransformObj", "dd", bound)
        if self._model.getStageName() != "SOLVING":
            self._do("SCIPupdateLocalLowerbound", "d", lower)
            return
        nodes = [self._ask("SCIPgetFocusNode", "p")]
        lists, counts = [c_void_p() for _ in range(3)], [c_int() for _ in range(3)]
        self._do("SCIPgetOpenNodesData", "pppppp", *map(ctypes.byref, [*lists, *counts]))
        for start, count in zip(lists, counts, strict=True):
            nodes += np.frombuffer(ctypes.string_at(start, count.value * _POINTER), np.uintp).tolist()
        self._do_each("SCIPupdateNodeLowerbound", "pd", filter(None, nodes), repeat(lower))

    # The course of a solve

    def is_stopped(self) -> bool:
        """By any limit, by an interrupt, or by Ctrl-C."""
        return bool(self._ask("SCIPisStopped", "i"))

    def interrupt(self) -> None:
        """Also the LP. Unlike `interruptSolve`, this is allowed while SCIP sets up its tree."""
        self._ask("SCIPinterruptLP", "ii", 1)

    def cut_off_the_tree(self) -> None:
        if root := self._ask("SCIPgetRootNode", "p"):
            self._do("SCIPcutoffNode", "p", root)

    # The log

    def log(self, text: str) -> None:
        """Where SCIP's own log goes, whatever its verbosity."""
        self._ask("SCIPinfoMessage", "ips", None, text.replace("%", "%%").encode())

    def log_the_status(self) -> None:
        self._do("SCIPprintStatus", "p", None)

    def is_quiet(self) -> bool:
        return bool(_function("SCIPmessagehdlrIsQuiet", "ip")(self._ask("SCIPgetMessagehdlr", "p")))

    def log_descriptor(self) -> int | None:
        """Of the file that `setLogfile` has opened."""
        file = _function("SCIPmessagehdlrGetLogfile", "pp")(self._ask("SCIPgetMessagehdlr", "p"))
        return int(_function("fileno", "ip")(file)) if file else None

    def log_only_to(self, descriptor: int | None) -> None:
        """In a fork. The caller's handlers of messages and errors may call Python, and would crash without the GIL."""
        file = None if descriptor is None else os.fsencode(f"/dev/fd/{descriptor}")
        _function("SCIPcreateMessagehdlrDefault", "ipisi")(ctypes.byref(handler := c_void_p()), True, file, True)
        _function("SCIPmessagehdlrCapture", "ip")(self._ask("SCIPgetMessagehdlr", "p"))  # the caller's must not flush
        self._do("SCIPsetMessagehdlr", "p", handler)
        _function("SCIPmessageSetErrorPrintingDefault", "i")()

    # Plug-ins and parameters

    def count_of(self, kind: str) -> int:
        """Of the active `Pricers` or `Benders`."""
        return int(self._ask(f"SCIPgetNActive{kind}", "i"))

    def plugins(self, kind: str) -> set[str]:
        """The names of those of one kind, such as `Conshdlr`."""
        name_of = _function(f"SCIP{kind.lower()}GetName", "sp")
        return {name_of(each).decode(errors="replace") for each in self._array(f"{kind}s").tolist()}

    def _parameter(self, name: str) -> int | None:
        return self._ask("SCIPgetParam", "ps", name.encode()) or None

    def has(self, name: str) -> bool:
        return self._parameter(name) is not None

    def is_fixed(self, name: str) -> bool:
        return bool(_function("SCIPparamIsFixed", "ip")(self._parameter(name)))

    def is_set(self, name: str) -> bool:
        """Whether a parameter was changed or fixed."""
        return self.is_fixed(name) or not _function("SCIPparamIsDefault", "ip")(self._parameter(name))

    def fix(self, name: str, is_fixed: bool) -> None:
        self._do("SCIPfixParam" if is_fixed else "SCIPunfixParam", "s", name.encode())

    def overrule(self, settings: Mapping[str, object]) -> None:
        """Even those that the user has fixed, which stay fixed."""
        for name, value in settings.items():
            is_fixed = self.is_fixed(name)
            self.fix(name, False)
            self._model.setParam(name, value)
            self.fix(name, is_fixed)

    def copy_parameters(self, source: "Native") -> None:
        source._do("SCIPcopyParamSettings", "p", self._scip)


@functools.cache
def plain_scip() -> Native:
    """To ask what this SCIP has by itself."""
    return Native(Model())
