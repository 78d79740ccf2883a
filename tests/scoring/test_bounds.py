"""Dual bounds: how they are recorded, scored, checked and tuned for."""

import random

import numpy as np
import pytest
from pyscipopt import SCIP_EVENTTYPE

import scip_anytime
from scip_anytime.scip.catalogue import quiet_model
from scip_anytime.scoring.bounds import mip_gap, primal_dual_integral, time_to_proof
from scip_anytime.scoring.claims import Known, Referee
from scip_anytime.scoring.objectives import OBJECTIVES, Cap, Scale
from scip_anytime.scoring.outcome import AT_GAP_LIMIT, Outcome, Status
from scip_anytime.search.history import Block
from scip_anytime.space.space import DEFAULTS, Configuration
from scip_anytime.study.store import Store
from tests.helpers import refusal
from tests.simulation import new_history

SCALE = Scale("min", 10, 100, 200, 100)


def integral_by_sampling(profile, bounds, end):
    """Berthold's definition, at the middle of each of many small steps."""
    times = (np.arange(200_000) + 0.5) * end / 200_000
    primal, dual = (
        np.array([np.nan, *(value for _, value in points)])[np.searchsorted([at for at, _ in points], times)]
        for points in (profile, bounds)
    )
    with np.errstate(invalid="ignore"):
        gaps = np.where(primal == dual, 0, np.abs(primal - dual) / np.maximum(np.abs(primal), np.abs(dual)))
    return end * np.where(primal * dual >= 0, gaps, 1).mean()


def test_the_integral_agrees_with_sampling():
    rng = random.Random(0)
    for _ in range(20):
        values = sorted(rng.choice([0, rng.uniform(-20, 100)]) for _ in range(8))
        profile, bounds = (
            tuple(zip(sorted(rng.uniform(0, 10) for _ in part), part, strict=True))
            for part in (values[:3:-1], values[:4])
        )
        outcome = Outcome(Status.TIME_LIMIT, profile, 10, bounds=bounds)
        assert primal_dual_integral(outcome, 10) == pytest.approx(integral_by_sampling(profile, bounds, 10), abs=1e-3)


def test_the_bounds_are_among_scips_own_and_are_few(small_auctions, hard_auction):
    file, model, seen = min(small_auctions.iterdir()), quiet_model(), []
    model.readProblem(str(file))
    model.attachEventHandlerCallback(
        lambda model, _: seen.append(model.getDualbound()), [SCIP_EVENTTYPE.DUALBOUNDIMPROVED]
    )
    model.optimize()
    bounds = [value for _, value in scip_anytime.run(file).bounds]
    assert bounds[-1] == pytest.approx(model.getObjVal())
    assert set(bounds[:-1]) <= set(seen)
    many_nodes = {"separating/maxroundsroot": 0, "presolving/maxrounds": 0, "branching/pscost/priority": 10**6}
    result = scip_anytime.run(hard_auction, config=many_nodes, time_limit=1.5)
    assert 1 < len(result.bounds) < 250
    assert result.bounds[-1][1] > result.profile[-1][1]


def test_a_run_without_a_proof_is_behind_all_with_one_and_ordered_by_its_gap():
    best_first = [
        Outcome(Status.FINISHED, ((1, 100),), 2, AT_GAP_LIMIT, bounds=((1, 99),)),
        Outcome(Status.OPTIMAL, ((1, 100),), 10, bounds=((10, 100),)),
        Outcome(Status.TIME_LIMIT, ((1, 100),), 10, bounds=((1, 99.99),)),
        Outcome(Status.FINISHED, ((1, 100),), 3, bounds=((1, 90),)),
        Outcome(Status.TIME_LIMIT, (), 10, bounds=((1, 99),)),
    ]
    assert [mip_gap(each) for each in best_first] == pytest.approx([0.01, 0, 1e-4, 0.1, 1])
    for score in (lambda each: time_to_proof(each, 10), lambda each: OBJECTIVES["proof"].loss(each, SCALE)):
        scores = list(map(score, best_first))
        assert scores == sorted(set(scores))


@pytest.mark.parametrize(("objective", "loss"), [("proof", 3), ("primal-dual-integral", 2)])
def test_a_run_is_stopped_only_once_it_has_lost(objective, loss):
    def is_stopped(seconds):
        return Cap(objective, SCALE, loss).exceeded(
            seconds, Outcome(Status.STOPPED, ((1, 100),), seconds, bounds=((0, 50),))
        )

    assert (is_stopped(2.9), is_stopped(3.1)) == (False, True)


def test_a_bound_that_a_solution_beats_is_wrong():
    bold = Outcome(Status.STOPPED, (), 5, bounds=((1, 120), (2, 90)))
    assert Referee("max", Known(value=100)).judged(bold).status == Status.WRONG
    assert Referee("max", Known(value=90.00001)).judged(bold) is bold
    history, block, other = new_history(60), Block("i0", 1), Configuration.plain({"a": 1})
    history.record(other, block, bold)
    assert not history.has_failed(other)
    history.record(DEFAULTS, block, Outcome(Status.TIME_LIMIT, ((5, 100),), 60))
    assert "nothing beats 90" in history.runs[other][block].detail


@pytest.mark.parametrize(("objective", "method"), [("proof", "fast"), ("primal-dual-integral", "ifrace")])
def test_tuning_for_the_bounds(objective, method, small_auctions, tmp_path, no_figures):
    options = {"objective": objective, "method": method, "max_runs": 20, "time_limit": 5, "out": tmp_path}
    result = scip_anytime.tune(small_auctions, **options)
    assert result.summary["statistics"]["mip_gap"]["means"] == {"default": 0, "tuned": 0}
    assert (
        (tmp_path / "scores.csv").read_text().partition("\n")[0].endswith(",mip_gap,time_to_proof,primal_dual_integral")
    )
    with Store(tmp_path) as store:
        assert {run.outcome.status for run in store.runs("search")} <= {"optimal", "stopped"}


def test_what_has_no_bounds_cannot_be_tuned_for_them(knapsack):
    assert "needs dual bounds" in refusal("tune", knapsack, "--objective", "proof", "--target", "true {instance}")
    assert "delays the proof" in refusal("tune", knapsack, "--objective", "proof", "--schedule")
