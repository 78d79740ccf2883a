"""The improver: free a part of the best solution so far, solve for that part, and again."""

import collections
import functools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from scip_anytime.scip.native import Indices, Vector
from scip_anytime.solve.pool import Source
from scip_anytime.solve.sub_mip import Step, SubMips

_LONGEST, _PATIENCE, _IDLE_NODES = 0.6, 0.25, 200  # a step's effort at first: two times in seconds, and nodes
_FAILURES_BEFORE_MORE, _MORE, _MOST_EFFORT = 10, 1.5, 1000.0
_MANY_FAILURES = 25
_EFFORT_FOR_CROSSING = 2.0  # it frees few variables, but the hard ones
_FIRST_SHARE, _GROWTH, _LARGEST_SHARE = 0.15, 1.35, 0.95
_MEMORY = 0.7  # the part of a neighbourhood's record that outlasts each of its steps
_BLIND_SHARE = 0.3  # of the time, spread over all neighbourhoods whatever their records
_STALL = 1 / 3  # of its stage's time without a gain, after which it gives way


@dataclass
class _Neighbourhood:
    free: Callable[[Vector, float], Indices]
    """The variables to free, given the best solution and a share."""
    effort: float = 1.0
    share: float = _FIRST_SHARE
    gain: float = 0.0
    seconds: float = 1e-3

    def learn(self, step: Step) -> None:
        """It grows after a solve that ended with nothing, and shrinks after one that did not end."""
        factor = 1 / _GROWTH if not step.is_finished else math.sqrt(_GROWTH) if step.gain else _GROWTH
        self.share = min(self.share * factor, _LARGEST_SHARE)
        self.gain, self.seconds = _MEMORY * self.gain + step.gain, _MEMORY * self.seconds + step.seconds


@dataclass
class _Progress:
    effort: float = 1.0
    failures: int = 0
    """Since the last gain."""
    seconds: float = 0.0
    gained_at: float = 0.0

    def note(self, step: Step) -> None:
        self.seconds += step.seconds
        self.failures, self.gained_at = (0, self.seconds) if step.gain else (self.failures + 1, self.gained_at)
        if not step.has_begun or (self.failures + 1) % _FAILURES_BEFORE_MORE == 0:
            self.effort = min(self.effort * _MORE, _MOST_EFFORT)

    def has_stalled(self, stage_seconds: float) -> bool:
        """A small model fails often in little time, and its proof should not wait for a long stage."""
        idle = self.seconds - self.gained_at
        return idle >= _STALL * stage_seconds or (self.failures >= _MANY_FAILURES and idle >= self.gained_at)


def improve(restricted: SubMips, earlier: Vector | None) -> None:
    """`earlier` has a row for each recalled solution."""
    if not restricted.has_solution:
        restricted.solve(np.full(len(restricted.lower), np.nan), Source.IMPROVER, math.inf, patience=0)
    if not restricted.has_solution or restricted.trader.board.proofs():
        return
    rng = np.random.default_rng(restricted.trader.model.getParam("randomization/randomseedshift"))
    moves = _Moves(restricted, rng, earlier)
    neighbourhoods = [_Neighbourhood(kind) for kind in (moves.scatter, moves.block, moves.ruin, moves.walk)]
    if earlier is not None:
        neighbourhoods.insert(0, _Neighbourhood(moves.cross, _EFFORT_FOR_CROSSING))
    untried, progress = list(neighbourhoods), _Progress()
    while not (restricted.seconds and progress.has_stalled(restricted.seconds)):
        chosen = (
            untried.pop(0) if untried else neighbourhoods[rng.choice(len(neighbourhoods), p=_chances(neighbourhoods))]
        )
        fixings, effort = restricted.best(), progress.effort * chosen.effort
        fixings[chosen.free(fixings, chosen.share)] = np.nan
        limits = effort * _LONGEST, effort * _PATIENCE, round(effort * _IDLE_NODES)
        step = restricted.solve(fixings, Source.IMPROVER, *limits)
        chosen.learn(step)
        progress.note(step)


def _chances(neighbourhoods: list[_Neighbourhood]) -> Vector:
    rates = np.array([each.gain / each.seconds for each in neighbourhoods]) + 1e-300
    return np.asarray(_BLIND_SHARE / len(rates) + (1 - _BLIND_SHARE) * rates / rates.sum())


class _Moves:
    def __init__(self, restricted: SubMips, rng: np.random.Generator, earlier: Vector | None) -> None:
        self._restricted, self._rng, self._earlier = restricted, rng, earlier
        self._size = len(restricted.lower)

    def _count(self, share: float) -> int:
        return math.ceil(share * self._size)

    def scatter(self, best: Vector, share: float) -> Indices:
        return self._rng.choice(self._size, self._count(share), replace=False)

    def block(self, best: Vector, share: float) -> Indices:
        """Variables that were made one after another often belong to one period, or one machine."""
        return (self._rng.integers(self._size) + np.arange(self._count(share))) % self._size

    def ruin(self, best: Vector, share: float) -> Indices:
        """Give up some of the solution's choices, and allow every other."""
        return np.flatnonzero((best == self._restricted.lower) | (self._rng.random(self._size) < share))

    def cross(self, best: Vector, share: float) -> Indices:
        """All on which a share of the earlier solutions differ from it, so that it can take over their best parts."""
        assert self._earlier is not None
        mates = self._rng.choice(self._earlier, math.ceil(share * len(self._earlier)), replace=False)
        return np.flatnonzero(np.any(mates != best, axis=0))

    @functools.cached_property
    def _graph(self) -> tuple[list[Indices], list[Indices]]:
        """The variables of each row, and the rows of each variable. The integer variables are numbered first."""
        native = self._restricted.trader.native
        rows, places = native.non_zeros()
        variables = np.argsort([*native.integers, *np.delete(np.arange(native.size), native.integers)])[places]
        order = np.argsort(variables, kind="stable")
        return (
            np.split(variables, rows.searchsorted(np.arange(1, rows.max(initial=0) + 1))),
            np.split(rows[order], variables[order].searchsorted(np.arange(1, native.size))),
        )

    def walk(self, best: Vector, share: float) -> Indices:
        """Outwards from one of the solution's choices, along the constraints."""
        (rows, rows_of), wanted = self._graph, self._count(share)
        starts = np.argsort(self._rng.random(self._size) + (best == self._restricted.lower)).tolist()[::-1]
        free: list[int] = []
        seen, crossed, waiting = set[int](), set[int](), collections.deque[int]()
        while len(free) < wanted:
            if (variable := waiting.popleft() if waiting else starts.pop()) in seen:
                continue
            seen.add(variable)
            free += [variable] * (variable < self._size)
            for number in rows_of[variable].tolist():
                # A long row ties its variables only loosely, and would fill the neighbourhood by itself.
                if number not in crossed and len(rows[number]) <= max(wanted // 2, 4):
                    crossed.add(number)
                    waiting.extend(rows[number].tolist())
        return np.array(free)
