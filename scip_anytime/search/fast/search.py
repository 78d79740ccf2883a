"""A ladder of arenas from short runs up to the full limit, and the division of time between them."""

import math
from collections.abc import Sequence
from dataclasses import replace

from scip_anytime.scoring.outcome import Outcome
from scip_anytime.search.fast.arena import Arena
from scip_anytime.search.fast.late_choices import FullLimitScout, LateScout, late_choices
from scip_anytime.search.fast.moves import Moves
from scip_anytime.search.fast.plugins import Plugins
from scip_anytime.search.fast.scarce import HastyArena, ScarceArena
from scip_anytime.search.fast.scout import Scout
from scip_anytime.search.fast.simplifier import Simplifier
from scip_anytime.search.history import Request
from scip_anytime.search.protocol import RUN_OVERHEAD, Problem, Search, Worth
from scip_anytime.space.space import DEFAULTS, Configuration

# Shares of the budget: no new challenger after the first, and no race but the simplifier's after the second.
_CLOSE_FROM, _SIMPLIFY_BY = 0.78, 0.92
_PATIENCE = 30  # challengers that lose in a row
_SHORTEST_HORIZON = 10 * RUN_OVERHEAD
_WIDEST_STEP = 20  # between one horizon and the next
_FEWEST_RUNS_TO_SCREEN = 100
_OPENING_CUT = 4  # under a middle rung, the shortest runs are so many times shorter until it has settled


def horizons(problem: Problem) -> list[float]:
    limit, budget = problem.history.time_limit, problem.budget
    # A larger budget buys both more short runs and longer ones.
    affordable = math.sqrt(budget.max_seconds * budget.workers) / 15
    shortest = max(min(limit / 5, affordable), limit / 60, _SHORTEST_HORIZON)
    if shortest > limit / 3 or budget.max_runs < _FEWEST_RUNS_TO_SCREEN:
        return [limit]
    return [shortest, limit] if limit / shortest <= _WIDEST_STEP else [shortest, math.sqrt(shortest * limit), limit]


