"""The members that solve the whole model exactly: a light tree search, and the main solve."""

import math

from scip_anytime.plan import MAIN_SOLVE, TREE, Settings
from scip_anytime.scip.portfolio import tree_settings, usable
from scip_anytime.solving.hooks import TAKING, Hooks, has_own_handlers, has_own_plugins
from scip_anytime.solving.settings import CAREFUL, apply_in_a_helper, go_straight_to_the_lp, safeguards, start_afresh
from scip_anytime.solving.sharing.exchange import Exchange
from scip_anytime.solving.sharing.member import Member, Seat
from scip_anytime.solving.sub_mip import copy_of


class _HurriedExchange(Exchange):
    def on_heuristic(self, is_after_lp: bool) -> bool:
        if not self.has_left_the_root and self.pool.best_cost() < math.inf:
            go_straight_to_the_lp(self.model, self.native)
        return super().on_heuristic(is_after_lp)


class Tree(Member):
    """Without cuts and with quick presolving, it soon has the root LP, a bound, and solutions from its dives."""

    name = TREE
    exchange: type[Exchange] = _HurriedExchange

    @staticmethod
    def usual_settings() -> Settings:
        return tree_settings()[0]

    def seed_shift(self, seat: Seat) -> int:
        return seat.slot

    def run(self, seat: Seat) -> None:
        original, verbosity = seat.task.original, seat.task.original.model.getParam("display/verblevel")
        seat.pool.is_busy[seat.slot] = True
        seat.note("before its root LP")
        needs_copy = has_own_plugins(original.native) and not seat.task.may_run_plugins
        mip = copy_of(original) if needs_copy else original
        Hooks.of(mip.model).include(mip.model)
        apply_in_a_helper(self.settings, mip.model, mip.native, self.seed_shift(seat))
        mip.native.overrule({**TAKING, **safeguards(mip.native)})
        if seat.log is not None:
            mip.native.log_only_to(seat.log)
            mip.native.overrule({"display/verblevel": verbosity})
        # The constraints that the user's handlers have added would be lost to a second solve.
        if _is_misled(self.exchange(seat, mip)) and not has_own_handlers(mip.native):
            start_afresh(mip.model, mip.native, keeps_solutions=False)
            mip.native.overrule(usable(CAREFUL))
            _is_misled(self.exchange(seat, mip))


def _is_misled(exchange: Exchange) -> bool:
    """Solves its model, and returns whether that has ended on a solution that does not hold."""
    with Hooks.of(exchange.model).calling(exchange, follows_bounds=True):
        exchange.model.optimizeNogil()
        exchange.finish()
    return exchange.is_misled


class MainSolve(Tree):
    """SCIP with the user's own settings. It is the surest way to the proof, so it gets the time that others give up."""

    name = MAIN_SOLVE
    weight = 0.4
    exchange = Exchange

    @staticmethod
    def usual_settings() -> Settings:
        return {}

    def seed_shift(self, seat: Seat) -> int:
        return 0
