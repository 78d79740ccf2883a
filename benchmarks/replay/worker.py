"""One replayed search. Nothing of ours is imported at the top, so that a worker can load another checkout's search."""

import functools
import importlib
import sys
from pathlib import Path
from typing import Any, NamedTuple

from benchmarks.replay.rules import RELEASE_RULES, RULES, patched

_MEAN_RUN = 0.4  # of the limit. A budget is a time, as users give it, that buys about so many runs
_WORKERS = 2


class Job(NamedTuple):
    family: str
    runs: int
    seed: int
    without: str = ""


class Result(NamedTuple):
    loss: float
    """The winner's primal integral, as a share of that of the portfolio's best member."""
    changes: int
    runs: int


def use_package_in(checkout: Path | None) -> None:
    if checkout:
        sys.path.insert(0, str(checkout))
        importlib.import_module("scip_anytime")
        del sys.path[0]
        from benchmarks.replay.solver import SPACE

        # An older space works its conditions out afresh every time, which would take most of the replay.
        active_values = SPACE.active_values
        remembered = functools.lru_cache(5000)(lambda pairs: active_values(dict(pairs)))
        SPACE.active_values = lambda assigned: remembered(tuple(assigned.items()))


@functools.cache
def _solver(family: str) -> Any:
    from benchmarks.replay.solver import Stored

    return Stored(family)


def replay(job: Job, is_release: bool = False) -> Result:
    from benchmarks.replay.solver import SPACE
    from scip_anytime.search.fast.search import FastSearch
    from tests.simulation import simulate

    solver = _solver(job.family)
    with patched((RELEASE_RULES if is_release else RULES)[job.without] if job.without else {}):
        result = simulate(
            FastSearch,
            solver,
            seconds=job.runs * _MEAN_RUN * solver.time_limit / _WORKERS,
            workers=_WORKERS,
            objective="hv-cut",
            seed=job.seed,
            instances=solver.instances,
            space=SPACE,
            portfolio=solver.portfolio,
        )
        winner = result.winner
    best_member = min(map(solver.true_loss, solver.portfolio))
    return Result(solver.true_loss(winner) / best_member, len(winner.settings), len(result.requests))
