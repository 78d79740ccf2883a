"""Both methods on a synthetic target whose best configuration is known."""

import itertools
import logging
import random
import statistics
from collections import Counter
from dataclasses import replace

import pytest

from scip_anytime.errors import Error
from scip_anytime.scoring.claims import Known, Referee
from scip_anytime.scoring.objectives import OBJECTIVES
from scip_anytime.scoring.outcome import Outcome, Status, until
from scip_anytime.search.fast.challengers import Moves
from scip_anytime.search.fast.race import Race, Scorer
from scip_anytime.search.fast.rung import Rung
from scip_anytime.search.fast.search import FastSearch
from scip_anytime.search.history import Block, History, Request
from scip_anytime.search.ifrace import IteratedRace
from scip_anytime.search.protocol import Budget, Problem
from scip_anytime.space.space import DEFAULTS, Space
from tests.replay import Replay
from tests.rugged import Rugged
from tests.simulation import OPTIMUM, SPACE, Landscape, new_history, simulate

BEST = SPACE.configuration({"cuts": "none", "dive": True, "depth": 30})
SMALL_SPACE = Space(
    [*(SPACE.parameters[name] for name in ("cuts", "tree", "dive")), replace(SPACE.parameters["depth"], low=1, high=6)]
)
"""It soon runs out, so that hours of search are few runs."""
both_methods = pytest.mark.parametrize("method", [IteratedRace, FastSearch])


@both_methods
def test_finds_the_known_best(method):
    landscape = Landscape()
    winner = simulate(method, landscape, runs=600).winner
    values = SPACE.active_values(winner.assigned)
    assert (values["cuts"], values["tree"], values["dive"]) == ("none", "balanced", True)
    assert landscape.true_loss(winner) < 1.25 * landscape.true_loss(BEST)


@both_methods
@pytest.mark.parametrize("instances", [1, 20])
def test_a_small_budget_is_kept_and_still_gains(method, instances):
    landscape = Landscape()
    results = [simulate(method, landscape, runs=40, seed=seed, instances=instances) for seed in range(5)]
    assert all(len(result.requests) <= 40 for result in results)
    assert statistics.median(landscape.true_loss(r.winner) for r in results) < 0.6 * landscape.true_loss(DEFAULTS)


@both_methods
@pytest.mark.parametrize("objective", [name for name, each in OBJECTIVES.items() if not each.needs_bounds])
def test_every_objective_improves(method, objective):
    landscape = Landscape()
    winner = simulate(method, landscape, runs=200, objective=objective).winner
    assert landscape.true_loss(winner, objective) < 0.8 * landscape.true_loss(DEFAULTS, objective)


@both_methods
def test_starts_from_the_defaults_and_the_initial_configurations(method):
    result = simulate(method, Landscape(), runs=30, initial=[BEST])
    assert result.requests[0].configuration == DEFAULTS
    assert Landscape().true_loss(result.winner) < 1.5 * Landscape().true_loss(BEST)


@both_methods
def test_no_complete_run_is_repeated_and_no_elite_has_failed(method):
    result = simulate(method, Landscape(), runs=400, workers=5)
    history = result.search.history
    unstoppable = Counter((r.configuration, r.block) for r in result.requests if not r.cutoff_time and not r.cap)
    assert max(unstoppable.values()) == 1
    assert history.faults.count > 0
    assert all(elite.assigned.get("tree") != "broken" for elite in result.search.elites())


@both_methods
def test_a_tiny_space_ends_with_its_best(method):
    result = simulate(method, Landscape(), runs=5000, space=Space([SPACE.parameters["cuts"]]))
    assert result.winner.assigned == {"cuts": "none"}
    assert len(result.requests) < 5000


@both_methods
def test_few_coarse_choices_do_not_end_the_search(method):
    space = Space(SPACE.parameters[name] for name in ("cuts", "idle0"))
    assert len(simulate(method, Landscape(), runs=60, space=space).requests) == 60


