"""The warm start: fix the integers as in earlier solutions, free them where today's model objects, and solve."""

import math
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from scip_anytime.kernel.library import Indices, Mask, Vector
from scip_anytime.kernel.matrix import Matrix
from scip_anytime.plan import WARM_START
from scip_anytime.solving.members.neighbourhoods import choices_of, fixing
from scip_anytime.solving.members.steps import Steps
from scip_anytime.solving.mip import Mip
from scip_anytime.solving.sharing.member import Member, Seat, Task

AS_IT_WAS, REPAIRED, OF_NO_USE = "used as it was", "repaired", "of no use"


class WarmStarter(Member):
    name = WARM_START
    leads = True

    def applies(self, task: Task) -> str | None:
        if not task.original.native.integer_count:
            return "the model has no integer variables"
        return None if len(task.starts) else "there is no solution to start from"

    def run(self, seat: Seat) -> None:
        """It solves the fixing that leaves the least free, and so on. Once one stalls, the rest would be harder."""
        task, steps, pool = seat.task, Steps(seat, self.settings), seat.pool
        pool.is_busy[seat.slot] = True

        def awaits_its_root(mip: Mip) -> bool:
            """Each step has one try, so it may finish its root and its dives, unless a tree is as far already."""
            return mip.model.getNNodes() <= 1 and not pool.relaxations()

        seat.note(AS_IT_WAS)
        is_choice, (latest, *others) = choices_of(task), fixings(task)
        # Only the latest is repaired. Repairs of the others would delay the looser fixings, which gain far more.
        repairs = (_Attempt(latest, is_fixed) for is_fixed in rings(task, latest))
        attempts = [*islice(repairs, 1), *(_Attempt(each, is_choice & ~np.isnan(each)) for each in others)]
        has_found = False
        while attempts:
            values, is_fixed = attempts.pop(int(np.argmax([each.is_fixed.sum() for each in attempts])))
            cutoff = pool.best_cost() if has_found else math.inf
            step = steps.solve(fixing(task, values, is_fixed), cutoff, may_go_on=awaits_its_root)
            has_found |= step.found is not None
            if not has_found:
                seat.note(REPAIRED)
                if values is latest:
                    attempts.extend(islice(repairs, 1))
            if not (step.is_finished or step.found) and pool.best_cost() < math.inf:
                return


class _Attempt(NamedTuple):
    """An earlier solution, and the part of it that stays fixed."""

    values: Vector
    is_fixed: Mask


def fixings(task: Task) -> list[Vector]:
    """The latest solutions as they are, then what ever more of all solutions agree on. NaN leaves a variable free."""
    starts = np.where(task.original.matrix.columns.is_integer, task.starts.round(), np.nan)
    voters = (~np.isnan(starts)).sum(axis=0)
    usual = np.take_along_axis(np.sort(starts, axis=0), (voters // 2).clip(max=len(starts) - 1)[None], axis=0)[0]
    support = (starts == usual).sum(axis=0) / np.maximum(voters, 1)
    agreed = (np.where(support >= share, usual, np.nan) for share in task.params.agreements)
    return list({each.tobytes(): each for each in (*starts[: task.params.whole_starts], *agreed)}.values())


def broken_rows(task: Task) -> Indices:
    """Those at which propagating the choices of the latest solution fails."""
    return task.original.matrix.propagate(fixing(task, task.starts[0].round(), choices_of(task)))


def rings(task: Task, values: Vector) -> Iterator[Mask]:
    """What stays fixed, as ever more is freed around the faults of a start. Propagation finds none in any of them.

    Faults are the variables that it does not know, and the rows at which its values fail. A ring follows short rows
    only, since a long one ties its variables loosely, and would free much of the model at once. The whole model is
    no ring: that is for the tree.
    """
    matrix, is_choice = task.original.matrix, choices_of(task)
    is_known = (matrix.columns.lower <= values) & (values <= matrix.columns.upper)
    is_near, is_fixed, reach, is_new = is_choice & ~is_known, is_choice & is_known, 1, True
    while is_fixed.any():
        if len(failed := matrix.propagate(fixing(task, values, is_fixed))):
            is_fault = _marked(matrix.rows.terms.of(failed), len(values))
            is_near |= is_fault
        else:
            if is_new:
                yield is_fixed
            is_fault = is_near
        if reach == 1 or not (is_fixed & is_near).any():
            is_near |= _widened(matrix, is_near if reach == 1 else is_fault, reach, reach * task.params.short_row)
            reach *= 2
        is_fixed, is_new = is_fixed & ~is_near, bool((is_fixed & is_near).any())


def _marked(places: Indices, size: int) -> Mask:
    return np.bincount(places, minlength=size) > 0


def _widened(matrix: Matrix, is_inside: Mask, hops: int, longest_row: int) -> Mask:
    """Once a ring has nothing left to reach, it is the whole model, since the fault may lie anywhere."""
    lengths, is_near = matrix.rows.terms.lengths, is_inside.copy()
    frontier = np.flatnonzero(is_inside)
    while hops and len(frontier):
        rows = np.flatnonzero(_marked(matrix.by_column.of(frontier), len(lengths)) & (lengths <= longest_row))
        frontier, hops = np.flatnonzero(_marked(matrix.rows.terms.of(rows), len(is_near)) & ~is_near), hops - 1
        is_near[frontier] = True
    is_spent = longest_row >= lengths.max(initial=0) and np.array_equal(is_near, is_inside)
    return np.ones_like(is_near) if is_spent else is_near
