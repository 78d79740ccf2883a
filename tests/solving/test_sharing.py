"""The shares of the time, the turns on a clock that the test winds, and the bounds that helpers hand in."""

import random
from collections import Counter
from unittest.mock import Mock

import numpy as np
import pytest
from pyscipopt import SCIP_PARAMSETTING

import scip_anytime
from scip_anytime.scip.native import Native
from scip_anytime.solving.hooks import TAKING, Hooks
from scip_anytime.solving.members.tree import MainSolve, Tree
from scip_anytime.solving.params import SolveParams
from scip_anytime.solving.sharing.exchange import Exchange
from scip_anytime.solving.sharing.pool import Pool, Posting, Relaxation
from scip_anytime.solving.sharing.scheduler import Clocks, Place, Scheduler
from scip_anytime.solving.sharing.shares import Record, shares
from scip_anytime.solving.sharing.turns import Turns
from tests.solving.models import knapsacks, optimum_of, schedule, tree
from tests.solving.seats import seat_at

PARAMS = SolveParams()


@pytest.mark.parametrize("seed", range(30))
def test_shares_add_up_for_any_number_and_only_the_ready_get_any(seed):
    rng = random.Random(seed)

    def record():
        seconds, gain = rng.uniform(0, 99), rng.choice([0, rng.random()])
        return Record(
            rng.uniform(0.1, 9), rng.random() < 0.7, rng.random() < 0.7, seconds, rng.uniform(0, seconds), gain, seconds
        )

    given = shares(records := [record() for _ in range(rng.randint(1, 9))], PARAMS)
    assert [share > 0 for share in given] == [each.is_ready for each in records]
    assert sum(given) == pytest.approx(float(any(each.is_ready for each in records)))
    assert shares(records[::-1], PARAMS) == pytest.approx(given[::-1])


def test_without_gains_the_weights_decide():
    assert shares([Record(1), Record(3)], PARAMS) == pytest.approx([0.25, 0.75])


def test_a_leader_has_most_of_the_time_whatever_the_others_gain_while_it_is_busy():
    other = Record(1, recent_gain=0.5, recent_seconds=0.1)
    assert shares([Record(1, leads=True, is_busy=True), other], PARAMS)[0] > 0.9
    assert shares([Record(1, leads=True), other], PARAMS)[0] < 0.5
    assert shares([Record(1, leads=True, is_busy=True, is_ready=False), other], PARAMS) == pytest.approx([0, 1])


def test_a_gain_counts_for_its_time():
    quick, slow = shares([Record(1, recent_gain=0.1, recent_seconds=seconds) for seconds in (1, 9)], PARAMS)
    assert quick > slow > (1 - PARAMS.share_by_gain) / 2


def test_an_idle_member_keeps_more_while_there_is_no_solution():
    def share(knows_a_solution):
        idle = Record(1, seconds=2, idle_seconds=2, knows_a_solution=knows_a_solution)
        return shares([idle, Record(1, is_main=True)], PARAMS)[0]

    assert share(False) > 3 * share(True)


class Game:
    """Members 0 and 1 may fade, and 2 is the main solve."""

    def __init__(self):
        self.pool, self.records = Pool(3, 1, 1), {0: Record(1), 1: Record(1), 2: Record(0.3, is_main=True)}
        self.turns, self.switches = Turns(self.records, self.pool, PARAMS), 0
        self.turns.advance(0)

    def play(self, seconds, finder=None, prover=None):
        """Returns the share of those seconds that each had."""
        ticks = Counter()
        for _ in range(100 * seconds):
            ticks[running := self.turns.running] += 1
            if running == finder:
                self.pool.post(Posting(0.999 * min(self.pool.best_cost(), 1e6), 0, finder), np.zeros(1))
            if running == prover:
                self.pool.bounds[prover] = 1.001 * max(self.pool.bounds.max(), 1)
            self.turns.advance(0.01)
            self.switches += running != self.turns.running
        return [ticks[slot] / (100 * seconds) for slot in self.records]


@pytest.fixture
def game():
    yield (game := Game())
    game.pool.close()


def test_time_follows_the_gain_and_comes_back_to_one_that_gains_again(game):
    assert game.play(10, finder=0)[0] > 0.7
    game.play(30, finder=1)
    assert game.play(20, finder=1)[1] > 0.7


def test_members_that_have_stopped_gaining_leave_the_time_to_the_main_solve(game):
    game.play(1, finder=0)
    game.play(40)
    *others, main = game.play(60)
    assert main > 0.7 and min(others) > 0


def test_a_rising_bound_earns_time(game):
    game.play(1, finder=0)
    game.play(10, prover=1)
    assert game.play(20, prover=1)[1] > 0.6


def test_a_member_in_its_root_does_not_fade(game):
    game.records[1].is_busy = True
    game.play(30)
    assert game.play(30)[1] > 0.6
    game.records[1].is_busy = False
    assert game.play(30)[1] < 0.2  # that root has gained nothing


