"""Large neighbourhood search (LNS): fix most integer variables as in a solution, solve for the rest, and again."""

import math
from dataclasses import dataclass

import numpy as np

from scip_anytime.plan import LNS
from scip_anytime.solving.members.bandit import Bandit
from scip_anytime.solving.members.neighbourhoods import FOR_ANY_MODEL, NAMES, Neighbourhoods
from scip_anytime.solving.members.steps import Point, Steps
from scip_anytime.solving.mip import Mip
from scip_anytime.solving.sharing.member import Member, Seat, Task
from scip_anytime.solving.sharing.pool import Pool

_PARTS = (*NAMES, "rens", "kick")
_MOST_RISES_IN_EFFORT = 20


class Lns(Member):
    name = LNS
    parts = _PARTS
    weight = 1.5  # once there is a solution, most gains are its

    def applies(self, task: Task) -> str | None:
        return None if task.original.native.integer_count else "the model has no integer variables"

    def is_ready(self, pool: Pool, task: Task) -> bool:
        return pool.best_cost() < math.inf or bool(pool.relaxations())

    def is_busy(self, pool: Pool, slot: int) -> bool:
        """From the first LP until each neighbourhood has had a try, since any one of them may bring a great leap."""
        return bool(pool.relaxations()) and not all(_was_tried(name, pool, slot) for name in ("rens", *FOR_ANY_MODEL))

    def run(self, seat: Seat) -> None:
        search = Paths(seat, Steps(seat, self.settings))
        while search.take_a_step():
            pass


@dataclass
class Path:
    """A solution that steps improve."""

    point: Point
    failures: int = 0
    """Steps since the last gain."""


class Paths:
    """One path follows the incumbent. Once that is stuck, a second one from a worse solution gets every other step,
    as in CP-SAT. It overtakes the first, or ends as a mate for crossover."""

    def __init__(self, seat: Seat, steps: Steps) -> None:
        self._seat, self._steps, self._params = seat, steps, seat.task.params
        rng = np.random.default_rng(steps.seed)
        self._neighbourhoods = Neighbourhoods(seat.task, seat.pool, rng)
        self._bandit = Bandit(self._params, rng, seat.task.original.native.size)
        self.first: Path | None = None
        self.second: Path | None = None
        self.elites: list[Point] = []
        """Earlier incumbents and the ends of second paths, the best first."""
        self._kick, self._is_seconds_turn = self._params.kick, False

    def _round_the_lp(self) -> None:
        """Fix ever less of what the LP has at whole values, until that gives a better solution or becomes hard.

        One that was found without an LP can be so poor that this beats many steps from it.
        """
        pool, params, fixed, effort = self._seat.pool, self._params, 1.0, 1.0

        def may_go_on(mip: Mip) -> bool:
            return mip.model.getNNodes() <= 1 or pool.best_cost() == math.inf

        while fixed or pool.best_cost() == math.inf:
            bounds = self._neighbourhoods.rens(1 - fixed)
            step = self._steps.solve(bounds, pool.best_cost(), effort, _part("rens"), may_go_on)
            is_exhausted, is_hard = step.is_finished and not fixed, not step.is_finished and pool.best_cost() < math.inf
            if step.found or is_exhausted or is_hard:
                return
            if not step.is_finished:
                effort *= params.more_effort
            fixed = fixed / params.growth if fixed > params.first_size else 0.0

    def _is_rounding_due(self) -> bool:
        """Once, with the first LP. Earlier solutions are a better guide than that, until steps from them fail."""
        pool, failures = self._seat.pool, self.first.failures if self.first else 0
        is_warm = len(self._seat.task.starts) and pool.best_cost() < math.inf
        is_guided = is_warm and failures < self._params.failures_before_rounding
        return bool(pool.relaxations()) and not (is_guided or _was_tried("rens", pool, self._seat.slot))

    def take_a_step(self) -> bool:
        """Returns whether there is any solution to go on from."""
        if self._is_rounding_due():
            self._round_the_lp()
        if (first := self._follow_the_incumbent()) is None:
            return False
        is_stuck = first.failures >= self._params.failures_before_a_second_path
        self._is_seconds_turn = is_stuck and not self._is_seconds_turn
        if not self._is_seconds_turn:
            self._improve(first)
        elif self.second is None:
            self._begin_a_second_path(first.point)
        else:
            self._improve(self.second)
            if self.second.failures >= len(NAMES):
                self._end_the_second_path(self.second.point, first.point)
        return True

    def _follow_the_incumbent(self) -> Path | None:
        pool = self._seat.pool
        if (self.first is None or pool.best_cost() < self.first.point.cost) and (best := pool.best()):
            self._move(Point(best[0].cost, best[1]))
        return self.first

    def _move(self, point: Point) -> None:
        if self.first:
            self._keep(self.first.point)
        self.first = Path(point)
        if self.second and self.second.point.cost <= point.cost:
            self.second = None

    def _keep(self, point: Point) -> None:
        others = [each for each in self.elites if each.cost != point.cost]
        self.elites = sorted([point, *others], key=lambda each: each.cost)[: self._params.elites]

    def _improve(self, path: Path) -> None:
        params, point, neighbourhoods = self._params, path.point, self._neighbourhoods
        known = [*([self.first.point] if self.first else []), *self.elites]
        neighbourhoods.mates = [*(each.values for each in known if each is not point), *self._seat.task.starts]
        name = self._bandit.choose(list(filter(neighbourhoods.is_ready, NAMES)))
        effort = params.more_effort ** min(path.failures // params.failures_before_more, _MOST_RISES_IN_EFFORT)
        bounds = neighbourhoods.bounds(name, point.values, self._bandit.arms[name].size)
        step = self._steps.solve(bounds, point.cost, effort, _part(name))
        gain = point.cost - step.found.cost if step.found else 0.0
        self._bandit.learn(name, gain, step.seconds, step.is_finished, step.seconds < self._steps.patience(effort) / 4)
        if step.found is None:
            path.failures += 1
        elif path is self.first:
            self._move(step.found)
        else:
            path.point, path.failures = step.found, 0

    def _begin_a_second_path(self, incumbent: Point) -> None:
        bounds = self._neighbourhoods.kick(incumbent.values, self._kick)
        if found := self._steps.solve(bounds, math.inf, part=_part("kick")).found:
            self.second = Path(found)
        else:
            self._kick /= 2

    def _end_the_second_path(self, end: Point, incumbent: Point) -> None:
        """One that has only found its way back needed a harder kick."""
        self.second = None
        if self._seat.checker.is_same(end.cost, incumbent.cost):
            self._kick = min(2 * self._kick, 1.0)
        else:
            self._keep(end)


def _was_tried(name: str, pool: Pool, slot: int) -> bool:
    return bool(pool.part_seconds[slot, _part(name)])


def _part(name: str) -> int:
    return 1 + _PARTS.index(name)
