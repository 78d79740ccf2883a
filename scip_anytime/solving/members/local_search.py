"""Local search. It needs no presolving and no LP, so it has solutions on large models while SCIP is in its root."""

import itertools
import math
from collections import deque
from collections.abc import Iterator

import numpy as np

from scip_anytime.errors import counted
from scip_anytime.kernel.library import Vector
from scip_anytime.kernel.local_search import Walk
from scip_anytime.kernel.matrix import Matrix
from scip_anytime.kernel.reduction import Reduction
from scip_anytime.plan import LOCAL_SEARCH
from scip_anytime.solving.settings import SEED, apply_in_a_helper
from scip_anytime.solving.sharing.member import Member, Seat, Task


class LocalSearch(Member):
    name = LOCAL_SEARCH

    def applies(self, task: Task) -> str | None:
        return None if task.original.is_all_in_the_matrix else "the model has constraints other than linear rows"

    def run(self, seat: Seat) -> None:
        original, params, pool = seat.task.original, seat.task.params, seat.pool
        apply_in_a_helper(self.settings, original.model, original.native, seat.slot)  # its tolerances do the check
        matrix = (reduction := Reduction(original.matrix)).matrix
        work = max(params.least_work, params.passes * len(matrix.rows.terms.items))
        walks = _walks_in_turn(seat, matrix)
        walk, known_cost, failed_checks = next(walks), math.inf, 0
        while failed_checks < params.most_failed_checks:
            if pool.best_cost() < known_cost and (best := pool.best()):
                known_cost = best[0].cost
                walk.restart(best[1], known_cost - original.constant_cost - reduction.constant)
            if known_cost < math.inf and not matrix.columns.objective.any():
                return
            if (values := walk.run(work)) is None:
                walk = next(walks) if known_cost == math.inf else walk
            elif (checked := seat.submit(reduction.restored(values))).is_as_good and not checked.is_repaired:
                known_cost, failed_checks = checked.cost, 0
            else:
                known_cost, failed_checks = math.inf, failed_checks + 1
        seat.note(f"stood aside, as {counted(failed_checks, 'solution')} in a row failed the check")


def _walks_in_turn(seat: Seat, matrix: Matrix) -> Iterator[Walk]:
    """While there is no solution. None starts again, since its weights are what it has learnt of the model."""
    params, seed = seat.task.params, seat.task.original.model.getParam(SEED)
    walks = deque[Walk]()
    for point in _starts(seat, matrix, np.random.default_rng(seed)):
        if point is None:
            walks.rotate(-1)
            yield from itertools.repeat(walks[-1], params.slices_of_a_walk)
        else:
            walks.append(Walk(matrix, params.moves, seed + len(walks)))
            walks[-1].restart(point, math.inf)
            yield walks[-1]  # only once, since the next point may be all but feasible


def _starts(seat: Seat, matrix: Matrix, rng: np.random.Generator) -> Iterator[Vector | None]:
    """Points that may be infeasible. None is for a turn without a new one."""
    native, columns = seat.task.original.native, matrix.columns
    integers, continuous = native.integer_count, np.arange(native.integer_count, native.size)
    for start in np.nan_to_num(seat.task.starts[:1]):
        yield np.where(columns.is_integer, start.round(), start)
    yield np.zeros(native.size)
    for side in (columns.lower, columns.upper):
        yield matrix.dive(np.concatenate([native.integers, continuous]), side)
    while not (relaxations := seat.pool.relaxations()):
        yield None
    wishes = np.concatenate([np.floor(relaxations[0].values + rng.random(integers)), columns.lower[integers:]])
    surest_first = np.argsort(np.abs(wishes[:integers] - relaxations[0].values))
    yield matrix.dive(np.concatenate([surest_first, continuous]), wishes)
    yield from itertools.repeat(None)
