"""The parts of LNS, each alone: its neighbourhoods, the choice among them, its steps, and its paths."""

import itertools
import math
import threading
import time

import numpy as np
import pytest

from scip_anytime.scip.catalogue import quiet_model
from scip_anytime.scip.native import Native
from scip_anytime.solving.members.bandit import Bandit
from scip_anytime.solving.members.lns import Lns, Paths
from scip_anytime.solving.members.neighbourhoods import NAMES, Neighbourhoods
from scip_anytime.solving.members.steps import Steps, watchdog
from scip_anytime.solving.params import SolveParams
from scip_anytime.solving.sharing.pool import Relaxation
from tests.solving.models import endless, knapsacks, optimum_of
from tests.solving.seats import seat_at

EVERY_OTHER = np.arange(100.0) % 2


@pytest.fixture
def seat():
    """Its rows tie each of 100 binaries to the next, and to an amount of its own."""
    model = quiet_model()
    xs = [model.addVar(vtype="B") for _ in range(100)]
    for left, right in itertools.pairwise(xs):
        model.addCons(left + right <= 1)
    for each in xs:
        model.addCons(model.addVar(ub=9) <= 9 * each)
    with seat_at(model) as seat:
        yield seat


@pytest.fixture
def kinds(seat):
    return Neighbourhoods(seat.task, seat.pool, np.random.default_rng(0))


def freed(kinds, name, size=0.2):
    """The binaries, and the amounts."""
    lower, upper = kinds.bounds(name, np.concatenate([EVERY_OTHER, np.zeros(100)]), size)
    return np.flatnonzero((lower < upper)[:100]), np.flatnonzero((lower < upper)[100:])


def runs_in(places):
    return 1 + np.count_nonzero(np.diff(places) > 1)


def test_mutation_scatters_and_leaves_the_amounts_free(kinds):
    free, amounts = freed(kinds, "mutation")
    assert (len(free), len(amounts), runs_in(free) > 8) == (20, 100, True)


def test_a_block_was_made_in_one_go(kinds):
    assert len(free := freed(kinds, "block")[0]) == 20
    assert runs_in(free) <= 2  # it may wrap around


def test_a_walk_follows_the_rows(kinds):
    assert (len(free := freed(kinds, "walk")[0]), runs_in(free)) == (20, 1)
    assert len(freed(kinds, "walk", 1.0)[0]) == 100


def test_a_region_frees_only_the_amounts_within_it(kinds):
    free, amounts = freed(kinds, "region")
    assert (len(free) + len(amounts), runs_in(free)) == (40, 1)
    assert len(amounts) and set(amounts) <= set(free)


def test_ruin_keeps_only_choices_fixed(kinds):
    fixed = np.delete(EVERY_OTHER, freed(kinds, "ruin")[0])
    assert fixed.all() and 30 < len(fixed) < 50


def test_rins_waits_for_an_lp_and_frees_first_where_that_differs(seat, kinds):
    assert not kinds.is_ready("rins")
    seat.pool.post_relaxation(0, Relaxation(np.where(np.arange(100) < 10, 0.5, EVERY_OTHER), np.zeros(100)))
    assert kinds.is_ready("rins") and set(range(10)) < set(freed(kinds, "rins")[0])


def test_core_allows_only_choices_that_the_lp_finds_cheap(seat, kinds):
    seat.pool.post_relaxation(0, Relaxation(EVERY_OTHER, np.arange(100.0)))
    allowed = (free := freed(kinds, "core")[0])[EVERY_OTHER[free] == 0]
    assert len(allowed) > 4 and allowed.max() < 40 and EVERY_OTHER[free].any()


def test_crossover_frees_where_other_solutions_differ(kinds):
    kinds.mates = np.array([EVERY_OTHER, EVERY_OTHER])
    kinds.mates[0, 3], kinds.mates[1, 8] = 0, math.nan
    assert freed(kinds, "crossover", 1.0)[0].tolist() == [3, 8]


def test_a_kick_rules_the_solution_out(kinds):
    upper = kinds.kick(np.concatenate([EVERY_OTHER, np.zeros(100)]), 0.1).upper
    assert np.sum(upper[:100] < EVERY_OTHER) == 5


def bandit_after(*steps):
    bandit = Bandit(SolveParams(), np.random.default_rng(0))
    for name, *step in steps:
        assert name in bandit.arms or bandit.choose([name]) == name
        bandit.learn(name, *step)
    return bandit


@pytest.mark.parametrize(("gain", "is_finished", "trend"), [(0, True, 1), (1, True, 0), (1, False, -1), (0, False, -1)])
def test_a_size_grows_after_a_fruitless_end_and_shrinks_after_none(gain, is_finished, trend):
    size = bandit_after(("walk", gain, 1, is_finished, False)).arms["walk"].size
    assert np.sign(size - SolveParams().first_size) == trend


def test_the_neighbourhood_that_gains_is_drawn_most_and_none_starves():
    bandit = bandit_after(("a", 0, 1, True, False), ("b", 5, 1, True, False), ("c", 5, 9, True, False))
    draws = [bandit.choose("abc") for _ in range(400)]
    assert draws.count("b") > 200 and set(draws) == set("abc")


def test_another_neighbourhood_is_tried_only_once_a_step_has_failed():
    assert bandit_after(("a", 5, 1, True, False)).choose("ab") == "a"
    assert bandit_after(("a", 5, 1, True, False), ("a", 0, 1, True, False)).choose("ab") == "b"


