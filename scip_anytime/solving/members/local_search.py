"""Local search. It needs no presolving and no LP, so it has solutions on large models while SCIP is in its root."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from scip_anytime.errors import counted
from scip_anytime.kernel.library import Vector
from scip_anytime.kernel.local_search import Walk
from scip_anytime.plan import LOCAL_SEARCH
from scip_anytime.solving.hooks import has_own_handlers
from scip_anytime.solving.settings import SEED, apply_in_a_helper
from scip_anytime.solving.sharing.member import Member, Seat, Task


class LocalSearch(Member):
    name = LOCAL_SEARCH

    def applies(self, task: Task) -> str | None:
        if len(task.original.other_constraints) or has_own_handlers(task.original.native):
            return "the model has constraints other than linear rows"
        return None

    def run(self, seat: Seat) -> None:
        original, params, pool = seat.task.original, seat.task.params, seat.pool
        apply_in_a_helper(self.settings, original.model, original.native, seat.slot)  # its tolerances do the check
        walk = Walk(original.matrix, params.moves, seed := original.model.getParam(SEED))
        work = max(params.least_work, params.passes * len(original.matrix.rows.terms.items))
        starts, slices_left = _starts(seat, np.random.default_rng(seed)), 0
        known_cost, failed_checks = math.inf, 0
        while failed_checks < params.most_failed_checks:
            if pool.best_cost() < known_cost and (best := pool.best()):
                known_cost = best[0].cost
                walk.restart(best[1], known_cost - original.constant_cost)
            elif known_cost == math.inf and (slices_left := slices_left - 1) < 0:
                point, slices_left = next(starts)
                walk.restart(point, math.inf)
            if known_cost < math.inf and not original.matrix.columns.objective.any():
                return
            if (values := walk.run(work)) is None:
                continue
            if (checked := seat.submit(values)).is_as_good and not checked.is_repaired:
                known_cost, failed_checks = checked.cost, 0
            else:
                known_cost, slices_left, failed_checks = math.inf, 0, failed_checks + 1
        seat.note(f"stood aside, as {counted(failed_checks, 'solution')} in a row failed the check")


def _starts(seat: Seat, rng: np.random.Generator) -> Iterator[tuple[Vector, int]]:
    """Points that may be infeasible, each with the slices of work that it gets. Each round has twice as many."""
    original, starts = seat.task.original, seat.task.starts
    matrix, columns, integers = original.matrix, original.matrix.columns, original.native.integer_count
    continuous = np.arange(integers, len(columns.lower))
    as_made = np.concatenate([original.native.integers, continuous])
    for slices in (seat.task.params.slices_before_a_restart << each for each in itertools.count()):
        if len(starts):
            start = np.nan_to_num(starts[0])
            start[:integers] = start[:integers].round()
            yield start, slices
        yield np.zeros(len(columns.lower)), slices
        yield matrix.dive(as_made, columns.upper), slices
        yield matrix.dive(as_made, columns.lower), slices
        for relaxation in seat.pool.relaxations()[:1]:
            wishes = np.concatenate([np.floor(relaxation.values + rng.random(integers)), columns.lower[integers:]])
            surest_first = np.argsort(np.abs(wishes[:integers] - relaxation.values))
            yield matrix.dive(np.concatenate([surest_first, continuous]), wishes), slices
