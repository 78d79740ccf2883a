"""Both methods on a synthetic target whose best configuration is known."""

import statistics
from collections import Counter
from dataclasses import replace

import pytest

from scip_anytime.errors import Error
from scip_anytime.scoring.objectives import OBJECTIVES
from scip_anytime.scoring.outcome import Outcome, Status
from scip_anytime.search.fast.search import FastSearch
from scip_anytime.search.history import Block, Request
from scip_anytime.search.ifrace.search import IteratedRace
from scip_anytime.space.expression import parse_expression
from scip_anytime.space.parameter import Parameter
from scip_anytime.space.space import DEFAULTS, Space
from tests.simulation import OPTIMUM, SPACE, Landscape, new_history, simulate

BEST = SPACE.configuration({"cuts": "none", "dive": True, "depth": 30})
both_methods = pytest.mark.parametrize("method", [IteratedRace, FastSearch])


@both_methods
@pytest.mark.parametrize("seed", range(3))
def test_finds_the_known_best(method, seed):
    landscape = Landscape()
    winner = simulate(method, landscape, runs=1200, seed=seed).winner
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
@pytest.mark.parametrize("objective", OBJECTIVES)
def test_every_objective_improves(method, objective):
    landscape = Landscape()
    winner = simulate(method, landscape, runs=300, objective=objective).winner
    assert landscape.true_loss(winner, objective) < 0.8 * landscape.true_loss(DEFAULTS, objective)


@both_methods
def test_starts_from_the_defaults_and_the_initial_configurations(method):
    result = simulate(method, Landscape(), runs=30, initial=[BEST])
    assert result.requests[0].configuration == DEFAULTS
    assert Landscape().true_loss(result.winner) < 1.5 * Landscape().true_loss(BEST)


@both_methods
def test_no_complete_run_is_repeated_and_no_elite_has_failed(method):
    result = simulate(method, Landscape(), runs=600, workers=5)
    history = result.search.history
    unstoppable = Counter((r.configuration, r.block) for r in result.requests if not r.horizon and not r.cap)
    assert max(unstoppable.values()) == 1
    assert history.failure_count > 0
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
    result = simulate(method, Poisoned(), runs=400, instances=6)
    assert result.search.history.faulty_instances == {"i0": "LP error", "i1": "LP error"}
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
    result = simulate(FastSearch, Proving(), seconds=1500, instances=2)
    assert result.requests[0].optimum is None
    assert {request.optimum for request in result.requests[-20:]} == {OPTIMUM}
    outcomes = result.search.history.covered(result.winner, 60).values()
    assert min(outcome.seconds for outcome in outcomes) < 30


@pytest.mark.parametrize("seed", range(2))
def test_fast_is_not_taken_in_by_a_quick_start_that_stalls(seed):
    landscape = Landscape(time_limit=300)
    winner = simulate(FastSearch, landscape, seconds=3 * 3600, seed=seed).winner
    assert winner.assigned.get("tree") != "greedy"
    assert landscape.true_loss(winner) < 0.4 * landscape.true_loss(DEFAULTS)


@pytest.mark.parametrize("full_runs", [6, 24])
@pytest.mark.parametrize("seed", range(2))
def test_fast_gains_with_time_for_only_a_few_full_runs(full_runs, seed):
    landscape = Landscape(time_limit=300, noise=0.4)
    winner = simulate(FastSearch, landscape, seconds=full_runs * 300 / 2, seed=seed).winner
    assert winner.assigned.get("tree") != "greedy"
    assert landscape.true_loss(winner) < 0.3 * landscape.true_loss(DEFAULTS)


@pytest.mark.parametrize(("count", "is_affordable"), [(25, True), (50, False)])
def test_fast_tries_each_plug_in_at_its_most_eager_if_the_budget_allows(count, is_affordable):
    names, parameters = [f"dive{number}/freq" for number in range(count)], list(SPACE)
    for name in names:
        is_on = parse_expression(f"{name} != -1", [name])
        parameters.append(Parameter(name, "integer", 10, (-1, 0), 1, 1000))
        parameters.append(Parameter(f"{name}ofs", "integer", 5, (0,), 1, 20, condition=is_on))
    result = simulate(FastSearch, Landscape(), seconds=1500, space=Space(parameters))
    tried = [request.configuration.assigned for request in result.requests]
    is_eager = [any((each.get(name), each.get(f"{name}ofs")) == (1, 0) for each in tried) for name in names]
    assert all(is_eager) == is_affordable