def test_the_main_solve_gets_more_as_the_gap_narrows_but_never_all():
    wide, half, narrow, closed = (
        shares([Record(1, is_main=True), Record(1)], PARAMS, gap)[0] for gap in (1, 0.25, 0.05, 0)
    )
    assert (wide, half) == pytest.approx((1 / 2, 2 / 3))
    assert half < narrow == closed < 0.9


def test_a_root_node_is_worth_more_than_small_gains_until_it_has_ended(game):
    game.play(1, finder=0)
    game.records[1].is_busy = True
    waiting = game.play(10, finder=0)[1]
    game.records[1].is_busy, game.records[1].is_main = False, True  # so that it does not fade either
    assert waiting > 1.3 * game.play(10, finder=0)[1]


def test_even_a_tiny_share_gets_its_turn(game):
    game.records[0].weight, game.records[0].is_busy = 100, True
    assert game.play(600)[2] > 0


def test_turns_grow_with_the_time_and_end_when_a_member_does(game):
    game.play(100)
    assert 10 < game.switches < 400
    game.records[ended := game.turns.running].is_ready = False
    game.turns.advance(0.01)
    assert game.turns.running not in (ended, None)


@pytest.mark.parametrize(("tree_core", "has_lp", "waits"), [(0, False, True), (0, True, False), (1, False, False)])
def test_the_main_solve_waits_for_the_root_lp_of_a_tree_on_its_core(tree_core, has_lp, waits):
    with seat_at(knapsacks(0)) as seat:
        process = Mock(has_ended=False)
        places = [Place(MainSolve({}), 0, Record(1)), Place(Tree({}), tree_core, Record(1), process)]
        scheduler = Scheduler(places, seat.task, Clocks(lambda: 0.0, are_cpu=False))
        scheduler.pool.is_busy[1] = True
        if has_lp:
            scheduler.pool.post_relaxation(1, Relaxation(np.zeros(24), np.zeros(24)))
        assert scheduler.advance() == waits
        scheduler.pool.close()


@pytest.mark.parametrize(
    ("member", "is_known", "skips"), [(Tree, True, True), (Tree, False, False), (MainSolve, True, False)]
)
def test_only_a_tree_goes_straight_to_its_lp_and_only_with_a_solution(member, is_known, skips, monkeypatch):
    (model := knapsacks(0)).setParam("limits/nodes", 1)
    with seat_at(model) as seat:
        seat.submit(np.zeros(24)) if is_known else monkeypatch.setattr(seat.pool, "post", Mock())
        member({}).run(seat)
    assert (model.getParam("heuristics/vbounds/freq") == -1) == skips


def test_a_poor_solution_from_the_pool_does_not_switch_off_the_trees_feasibility_pump():
    model = knapsacks(1)
    model.setHeuristics(SCIP_PARAMSETTING.OFF)
    model.setParams({"heuristics/feaspump/freq": 0, "heuristics/feaspump/maxsols": 0, "limits/nodes": 1})
    with seat_at(model) as seat:
        seat.pool.post(Posting(-7, 0, 0), np.zeros(24))
        Hooks.of(model).include(model)
        model.setParams(TAKING)
        with Hooks.of(model).calling(Exchange(seat, seat.task.original)):
            model.optimize()
    assert seat.task.original.native.finder() == "feaspump"


@pytest.mark.parametrize("cores", [1, 2])
@pytest.mark.parametrize("offset", [0, -5000, 1e6])
@pytest.mark.parametrize("sense", ["maximize", "minimize"])
def test_no_bound_that_is_handed_in_is_past_the_optimum(sense, offset, cores, monkeypatch):
    def built():
        (model := knapsacks(1, items=40, rows=5, sense=sense)).addObjoffset(offset)
        return model

    bounds, hand_in = [], Native.raise_dual_bound

    def noted(native, bound):
        hand_in(native, bound)
        bounds.append((bound, model.getDualbound()))

    monkeypatch.setattr(Native, "raise_dual_bound", noted)
    optimum, model, direction = optimum_of(built()), built(), 1 if sense == "minimize" else -1
    scip_anytime.solve(model, cores=cores)
    assert model.getObjVal() == pytest.approx(optimum)
    assert bounds or cores > 1  # with several, a proof can come before the model has looked at any bound
    assert all(given == pytest.approx(held) and direction * (held - optimum) <= 1e-6 for given, held in bounds)


@pytest.mark.parametrize("config", ["anytime", schedule(tree())], ids=["built in", "tree"])
def test_a_gap_acts_on_a_helpers_bound(hard_auction, config):
    model = scip_anytime.solve(hard_auction, config, gap=0.5)
    assert (model.getStatus(), model.getNLPIterations()) == ("gaplimit", 0)
    assert model.getObjVal() < model.getDualbound() <= 1.5 * model.getObjVal()
