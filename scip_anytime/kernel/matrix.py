"""A linear model as arrays, and bound propagation on it."""

import ctypes
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from scip_anytime.kernel.library import LIBRARY, Indices, Mask, Vector


class Columns(NamedTuple):
    lower: Vector
    upper: Vector
    objective: Vector
    is_integer: Mask
    is_implied_integer: Mask


class Lists(NamedTuple):
    """The columns of each row, or the rows of each column, in one array. List k is from starts[k] to starts[k + 1]."""

    starts: NDArray[np.int64]
    items: NDArray[np.int32]
    values: Vector

    @property
    def lengths(self) -> NDArray[np.int64]:
        return np.diff(self.starts)

    def part(self, owners: Indices) -> "Lists":
        """Only these lists."""
        lengths = self.starts[owners + 1] - self.starts[owners]
        starts = np.concatenate([[0], lengths.cumsum()])
        places = np.repeat(self.starts[owners] - starts[:-1], lengths) + np.arange(starts[-1])
        return Lists(starts, self.items[places], self.values[places])

    def of(self, owners: Indices) -> Indices:
        """The items of these lists, joined."""
        return self.part(owners).items.astype(np.intp)

    def times(self, vector: Vector) -> Vector:
        """For each list, the sum of its values times their items' entries. For rows, those are the activities."""
        LIBRARY.multiply(len(sums := np.empty(len(self.starts) - 1)), *self, np.ascontiguousarray(vector), sums)
        return sums


class Rows(NamedTuple):
    terms: Lists
    lhs: Vector
    rhs: Vector


class Bounds(NamedTuple):
    lower: Vector
    upper: Vector


class _Struct(ctypes.Structure):
    _fields_ = (("column_count", ctypes.c_int64), ("row_count", ctypes.c_int64), ("arrays", ctypes.c_void_p * 12))


class Matrix:
    """It minimises `columns.objective`."""

    def __init__(self, columns: Columns, rows: Rows) -> None:
        self.columns, self.rows, count = columns, rows, len(rows.terms.items)
        starts, items, values = np.zeros(len(columns.lower) + 2, np.int64), np.empty(count, np.int32), np.empty(count)
        self.by_column = Lists(starts[:-1], items, values)
        arrays = (*columns[:4], *rows.terms, rows.lhs, rows.rhs, *self.by_column)
        self._struct = _Struct(len(columns.lower), len(rows.lhs), tuple(each.ctypes.data for each in arrays))
        self.pointer = ctypes.addressof(self._struct)
        LIBRARY.transpose(self.pointer, starts, items, values)

    @property
    def bounds(self) -> Bounds:
        """A copy."""
        return Bounds(self.columns.lower.copy(), self.columns.upper.copy())

    def excesses(self, values: Vector) -> Vector:
        """By how much each row is broken, relative to its activity as in SCIP. Negative if it has room."""
        terms, lhs, rhs = self.rows
        activities = terms.times(values)
        return np.asarray(np.maximum(activities - rhs, lhs - activities) / np.maximum(np.abs(activities), 1))

    def propagate(self, bounds: Bounds) -> Indices:
        """Tightens the bounds in place. Returns the rows that cannot hold within them."""
        has_failed = np.zeros(len(self.rows.lhs), bool)
        if not LIBRARY.propagate(self.pointer, *bounds, has_failed):
            raise MemoryError
        return np.flatnonzero(has_failed)

    def dive(self, order: Indices, wishes: Vector) -> Vector:
        """A point that breaks few rows: each column in turn gets its wish, as far as propagation allows."""
        bounds = self.bounds
        if not LIBRARY.dive(self.pointer, order, wishes, *bounds, np.zeros(len(self.rows.lhs), bool)):
            raise MemoryError
        return bounds.lower

    def binding_rows(self, bounds: Bounds) -> Rows:
        """Those that can still be broken within the bounds, without their fixed columns."""
        terms, lhs, rhs = self.rows
        starts, items, values, lhs, rhs = map(np.empty_like, (*terms, lhs, rhs))
        count = LIBRARY.binding_rows(self.pointer, *bounds, starts, items, values, lhs, rhs)
        return Rows(
            Lists(starts[: count + 1], items[: starts[count]], values[: starts[count]]), lhs[:count], rhs[:count]
        )