class Poisoned(Landscape):
    def solve(self, settings, block):
        is_poisoned = block.instance in ("i0", "i1")
        return Outcome(Status.ERROR, detail="LP error") if is_poisoned else super().solve(settings, block)


@both_methods
def test_goes_on_without_an_instance_on_which_the_defaults_fail(method):
    result = simulate(method, Poisoned(), runs=200, instances=4)
    assert result.search.history.faults.instances == {"i0": "LP error", "i1": "LP error"}
    assert Landscape().true_loss(result.winner) < 0.4 * Landscape().true_loss(DEFAULTS)


@both_methods
def test_says_so_when_the_defaults_fail_everywhere(method):
    with pytest.raises(Error, match=r"every instance.*LP error"):
        simulate(method, Poisoned(), runs=400, instances=2)


def test_a_false_optimum_is_caught_by_a_later_run():
    history, block = new_history(60), Block("i0", 1)
    history.record(BEST, block, Outcome(Status.OPTIMAL, ((1, 90),), 1))
    assert not history.has_failed(BEST)
    history.record(DEFAULTS, block, Outcome(Status.TIME_LIMIT, ((5, 100),), 60))
    assert history.has_failed(BEST)
    assert history.runs[BEST][block].status == Status.WRONG


def test_only_the_defaults_proof_ends_other_runs():
    history, block = new_history(60), Block("i0", 1)
    history.record(BEST, block, Outcome(Status.OPTIMAL, ((1, 90),), 1))
    assert history.optimum("i0") is None
    history.record(DEFAULTS, block, Outcome(Status.OPTIMAL, ((5, 90),), 9))
    assert history.optimum("i0") == 90


class Proving(Landscape):
    """Only the defaults prove the optimum."""

    def solve(self, settings, block):
        outcome = super().solve(settings, block)
        return (
            outcome if settings else replace(outcome, status=Status.OPTIMAL, profile=((1, OPTIMUM / 2), (9, OPTIMUM)))
        )


def test_fast_ends_runs_at_a_proved_optimum():
    result = simulate(FastSearch, Proving(), seconds=500, instances=2)
    assert result.requests[0].optimum is None
    assert {request.optimum for request in result.requests[-20:]} == {OPTIMUM}
    assert any(
        outcome.status == Status.FINISHED for runs in result.search.history.runs.values() for outcome in runs.values()
    )


def test_fast_is_not_taken_in_by_a_quick_start_that_stalls():
    landscape = Landscape(time_limit=300)
    winner = simulate(FastSearch, landscape, seconds=3600, space=SMALL_SPACE).winner
    assert winner.assigned.get("tree") != "greedy"
    assert landscape.true_loss(winner) < 0.4 * landscape.true_loss(DEFAULTS)


class Stalling(Landscape):
    """The default tree stalls, where no short run can see it. Only the next in the list finishes."""

    def solve(self, settings, block):
        swapped = {"balanced": "greedy", "greedy": "balanced"}
        tree = settings.get("tree", "balanced")
        return super().solve({**settings, "tree": swapped.get(tree, tree)}, block)


def test_fast_settles_a_late_choice_in_longer_runs():
    result = simulate(FastSearch, Stalling(time_limit=300, stall=0.03), seconds=3600, space=SMALL_SPACE)
    assert result.winner.assigned["tree"] == "greedy"


@pytest.mark.parametrize(("status", "cutoff_time"), [(Status.CRASH, 2), (Status.WRONG, None)])
def test_the_defaults_check_an_instance_for_as_long_as_the_failure_calls_for(status, cutoff_time):
    history, block = new_history(300), Block("i0", 1)
    history.record(BEST, block, Outcome(status, seconds=0.1))
    assert history.faults.unexplained == {"i0": Request(DEFAULTS, block, cutoff_time)}
    history.record(DEFAULTS, block, Outcome(Status.STOPPED, seconds=2))
    assert bool(history.faults.unexplained) == (cutoff_time is None)