@pytest.mark.parametrize(("variables", "free"), [(1000, 150), (300_000, 10_000)])
def test_the_first_step_is_small_in_a_very_large_model(variables, free):
    bandit = Bandit(SolveParams(), np.random.default_rng(0), variables)
    assert bandit.arms[bandit.choose("a")].size * variables == pytest.approx(free)


def burn(seconds):
    end = time.process_time() + seconds
    while time.process_time() < end:
        pass


def test_the_watchdog_counts_cpu_time_without_progress():
    is_interrupted = threading.Event()
    with watchdog(time.process_time, 0.02, is_interrupted.set):
        burn(0.1)
    assert not is_interrupted.is_set()
    with watchdog(lambda: 0, 0.02, is_interrupted.set):
        while not is_interrupted.is_set():
            burn(0.01)


def test_a_step_that_would_take_hours_is_ended(monkeypatch):
    threads, interrupt = set(), Native.interrupt
    monkeypatch.setattr(
        Native, "interrupt", lambda native: threads.add(threading.current_thread()) or interrupt(native)
    )
    with seat_at(endless(), idle_nodes=20_000, step_patience=0) as seat:
        step = Steps(seat, {}).solve(seat.task.original.matrix.bounds, math.inf)
        assert (step.is_finished, step.found.cost) == (False, seat.pool.best_cost())
    assert threads - {threading.current_thread()}


def test_the_users_settings_hold_in_a_sub_mip():
    (model := knapsacks(0)).setParam("separating/maxroundsroot", 3)
    with seat_at(model) as seat:
        sub_mip = Steps(seat, {"separating/maxroundsroot": 7, "lp/pricing": "d"})._sub_mips.model
        assert (sub_mip.getParam("separating/maxroundsroot"), sub_mip.getParam("lp/pricing")) == (3, "d")


def steps_by_part(seat):
    return dict(zip(Lns.parts, seat.pool.part_steps[seat.slot, 1:].tolist(), strict=False))


@pytest.mark.parametrize("has_a_solution", [False, True])
def test_it_rounds_the_lp_first_and_is_busy_until_it_has_tried_all(has_a_solution, monkeypatch):
    with seat_at(knapsacks(0)) as seat:
        if has_a_solution:
            seat.submit(np.zeros(24))
        assert not Lns({}).is_busy(seat.pool, seat.slot)
        seat.pool.post_relaxation(0, Relaxation(np.where(np.arange(24) < 5, 0.5, 0), np.zeros(24)))
        assert Lns({}).is_busy(seat.pool, seat.slot)
        monkeypatch.setattr(Paths, "_follow_the_incumbent", lambda _: None)
        Lns({}).run(seat)
        assert (seat.pool.best()[1].tolist(), steps_by_part(seat)["rens"]) == ([1] * 5 + [0] * 19, 1)
        assert Lns({}).is_busy(seat.pool, seat.slot)
        seat.pool.part_seconds[seat.slot] = 1
        assert not Lns({}).is_busy(seat.pool, seat.slot)


def test_after_a_warm_start_it_rounds_the_lp_only_once_its_steps_fail():
    with seat_at(knapsacks(0), starts=[{}]) as seat:
        seat.submit(np.zeros(24))
        seat.pool.post_relaxation(0, Relaxation(np.zeros(24), np.zeros(24)))
        (paths := Paths(seat, Steps(seat, {}))).take_a_step()
        while paths.first.failures < seat.task.params.failures_before_rounding:
            paths.take_a_step()
        assert not steps_by_part(seat)["rens"]
        paths.take_a_step()
        assert steps_by_part(seat)["rens"]


@pytest.mark.parametrize(("starts", "seconds"), [([], 1), ([{}], 2)])
def test_steps_are_more_patient_after_a_warm_start(starts, seconds):
    with seat_at(knapsacks(0), starts, step_patience=0, least_step_seconds=1, least_warm_step_seconds=2) as seat:
        assert Steps(seat, {}).patience() == seconds


def test_it_fixes_less_of_an_lp_whose_rounding_is_infeasible(monkeypatch):
    with seat_at(knapsacks(0)) as seat:
        seat.submit(np.zeros(24))
        seat.pool.post_relaxation(0, Relaxation(np.ones(24), np.zeros(24)))
        monkeypatch.setattr(Paths, "_follow_the_incumbent", lambda _: None)
        Lns({}).run(seat)
        assert seat.pool.best_cost() < 0 and steps_by_part(seat)["rens"] > 1


def test_it_tries_every_neighbourhood_reaches_the_optimum_and_then_follows_a_second_path():
    with seat_at(knapsacks(0), failures_before_a_second_path=5) as seat:
        seat.submit(np.zeros(24))
        seat.pool.post_relaxation(0, Relaxation(np.full(24, 0.4), np.zeros(24)))
        seat.pool.part_seconds[seat.slot, 1 + Lns.parts.index("rens")] = 1  # or that would solve the whole model
        paths, second_costs = Paths(seat, Steps(seat, {})), set()
        for _ in range(80):
            paths.take_a_step()
            second_costs |= {paths.second.point.cost} if paths.second else set()
        assert -seat.pool.best_cost() == pytest.approx(optimum_of(knapsacks(0)))
        assert all(steps_by_part(seat)[name] for name in (*NAMES, "kick") if name != "region")
        assert max(second_costs) > seat.pool.best_cost()
        assert len({each.cost for each in paths.elites}) == len(paths.elites) > 2
