"""The built-in plan: turns, the bounds that helpers hand in, and the parts of LNS."""

import itertools
import math
from types import SimpleNamespace

import numpy as np
import pytest
from pyscipopt import SCIP_PARAMSETTING

import scip_anytime
from scip_anytime.plan import Stage
from scip_anytime.scip.catalogue import quiet_model
from scip_anytime.scip.native import Native
from scip_anytime.solve.exchange import Exchange, Seat
from scip_anytime.solve.integrality import Integrality
from scip_anytime.solve.neighbourhoods import Neighbourhoods
from scip_anytime.solve.plugins import Plugins
from scip_anytime.solve.pool import Entry, Relaxation, SolutionPool, Source
from scip_anytime.solve.sub_mip import Matrix, Problem
from scip_anytime.solve.turns import Turns
from tests.solve.models import knapsacks, optimum_of, schedule

TREE, LNS = 1, 2


@pytest.fixture
def game(request):
    """Turns on a clock that the test winds. `play` returns the share of its seconds that LNS had."""
    pool, now, running = SolutionPool(3, 1, 1), [0.0], {}
    tree, lns = (
        (slot, SimpleNamespace(has_ended=False, run=lambda runs, slot=slot: running.update({slot: runs})))
        for slot in (TREE, LNS)
    )
    turns = Turns(pool, lambda: now[0], tree, lns, has_warm_start=getattr(request, "param", False), is_alone=True)

    def play(seconds, finder=None):
        ticks = 0
        for _ in range(100 * seconds):
            now[0] += 0.01
            if running.get(finder):
                pool.post(Entry(0.9999 * min(pool.best_cost(), 100), now[0], finder, Source.LNS), np.zeros(1))
            turns.advance()
            assert running[TREE] != running[LNS]
            ticks += running[LNS]
        return ticks / (100 * seconds)

    yield SimpleNamespace(pool=pool, turns=turns, play=play)
    pool.close()


def test_time_follows_the_gain_and_neither_starves(game):
    game.play(1, TREE)
    game.pool.root_seconds[TREE] = 1
    assert 0.7 < game.play(10, LNS) < 0.95
    game.play(20, TREE)
    assert 0.05 < game.play(20, TREE) < 0.2


@pytest.mark.parametrize("game", [True], indirect=True)
def test_a_warm_start_goes_first_until_it_is_over(game):
    game.pool.post(Entry(200, 0, LNS, Source.WARM_START), np.zeros(1))
    assert game.play(5, TREE) > 0.8
    game.pool.root_seconds[LNS] = 5
    assert game.play(20, TREE) < 0.3


def test_a_poor_warm_start_does_not_switch_off_the_trees_feasibility_pump():
    model = knapsacks(1)
    model.setHeuristics(SCIP_PARAMSETTING.OFF)
    model.setParams({"heuristics/feaspump/freq": 0, "heuristics/feaspump/maxsols": 0, "limits/nodes": 1})
    matrix = Matrix(Problem.of(model))
    pool = SolutionPool(3, size := matrix.whole.native.size, size)
    pool.post(Entry(-7, 0, LNS, Source.WARM_START), np.zeros(size))
    (plugins := Plugins.of(model)).include(model, takes_solutions=True)
    with plugins.calling(Exchange(Seat(pool, TREE, lambda: 1.0, matrix, Integrality(matrix)), matrix.whole)):
        model.optimize()
    pool.close()
    assert matrix.whole.native.finder() == "feaspump"


def test_a_tree_gives_way_only_after_its_root_and_a_stall(game):
    game.play(1, TREE)
    game.play(100)
    assert not game.turns.has_stalled()
    game.pool.root_seconds[TREE] = 2
    assert game.turns.has_stalled()
    game.pool.bounds[TREE] = game.pool.best_cost() - 1
    game.play(1)
    assert not game.turns.has_stalled()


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
    assert bounds or cores > 1  # with several, a proof can come before the main solve has looked at any bound
    assert all(given == pytest.approx(held) and direction * (held - optimum) <= 1e-6 for given, held in bounds)


@pytest.mark.parametrize("config", ["anytime", schedule(Stage({}, 999))], ids=["turns", "stage"])
def test_a_gap_acts_on_a_helpers_bound(hard_auction, config):
    model = scip_anytime.solve(hard_auction, config, gap=0.5)
    assert (model.getStatus(), model.getNLPIterations()) == ("gaplimit", 0)
    assert model.getObjVal() < model.getDualbound() <= 1.5 * model.getObjVal()


@pytest.fixture
def chain():
    """Its rows tie each of 100 binaries to the next. The incumbent has every other one."""
    model = quiet_model()
    xs = [model.addVar(vtype="B") for _ in range(100)]
    for left, right in itertools.pairwise(xs):
        model.addCons(left + right <= 1)
    return Neighbourhoods(Matrix(Problem.of(model)), np.random.default_rng(0)), np.arange(100.0) % 2


def runs_in(places):
    return 1 + np.count_nonzero(np.diff(np.sort(places)) > 1)


def test_mutation_scatters(chain):
    kinds, best = chain
    assert len(set(free := kinds.mutation(best, 0.2))) == 20
    assert runs_in(free) > 8


def test_a_block_was_made_in_one_go(chain):
    kinds, best = chain
    assert len(set(free := kinds.block(best, 0.2))) == 20
    assert runs_in(free) <= 2  # it may wrap around


def test_a_walk_follows_the_rows(chain):
    kinds, best = chain
    assert (len(set(free := kinds.walk(best, 0.2))), runs_in(free)) == (20, 1)
    assert len(set(kinds.walk(best, 1.0))) == 100


def test_ruin_keeps_only_choices_fixed(chain):
    kinds, best = chain
    fixed = np.delete(best, kinds.ruin(best, 0.2))
    assert fixed.all() and 30 < len(fixed) < 50


def test_rins_frees_first_where_the_lp_differs(chain):
    kinds, best = chain
    relaxed = np.where(np.arange(100) < 10, 0.5, best)
    assert set(range(10)) < set(kinds.rins(Relaxation(relaxed, np.zeros(100)), best, 0.2))


def test_core_allows_only_choices_that_the_lp_finds_cheap(chain):
    kinds, best = chain
    free = kinds.core(Relaxation(best, np.arange(100.0)), best, 0.2)
    allowed = free[best[free] == 0]
    assert len(allowed) > 4 and allowed.max() < 40 and best[free].any()


def test_crossover_frees_where_earlier_solutions_differ(chain):
    kinds, best = chain
    earlier = np.array([best, best])
    earlier[0, 3], earlier[1, 8] = 0, math.nan
    assert kinds.crossover(earlier, best, 1.0).tolist() == [3, 8]