def test_fast_keeps_a_slow_starter_that_wins_at_the_limit():
    patient = SPACE.configuration({"tree": "patient"})
    assert (
        simulate(
            FastSearch, Landscape(floor=0.3), seconds=1000, runs=300, initial=[patient], space=SMALL_SPACE
        ).winner.assigned["tree"]
        == "patient"
    )


def test_fast_seldom_lets_noise_crown_a_configuration():
    landscape = Landscape(handicap=1.2, noise=0.3)
    results = [simulate(FastSearch, landscape, runs=150, seed=seed) for seed in range(6)]
    assert sum(result.winner == DEFAULTS for result in results) >= 5


def test_fast_simplifies_and_prices_what_remains():
    cluttered = SPACE.configuration({**BEST.assigned, **{f"idle{number}": 0.9 for number in range(6)}})
    result = simulate(FastSearch, Landscape(noise=0.02), runs=400, initial=[cluttered])
    assert result.winner.assigned.keys() == {"cuts", "dive", "depth"}
    worths = {tuple(worth.names): worth.share for worth in result.search.worths()}
    assert worths["cuts",] > 1


def test_fast_beats_ifrace_in_the_same_time():
    landscape = Landscape()
    fast, ifrace = (
        statistics.median(
            landscape.true_loss(simulate(method, landscape, seconds=300, seed=s).winner) for s in range(3)
        )
        for method in (FastSearch, IteratedRace)
    )
    assert fast < ifrace


def test_fast_feeds_a_cluster():
    assert simulate(FastSearch, Landscape(time_limit=300), seconds=100, workers=128).busy >= 0.9


def test_the_portfolio_is_raced_first_and_its_best_is_exported_early():
    members = [SPACE.configuration({"cuts": "few"}), SPACE.configuration({"tree": "broken"}), BEST]
    result = simulate(FastSearch, Landscape(), seconds=60, portfolio=members)
    assert list(dict.fromkeys(request.configuration for request in result.requests))[:4] == [DEFAULTS, *members]
    assert Landscape().true_loss(result.winner) < 1.3 * Landscape().true_loss(BEST)
    assert 0 < result.search.cutoff_time < 60


def test_ifrace_starts_from_the_defaults_alone():
    result = simulate(IteratedRace, Landscape(), runs=40, portfolio=[BEST])
    assert BEST not in {request.configuration for request in result.requests}


def test_the_first_cutoff_time_waits_for_the_first_solutions():
    class Late(Landscape):
        def solve(self, settings, block):
            outcome = super().solve(settings, block)
            return replace(outcome, profile=until([(8 + seconds, value) for seconds, value in outcome.profile], 60))

    early, late = (
        simulate(FastSearch, each, seconds=400, runs=100, portfolio=[BEST]) for each in (Landscape(), Late())
    )
    assert min(request.cutoff_time or 60 for request in early.requests if request.cap) < 4
    assert min(request.cutoff_time or 60 for request in late.requests if request.cap) > 8


@both_methods
@pytest.mark.parametrize("objective", ["proof", "primal-dual-integral"])
def test_the_objectives_with_bounds_prefer_what_proves(method, objective):
    class Bounded(Landscape):
        """Cuts slow the first solutions, and only they close the gap soon."""

        def solve(self, settings, block):
            outcome = super().solve(settings, block)
            end = {"many": 40, "few": 10, "none": 400}[settings.get("cuts", "many")]
            bounds = until([(end * step / 20, OPTIMUM * (2 - step / 20)) for step in range(21)], 60)
            is_proved = end < 60 and outcome.profile and outcome.profile[-1][1] == OPTIMUM
            ending = {"status": Status.OPTIMAL, "seconds": max(end, outcome.profile[-1][0])} if is_proved else {}
            return replace(outcome, bounds=bounds, **ending)

    result = simulate(method, Bounded(), runs=150, objective=objective, space=SMALL_SPACE)
    assert result.winner.assigned["cuts"] == "few"
    assert not any(request.optimum for request in result.requests)
    assert any(request.cap for request in result.requests) == (method is FastSearch)