class FastSearch(Search):
    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self._plugins = Plugins(problem.space)
        leader = problem.elites[0] if problem.elites else DEFAULTS
        lengths = horizons(problem)
        self._shortest = lengths[0]
        has_middle = len(lengths) == 3
        if has_middle:
            lengths[0] = max(lengths[0] / _OPENING_CUT, _SHORTEST_HORIZON)
        kinds = (HastyArena, ScarceArena, ScarceArena) if has_middle else (Arena, Arena)
        # Each arena has seeds of its own, so that luck in the screening does not carry over to the choice.
        self._arenas = [
            kinds[level](problem, length, len(lengths) - 1 - level, leader) for level, length in enumerate(lengths)
        ]
        self._top = self._arenas[-1]
        self._top.leaders[:0] = problem.elites[:0:-1]
        self._scouts = {
            arena: Scout(problem, Moves(problem, self._plugins), arena, below)
            for arena, below in zip(self._arenas, [None, *self._arenas], strict=False)
        }
        self._unsettled: LateScout | None = None
        self._at_the_limit: FullLimitScout | None = None
        if has_middle:
            bottom, middle, _ = self._arenas
            self._scouts[middle] = self._unsettled = LateScout(problem, Moves(problem, self._plugins), middle, bottom)
        elif len(lengths) == 2:
            bottom, top = self._arenas
            self._scouts[top] = self._at_the_limit = FullLimitScout(problem, Moves(problem, self._plugins), top, bottom)
        most_run = sorted(self.history.runs, key=lambda each: -len(self.history.runs[each]))[:5]
        for arena, scout in self._scouts.items():
            scout.entrants = [*problem.initial, *(most_run if arena is self._arenas[0] else ())]
            arena.runs = self.history.complete_count if arena is self._top else self.history.run_count
        self._is_closed = False
        self._simplifier: Simplifier | None = None
        self._asked_by: dict[Request, tuple[Arena, float]] = {}

    def _next_request(self) -> Request | None:
        self._hand_down()
        self._wind_up()
        if self._simplifier and (request := self._simplifier.next_request()):
            return self._until_optimal(request)
        for arena in self._most_deserving_first():
            if request := self._request_from(arena):
                request = self._until_optimal(request)
                promised = min(arena.yardstick.horizon, self.history.run_seconds)
                arena.seconds += promised
                self._asked_by[request] = (arena, promised)
                return request
        return None

    def _until_optimal(self, request: Request) -> Request:
        return replace(request, optimum=self.history.optimum(request.block.instance))

    def _hand_down(self) -> None:
        """Once the late choices are settled, the short runs tune the rest to suit them."""
        space, bottom = self.problem.space, self._arenas[0]
        if self._unsettled and self._unsettled.has_settled:
            middle = self._arenas[1]
            bottom.lengthen(max(self._shortest, bottom.yardstick.horizon))
            self._scouts[bottom].hold(late_choices(space, middle.leader), middle.leader)
            self._unsettled = None
        elif self._has_won_late_choices and not self._is_closed:
            chosen = late_choices(space, self._top.leader)
            if chosen != self._scouts[bottom].held:
                self._scouts[bottom].hold(chosen, self._top.leader)

    @property
    def _has_won_late_choices(self) -> bool:
        return self._at_the_limit is not None and self._at_the_limit.has_won

    def _wind_up(self) -> None:
        """Near the end, the last leader of the short runs gets its race. Then the simplifier takes over."""
        budget, top = self.problem.budget, self._top
        if self._simplifier or budget.progress < _CLOSE_FROM:
            return
        if not self._is_closed:
            self._is_closed = True
            top.withdraw_unpromising()
            if last := self._scouts[top].promotion():
                top.enter(last)
        if not top.challenges or budget.progress >= _SIMPLIFY_BY:
            top.challenges.clear()
            # A few full runs must not undo what was settled on more evidence.
            short, is_settled = self._arenas[0].yardstick, len(self._arenas) == 3 or self._has_won_late_choices
            self._simplifier = Simplifier(self.problem, self._plugins, top, short, keeps_late_choices=is_settled)

    def _most_deserving_first(self) -> list[Arena]:
        """Full runs get little time at first, when the leaders change fast, and most of it at the end."""
        if self._is_closed or len(self._arenas) == 1:
            return self._arenas[::-1]
        if self._unsettled:
            bottom, middle, top = self._arenas
            return [middle, top, bottom]
        top_share = 0.2 + 0.3 * self.problem.budget.progress
        shares = {arena: (1 - top_share) / (len(self._arenas) - 1) for arena in self._arenas} | {self._top: top_share}
        return sorted(self._arenas, key=lambda arena: arena.seconds / shares[arena])

    def _request_from(self, arena: Arena) -> Request | None:
        has_screens = len(self._arenas) > 1
        is_simplifying = self._is_closed and not (self._simplifier and self._simplifier.finished)
        while not (request := arena.next_request()):
            if (is_simplifying and arena is self._top and has_screens) or not (
                challenge := self._scouts[arena].next_challenge()
            ):
                return None
            arena.enter(challenge)
        return request

    def _update(self, request: Request, outcome: Outcome) -> None:
        self._plugins.observe(request.configuration, outcome)
        asker, promised = self._asked_by.pop(request, (None, 0.0))
        for arena in self._arenas:
            if arena is asker:
                arena.seconds += outcome.seconds + RUN_OVERHEAD - promised
                arena.tell(request, outcome)
            else:
                arena.review(request.configuration)
        if len(self._arenas) > 1 and not self._is_closed:
            self._lengthen_if_stuck(self._arenas[0], longest=self._arenas[1].yardstick.horizon / 3)

    def _lengthen_if_stuck(self, arena: Arena, longest: float) -> None:
        """Runs that end before the solver gets to anything that matters tell nobody apart."""
        horizon = arena.yardstick.horizon
        patience = _PATIENCE + self.problem.budget.workers + arena.runs / 8
        if arena.defeats_in_a_row >= patience and horizon < longest:
            arena.lengthen(min(1.5 * horizon, longest))

    def _elites(self) -> Sequence[Configuration]:
        return self._top.leaders[::-1]

    def worths(self) -> list[Worth]:
        return self._simplifier.worths() if self._simplifier else []
