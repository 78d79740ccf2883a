"""Who enters a rung's races, the most promising first. The rung skips those that it has tried."""

import math
from collections.abc import Iterable, Iterator, Mapping

from scip_anytime.search.fast import constants as k
from scip_anytime.search.fast.moves import Move, Moves
from scip_anytime.search.fast.race import Race
from scip_anytime.search.fast.rung import Rung
from scip_anytime.search.protocol import Problem
from scip_anytime.space.space import DEFAULTS, Configuration


class Challengers:
    def __init__(self, problem: Problem, rung: Rung) -> None:
        self._problem, self._rung, self._moves = problem, rung, Moves(problem)
        self.starts = list(dict.fromkeys([*problem.initial, DEFAULTS, *problem.starts]))
        bold = range(0 if problem.portfolio or problem.elites or rung.level else k.BOLD_STARTS)
        self._bold = list(filter(None, (self._moves.applied(self._moves.bold(), DEFAULTS) for _ in bold)))

    def opening(self) -> Iterator[Race]:
        """The defaults seldom lead for long, so they are not made leaner ahead of the portfolio."""
        yield from self._lean_leader() if self._rung.leader != DEFAULTS else ()
        yield from (Race(each, "a start", is_favourite=True) for each in self.starts)
        yield from self._leaner(self._rung.yardstick.standings(self.starts, self._rung.leader))
        yield from (Race(each, "a random start") for each in self._bold)

    def _lean_leader(self) -> Iterator[Race]:
        return self._leaner({self._rung.leader: 0.0})

    def _leaner(self, standings: Mapping[Configuration, float]) -> Iterator[Race]:
        """Whoever would lead, but for the time of its wasteful plug-ins, races without them."""
        for each, standing in standings.items():
            poor = self._problem.history.plugins.poor_value(each)
            wasted = sum(share for plugin, share in poor.items() if self._moves.off([plugin]))
            if wasted > max(1 - math.exp(-standing), 0) and (lean := self._moves.applied(self._moves.off(poor), each)):
                yield Race(lean, "a leaner one", is_favourite=True)

    def promotions(self, below: Rung) -> Iterator[Race]:
        yield Race(below.leader, "the leader of shorter runs", is_favourite=True)
        ours = {name: self._rung.leader.assigned.get(name) for name in self._problem.space.late}
        if below.leader not in self._rung.races and (grafted := self._moves.applied(ours, below.leader)):
            yield Race(grafted, "that leader with this one's late choices", is_favourite=True)

    def second_looks(self, below: Rung) -> Iterator[Race]:
        """The best beginning may not last, so the starts race again, in the order that shorter runs gave them."""
        order = below.yardstick.standings(self.starts, below.leader)
        return (Race(each, "a start") for each in order)  # no favourite, for the shorter runs speak against it

    def late_choices(self) -> Iterator[Race]:
        return self._races("a late choice", self._moves.late())

    def guesses(self) -> Iterator[Race]:
        yield from self._lean_leader()
        yield from self._races("a random move", (self._moves.random(self._rung.leader) for _ in range(k.DRAWS)))

    def _races(self, name: str, moves: Iterable[Move]) -> Iterator[Race]:
        guesses = (self._moves.applied(move, self._rung.leader) for move in moves)
        return (Race(guess, name) for guess in guesses if guess)