def test_the_search_on_replayed_real_runs_picks_a_good_member():
    replay = Replay()
    options = {"instances": len(replay.instances), "space": replay.space, "portfolio": replay.members}
    winners = (
        simulate(FastSearch, replay, seconds=150, objective="hv-cut", seed=seed, **options).winner for seed in range(15)
    )
    found = statistics.median(map(replay.true_loss, winners))
    assert found < min(statistics.median(map(replay.true_loss, replay.members)), 0.8 * replay.true_loss(DEFAULTS))


def test_each_rung_meets_the_instances_in_its_own_order():
    history = new_history(60)
    orders = [[block.instance for block in itertools.islice(history.blocks(stream), 20)] for stream in range(3)]
    assert all(sorted(order) == sorted(history.referees) for order in orders)
    assert len({tuple(order[:2]) for order in orders}) == 3


def test_long_runs_go_only_to_the_best_bets_among_late_choices():
    moves = Moves(Problem(SPACE, OBJECTIVES["hv"], new_history(60), Budget(600), random.Random(0)))
    assert list(moves.late()) == [{"tree": "balanced"}, {"tree": "greedy"}, {"tree": "patient"}]


def test_a_race_that_a_new_best_config_ends_may_be_entered_again():
    problem = Problem(SPACE, OBJECTIVES["hv"], new_history(60), Budget(600), random.Random(0), (), (), ())
    rung = Rung(problem, Scorer(problem, 1.0), 0, 1.0)
    rung.enter(Race(challenger := SPACE.configuration({"cuts": "none"}), "a guess"))
    rung.adopt(SPACE.configuration({"tree": "patient"}))
    assert not rung.races
    assert rung.is_untried(challenger)


def test_a_run_that_began_before_its_rung_got_longer_has_not_lost():
    history = new_history(60)
    history.record(DEFAULTS, next(history.blocks()), Outcome(Status.TIME_LIMIT, ((1, OPTIMUM),), 60))
    problem = Problem(SPACE, OBJECTIVES["hv"], history, Budget(600), random.Random(0))
    rung = Rung(problem, Scorer(problem, 2.0), 0, 1.0)
    rung.enter(Race(BEST, "a start", is_favourite=True))
    request, rung.scorer = rung.next_request(), Scorer(problem, 4.0)
    history.record(BEST, request.block, outcome := Outcome(Status.STOPPED, ((0.1, OPTIMUM),), 2.0))
    rung.tell(request, outcome, is_ours=True)
    assert request.cap and BEST in rung.races


@pytest.mark.parametrize(("status", "is_capped"), [(Status.OPTIMAL, True), (Status.TIME_LIMIT, False)])
def test_a_late_choice_runs_on_only_where_the_best_config_may_have_stalled(status, is_capped):
    history = new_history(60)
    history.record(BEST, next(history.blocks(1)), Outcome(status, ((1, OPTIMUM),), 5 if is_capped else 60))
    problem = Problem(SPACE, OBJECTIVES["primal-integral"], history, Budget(60_000), random.Random(0), [BEST])
    rung = Rung(problem, Scorer(problem, 60), 1, 1.0)
    rung.enter(Race(patient := SPACE.configuration({**BEST.assigned, "tree": "patient"}), "a late choice"))
    request = rung.next_request()
    assert (request.configuration, request.cap is not None) == (patient, is_capped)


def test_a_good_start_is_not_worn_down_by_changes_that_few_runs_show():
    rugged = Rugged()
    options = {"objective": "hv-cut", "space": rugged.space, "portfolio": [rugged.start]}
    winners = [simulate(FastSearch, rugged, seconds=400, seed=seed, **options).winner for seed in range(5)]
    assert statistics.median(map(rugged.true_loss, winners)) < 1.1 * rugged.true_loss(rugged.start)


