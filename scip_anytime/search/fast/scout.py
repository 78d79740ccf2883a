"""Finding the next challenger for an arena."""

from collections.abc import Callable, Iterable, Iterator

from scip_anytime.search.fast.arena import Arena, Challenge
from scip_anytime.search.fast.duel import Duel
from scip_anytime.search.fast.forest import most_promising
from scip_anytime.search.fast.moves import Moves
from scip_anytime.search.protocol import Problem
from scip_anytime.space.parameter import Settings
from scip_anytime.space.space import DEFAULTS, Configuration

_BOLD_START, _COARSE_UNTIL = 16, 60  # challengers
_BOLD_LATER = 0.08
_OWN_GUESSES_FROM = 0.3  # of the budget
_MODELS_SHARE = 0.5  # the others are drawn blindly, which keeps the model from feeding on its own beliefs
_CANDIDATES, _PICKS = 150, 3
_ATTEMPTS = 60
_RUNNER_UP_SHARE = 0.5
_RUNS_TO_SWEEP = 25  # that the budget must have left for each plug-in, so that a sweep takes about a tenth


class Scout:
    def __init__(self, problem: Problem, moves: Moves, arena: Arena, below: Arena | None) -> None:
        """`below` is the arena of the next shorter horizon."""
        self._problem, self._moves, self._arena, self._below = problem, moves, arena, below
        self.entrants: list[Configuration] = []
        """Those that get a race before anything else does."""
        self.held: Settings = {}
        self._sweep = [] if below else moves.eager_moves()
        if problem.budget.runs_left(arena.yardstick.horizon) < _RUNS_TO_SWEEP * len(self._sweep):
            self._sweep = []
        self._picks: list[Settings] = []
        self._leader = arena.leader

    def next_challenge(self) -> Challenge | None:
        """None if the space has run out, or the worker is better spent on shorter runs."""
        while self.entrants:
            if self._is_untried(entrant := self.entrants.pop(0)):
                return Challenge(entrant)
        if self._leader != self._arena.leader:
            self._leader, self._picks = self._arena.leader, []
            self._moves.forget()
        if below := self._below:
            if promoted := self.promotion():
                return promoted
            # A long run is too dear for less than the best bet while short ones gain fast, or if few are left.
            budget, arena = self._problem.budget, self._arena
            affordable = budget.runs_left(min(arena.yardstick.horizon, self._problem.history.run_seconds))
            is_dear = budget.progress < _OWN_GUESSES_FROM or affordable < arena.runs_for_guesses
            if len(arena.challenges) >= max(budget.workers, 2) or (is_dear and not below.is_exhausted):
                return None
        return self._guess()

    def _guess(self) -> Challenge | None:
        below = self._below
        if below and self._problem.rng.random() < _RUNNER_UP_SHARE and (runner_up := self._runner_up(below)):
            return runner_up
        configuration = self._proposal() or self._first_untried(self._ever_further())
        self._arena.is_exhausted = configuration is None
        if configuration is None:
            return None
        is_new = self._moves.note(DEFAULTS if self._is_starting else self._leader, configuration)
        return Challenge(configuration, is_wildcard=is_new and self._arena.yardstick.is_full)

    def hold(self, settings: Settings, leader: Configuration) -> None:
        """Go on from `leader`, with `settings` in every challenger. The first of those is the old leader."""
        self.held, former = settings, self._arena.leader
        self._arena.adopt(leader)
        self.entrants += filter(None, [self._first_untried([former.assigned])])

    @property
    def _is_starting(self) -> bool:
        return not self._below and len(self._problem.history.runs) < _BOLD_START

    def _is_untried(self, configuration: Configuration) -> bool:
        return configuration not in self._arena.tried and not self._problem.history.has_failed(configuration)

    def _first_untried(self, assignments: Iterable[Settings]) -> Configuration | None:
        space = self._problem.space
        held = ({**assigned, **self.held} for assigned in assignments)
        configurations = (space.configuration(assigned) for assigned in held if space.allows(assigned))
        return next(filter(self._is_untried, configurations), None)

    def promotion(self) -> Challenge | None:
        """The leader of the shorter runs, if it is new here."""
        below, racing = self._below, self._arena.challenges
        if below is None or not self._is_untried(below.leader):
            return None
        if len(racing) >= max(self._problem.budget.workers, 2):
            self._arena.withdraw_unpromising()
        return self._promoted(below.leader, below) if len(racing) <= self._problem.budget.workers else None

    def _runner_up(self, below: Arena) -> Challenge | None:
        """A good one that is unlike those tried, for the best start may not last."""
        unlike = [each for each in below.runners_up(6) if self._is_untried(each) and self._novelty(each)]
        return self._promoted(max(unlike, key=self._novelty), below) if unlike else None

    def _promoted(self, chosen: Configuration, below: Arena) -> Challenge:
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
        if self._is_starting:
            return None
        if len(self._problem.history.runs) >= _COARSE_UNTIL:
            eager = ({**arena.leader.assigned, **self._sweep.pop()} for _ in range(len(self._sweep)))
            if swept := self._first_untried(eager):
                return swept
        teacher = below if below and len(arena.ratings) < _COARSE_UNTIL else arena
        asks_model = len(teacher.ratings) >= _BOLD_START // 2 and rng.random() < _MODELS_SHARE
        if asks_model and (picked := self._next_pick()):
            return picked
        draw = self._source()
        if asks_model:
            ranked = most_promising([draw() for _ in range(_CANDIDATES)], teacher.ratings, self._problem.space, rng)
            self._picks = ranked[: 3 * _PICKS : 3][::-1]
        return (self._next_pick() if asks_model else None) or self._first_untried(draw() for _ in range(_ATTEMPTS))

    def _ever_further(self) -> Iterator[Settings]:
        yield from (self._moves.bold() for _ in range(_ATTEMPTS))
        neighbour = self._moves.mutator(self._arena.leader, [], coarse_share=0.1)
        yield from (neighbour() for _ in range(_ATTEMPTS))
        yield from (self._moves.anything() for _ in range(_ATTEMPTS))

    def _next_pick(self) -> Configuration | None:
        return self._first_untried(self._picks.pop() for _ in range(len(self._picks)))

    def _source(self) -> Callable[[], Settings]:
        """Coarse choices carry most of the gain, and often only together, so they come first and by the handful."""
        arena, below, moves, rng = self._arena, self._below, self._moves, self._problem.rng
        is_coarse = moves.coarse and not below and len(self._problem.history.runs) < _COARSE_UNTIL
        if is_coarse or rng.random() < _BOLD_LATER:
            return lambda: moves.shaken(arena.leader)
        donors = [*arena.runners_up(8), *([below.leader, *below.runners_up(3)] if below else [])]
        # Short runs cannot see what the branching rule or the node selector does, so longer ones dwell on those.
        return moves.mutator(arena.leader, donors, coarse_share=1.0 if below else 0.35)
