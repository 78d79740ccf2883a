"""Finding the next challenger for an arena."""

from collections.abc import Iterable

from scip_anytime.search.fast.arena import Arena, Challenge
from scip_anytime.search.fast.duel import Duel
from scip_anytime.search.fast.forest import most_promising
from scip_anytime.search.fast.moves import Moves
from scip_anytime.search.protocol import Problem
from scip_anytime.space.parameter import Settings
from scip_anytime.space.space import Configuration

_BOLD_START = 24  # challengers
_BOLD_LATER = 0.08
_MODELS_SHARE = 0.5  # the others are drawn blindly, which keeps the model from feeding on its own beliefs
_CANDIDATES, _PICKS = 200, 4
_ATTEMPTS = 60
_RUNNER_UP_SHARE = 0.5


class Scout:
    def __init__(self, problem: Problem, moves: Moves, arena: Arena, below: Arena | None) -> None:
        """`below` is the arena of the next shorter horizon."""
        self._problem, self._moves, self._arena, self._below = problem, moves, arena, below
        self.entrants: list[Configuration] = []
        """Those that get a race before anything else does."""
        self._picks: list[Settings] = []
        self._picked_for = arena.leader

    def next_challenge(self) -> Challenge | None:
        """None if the space has run out."""
        while self.entrants:
            if self._is_untried(entrant := self.entrants.pop(0)):
                return Challenge(entrant)
        if self._below and (promoted := self._promotion(self._below)):
            return promoted
        configuration = self._proposal() or self._first_untried(self._moves.bold() for _ in range(_ATTEMPTS))
        return Challenge(configuration) if configuration else None

    def _is_untried(self, configuration: Configuration) -> bool:
        return configuration not in self._arena.tried and not self._problem.history.has_failed(configuration)

    def _first_untried(self, assignments: Iterable[Settings]) -> Configuration | None:
        space = self._problem.space
        configurations = (space.configuration(assigned) for assigned in assignments if space.allows(assigned))
        return next(filter(self._is_untried, configurations), None)

    def _promotion(self, below: Arena) -> Challenge | None:
        """The leader of the shorter runs, or a good one that is unlike those tried: the best start may not last."""
        chosen = below.leader if self._is_untried(below.leader) else None
        if chosen is None and self._problem.rng.random() < _RUNNER_UP_SHARE:
            chosen = max(filter(self._is_untried, below.runners_up(6)), key=self._novelty, default=None)
        if chosen is None:
            return None
        duel = Duel.between(chosen, self._arena.leader, below.yardstick)
        return Challenge(chosen, head_start=min(max(-duel.total / (duel.blocks + 2), 0.0), 0.25))

    def _novelty(self, configuration: Configuration) -> int:
        names = [parameter.name for parameter in self._moves.coarse]
        return min(
            sum(configuration.assigned.get(name) != rival.assigned.get(name) for name in names)
            for rival in (self._arena.leader, *list(self._arena.ratings)[-20:])
        )

    def _proposal(self) -> Configuration | None:
        arena, below, rng = self._arena, self._below, self._problem.rng
        is_starting = len(self._problem.history.runs) < _BOLD_START and not below
        if is_starting or rng.random() < _BOLD_LATER:
            return None
        donors = [*arena.runners_up(8), *([below.leader, *below.runners_up(3)] if below else [])]
        # Short runs cannot see what the branching rule or the node selector does, so longer ones dwell on those.
        neighbour = self._moves.mutator(arena.leader, donors, coarse_share=0.6 if below else 0.3)
        teacher = below if below and len(arena.ratings) < 2 * _BOLD_START else arena
        if len(teacher.ratings) >= _BOLD_START // 2 and rng.random() < _MODELS_SHARE:
            if not self._picks or self._picked_for != arena.leader:
                candidates = [neighbour() for _ in range(_CANDIDATES)]
                ranked = most_promising(candidates, teacher.ratings, self._problem.space, rng)
                self._picks, self._picked_for = ranked[: 3 * _PICKS : 3][::-1], arena.leader
            if picked := self._first_untried(self._picks.pop() for _ in range(len(self._picks))):
                return picked
        return self._first_untried(neighbour() for _ in range(_ATTEMPTS))