@pytest.mark.parametrize(
    ("is_favourite", "pace", "verdict"),
    [(True, 1, (6, True)), (False, 1, (1, False)), (True, 0.01, (6, True)), (False, 0.01, (6, True))],
    ids=["a simpler twin", "a guess that ties", "a far better favourite", "a far better guess"],
)
def test_a_winner_has_as_many_blocks_as_the_best_config(is_favourite, pace, verdict):
    history, simpler = new_history(60), SPACE.configuration({"cuts": "none"})
    problem = Problem(SPACE, OBJECTIVES["primal-integral"], history, Budget(60_000), random.Random(0), [BEST])
    rung = Rung(problem, Scorer(problem, 60), 0, 1.0)
    blocks = list(itertools.islice(history.blocks(), 6))
    for block in blocks:
        history.record(BEST, block, Outcome(Status.TIME_LIMIT, ((30, OPTIMUM),), 60))
    rung.enter(Race(simpler, "a simpler one", is_favourite))
    for block in itertools.takewhile(lambda _: rung.races, blocks):
        history.record(simpler, block, outcome := Outcome(Status.TIME_LIMIT, ((30 * pace, OPTIMUM),), 60))
        rung.tell(Request(simpler, block), outcome, is_ours=True)
    assert not rung.races
    assert (len(history.runs[simpler]), rung.best_config == simpler) == verdict


@pytest.mark.parametrize(
    ("best", "stalls_at", "wait", "is_haste_better"),
    [(1000, 1005, 6, True), (1000, 1300, 6, False), (1000, 1005, 0.6, False), (0, 5, 6, False)],
    ids=["a small gap", "a large gap", "a short wait", "an optimum of 0"],
)
def test_a_race_weighs_the_wait_for_a_solution_against_the_size_of_a_gap(best, stalls_at, wait, is_haste_better):
    history = History({"i": Referee("min", Known())}, 60, 0)
    history.record(DEFAULTS, Block("i", 0), Outcome(Status.TIME_LIMIT, ((0, 50_000), (wait, best)), 60))
    history.record(BEST, Block("i", 0), Outcome(Status.TIME_LIMIT, ((0, 50_000), (0.1, stalls_at)), 60))
    problem = Problem(SPACE, OBJECTIVES["hv-cut"], history, Budget(600), random.Random(0))
    assert (Scorer(problem, 60).compare(BEST, DEFAULTS).mean < 0) == is_haste_better


def test_a_start_that_loses_the_short_runs_gets_a_second_look():
    patient = SPACE.configuration({"tree": "patient", "dive": True})

    class SlowStarter(Landscape):
        def solve(self, settings, block):
            is_patient = settings.items() >= patient.assigned.items()
            first = 0.3 if is_patient else 0.05 if settings.get("cuts") == "none" else 0.1
            profile = ((0.01, OPTIMUM / 2), (first, 0.96 * OPTIMUM), *[(3, OPTIMUM)] * is_patient)
            return Outcome(Status.TIME_LIMIT, profile, self.time_limit)

    members = [SPACE.configuration(each) for each in ({"cuts": "none"}, *({"idle0": n / 10} for n in range(4)))]
    options = {"seconds": 250, "objective": "primal-integral", "portfolio": [*members, patient]}
    assert (
        simulate(FastSearch, SlowStarter(time_limit=8), **options).winner.assigned.items() >= patient.assigned.items()
    )


def test_each_decision_is_logged(caplog):
    with caplog.at_level(logging.DEBUG, "scip_anytime.search"):
        simulate(FastSearch, Landscape(), runs=40, portfolio=[BEST])
    assert "a start (2) enters: {'cuts': " in caplog.text
    assert " loses: +" in caplog.text
    assert "Simplifying" in caplog.text
    with caplog.at_level(logging.DEBUG, "scip_anytime.search"):
        simulate(FastSearch, Landscape(), runs=20, initial=[DEFAULTS], portfolio=[BEST])
    assert "a start (2) wins: -" in caplog.text
