"""A ladder of arenas from short runs up to the full limit, and the division of time between them."""

import math
from collections.abc import Sequence
from typing import Any

from scip_anytime.scoring.outcome import Outcome, until
from scip_anytime.search.fast.arena import Arena
from scip_anytime.search.fast.duel import Yardstick
from scip_anytime.search.fast.moves import Moves
from scip_anytime.search.fast.plugins import Plugins
from scip_anytime.search.fast.scout import Scout
from scip_anytime.search.fast.simplifier import Simplifier
from scip_anytime.search.history import Request
from scip_anytime.search.protocol import RUN_OVERHEAD, Problem, Search
from scip_anytime.space.space import DEFAULTS, Configuration

_SIMPLIFY_FROM = 0.85  # of the budget
_SHORTEST_HORIZON = 10 * RUN_OVERHEAD
_WIDEST_STEP = 20  # between one horizon and the next
_FEWEST_RUNS_TO_SCREEN = 100


def horizons(problem: Problem) -> list[float]:
    limit, budget = problem.history.time_limit, problem.budget
    # A larger budget buys both more short runs and longer ones.
    affordable = math.sqrt(budget.max_seconds * budget.workers) / 28
    shortest = max(min(limit / 8, affordable), limit / 60, _SHORTEST_HORIZON)
    if shortest > limit / 3 or budget.max_runs < _FEWEST_RUNS_TO_SCREEN:
        return [limit]
    return [shortest, limit] if limit / shortest <= _WIDEST_STEP else [shortest, math.sqrt(shortest * limit), limit]


class FastSearch(Search):
    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self._plugins = Plugins(problem.space)
        leader = problem.elites[0] if problem.elites else DEFAULTS
        lengths = horizons(problem)
        # Each arena has seeds of its own, so that luck in the screening does not carry over to the choice.
        self._arenas = [
            Arena(problem, length, len(lengths) - 1 - level, leader) for level, length in enumerate(lengths)
        ]
        self._top = self._arenas[-1]
        self._top.leaders[:0] = problem.elites[:0:-1]
        self._scouts = {
            arena: Scout(problem, Moves(problem, self._plugins), arena, below)
            for arena, below in zip(self._arenas, [None, *self._arenas], strict=False)
        }
        most_run = sorted(self.history.runs, key=lambda each: -len(self.history.runs[each]))[:5]
        for arena, scout in self._scouts.items():
            scout.entrants = [*problem.initial, *(most_run if arena is self._arenas[0] else ())]
            arena.runs = self.history.complete_count if arena is self._top else self.history.run_count
        self._simplifier: Simplifier | None = None
        self._asked_by: dict[Request, tuple[Arena, float]] = {}

    def _next_request(self) -> Request | None:
        if (
            self._simplifier is None
            and self.problem.budget.progress >= _SIMPLIFY_FROM
            and not self._is_about_to_crown()
        ):
            self._top.challenges.clear()
            self._simplifier = Simplifier(self.problem, self._plugins, self._top, self._arenas[0].yardstick)
        if self._simplifier and (request := self._simplifier.next_request()):
            return request
        for arena in self._most_deserving_first():
            if request := self._request_from(arena):
                promised = min(arena.yardstick.horizon, self.history.run_seconds)
                arena.seconds += promised
                self._asked_by[request] = (arena, promised)
                return request
        return None

    def _is_about_to_crown(self) -> bool:
        """A challenger that is ahead may finish its race, within half of the time for simplifying."""
        return self.problem.budget.progress < (1 + _SIMPLIFY_FROM) / 2 and self._top.has_challenger_ahead()

    def _most_deserving_first(self) -> list[Arena]:
        """Full runs get little time at first, when the leaders change fast, and most of it at the end."""
        progress = self.problem.budget.progress
        if progress >= _SIMPLIFY_FROM or len(self._arenas) == 1:
            return self._arenas[::-1]
        top_share = 0.2 + 0.3 * progress
        shares = {arena: (1 - top_share) / (len(self._arenas) - 1) for arena in self._arenas} | {self._top: top_share}
        return sorted(self._arenas, key=lambda arena: arena.seconds / shares[arena])

    def _request_from(self, arena: Arena) -> Request | None:
        is_closed = arena is self._top and self._simplifier is not None and not self._simplifier.finished
        while not (request := arena.next_request()):
            # A race of few workers ends sooner if a free one screens meanwhile than if it opens another race.
            is_crowded = arena is not self._arenas[0] and len(arena.challenges) >= max(self.problem.budget.workers, 2)
            if (
                is_crowded
                or (is_closed and len(self._arenas) > 1)
                or not (challenge := self._scouts[arena].next_challenge())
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
        if asker is self._arenas[0] and asker is not self._top and asker.runs % 40 == 0:
            self._lengthen_if_blind(asker)

    def _lengthen_if_blind(self, arena: Arena) -> None:
        """Runs that mostly end before the first solution tell nobody apart."""
        horizon = arena.yardstick.horizon
        runs = self.history.covered(arena.leader, horizon).values()
        blind = sum(not until(outcome.profile, horizon) for outcome in runs)
        if blind > len(runs) / 2 and 2 * horizon < self._arenas[1].yardstick.horizon:
            arena.yardstick = Yardstick(self.history, self.problem.objective, 2 * horizon)

    def _elites(self) -> Sequence[Configuration]:
        return self._top.leaders[::-1]

    def findings(self) -> dict[str, Any]:
        return {"worths": self._simplifier.worths()} if self._simplifier else {}