class Stalling(Landscape):
    """The default tree stalls, where no short run can see it. Only the next in the list finishes."""

    def solve(self, settings, block):
        swapped = {"balanced": "greedy", "greedy": "balanced"}
        tree = settings.get("tree", "balanced")
        return super().solve({**settings, "tree": swapped.get(tree, tree)}, block)


@pytest.mark.parametrize("seed", range(2))
def test_fast_settles_a_late_choice_in_longer_runs_and_holds_it_in_the_short_ones(seed):
    result = simulate(FastSearch, Stalling(time_limit=300, stall=0.03), seconds=3600, seed=seed)
    assert result.winner.assigned["tree"] == "greedy"
    challengers = [r.configuration for r in result.requests if r.cap and r.horizon and r.horizon < 15]
    assert {challenger.assigned.get("tree") for challenger in challengers[-30:]} == {"greedy"}


class Paired(Landscape):
    """Every run stalls, unless both late choices take the second of their ten values."""

    def solve(self, settings, block):
        is_paired = settings.get("rule") == settings.get("order") == "1"
        return Landscape(self.time_limit, floor=0 if is_paired else 0.02).solve(settings, block)


@pytest.mark.parametrize("seed", range(2))
def test_fast_finds_late_choices_that_pay_only_together_without_a_middle_rung(seed):
    late = [
        Parameter(name, "categorical", "0", tuple("0123456789"), coarse=True, late=True) for name in ("rule", "order")
    ]
    space = Space([*(each for each in SPACE if not each.late), *late, replace(SPACE.parameters["tree"], late=False)])
    result = simulate(FastSearch, Paired(time_limit=5), seconds=700, seed=seed, space=space)
    challengers = [request.configuration for request in result.requests if request.cap and request.horizon]
    chosen = {(each.assigned.get("rule"), each.assigned.get("order")) for each in (result.winner, *challengers[-10:])}
    assert chosen == {("1", "1")}


@pytest.mark.parametrize(("status", "horizon"), [(Status.CRASH, 2), (Status.WRONG, None)])
def test_the_defaults_check_an_instance_for_as_long_as_the_failure_calls_for(status, horizon):
    history, block = new_history(300), Block("i0", 1)
    history.record(BEST, block, Outcome(status, seconds=0.1))
    assert history.unexplained == {"i0": Request(DEFAULTS, block, horizon)}
    history.record(DEFAULTS, block, Outcome(Status.STOPPED, seconds=2))
    assert bool(history.unexplained) == (horizon is None)


@pytest.mark.parametrize("seed", range(4))
def test_fast_keeps_a_slow_starter_that_wins_at_the_limit(seed):
    assert simulate(FastSearch, Landscape(floor=0.3), seconds=3 * 3600, seed=seed).winner.assigned["tree"] == "patient"


def test_fast_seldom_lets_noise_crown_a_configuration():
    landscape = Landscape(handicap=1.2, noise=0.3)
    results = [simulate(FastSearch, landscape, seconds=2400, seed=seed) for seed in range(10)]
    assert sum(result.winner == DEFAULTS for result in results) >= 8


def test_fast_simplifies_and_prices_what_remains():
    cluttered = SPACE.configuration({**BEST.assigned, **{f"idle{number}": 0.9 for number in range(6)}})
    result = simulate(FastSearch, Landscape(noise=0.02), seconds=3600, initial=[cluttered])
    assert result.winner.assigned.keys() == {"cuts", "dive", "depth"}
    worths = {tuple(worth.names): worth.share for worth in result.search.worths()}
    assert worths["cuts",] > 1


def test_fast_beats_ifrace_in_the_same_time():
    landscape = Landscape()
    fast, ifrace = (
        statistics.median(
            landscape.true_loss(simulate(method, landscape, seconds=1500, seed=s).winner) for s in range(7)
        )
        for method in (FastSearch, IteratedRace)
    )
    assert fast < ifrace


def test_fast_feeds_a_cluster():
    assert simulate(FastSearch, Landscape(time_limit=300), seconds=400, workers=256).busy >= 0.9
