"""Schedules in measured runs."""

import pytest

import scip_anytime
from scip_anytime.plan import Plan
from scip_anytime.runs.pool import LocalPool
from scip_anytime.runs.target import Job
from scip_anytime.solving.plans import built_in_plan, on_cores
from scip_anytime.targets.scip.solver import Scip
from tests.helpers import instance, refusal, run_json
from tests.solving.models import BLIND, endless, knapsacks, on_each_solution, schedule, tree


def test_a_model_that_interrupts_itself_has_finished(knapsack):
    def build(path):
        model = endless()
        return on_each_solution(model, lambda value: value < 500 and model.interruptSolve())

    for config in ("default", "anytime"):
        result = scip_anytime.run(knapsack, model=build, config=config)
        assert (result.status, result.profile[-1][1] < 500) == ("finished", True)


@pytest.mark.parametrize(("best", "status"), [(10, "infeasible"), (10**6, "wrong")])
def test_infeasible_under_an_objective_limit_says_only_that_nothing_beats_it(knapsack, best, status):
    def build(path):
        (model := knapsacks(0)).setObjlimit(10**5)
        return model

    knapsack.with_suffix(".solu").write_text(f"=best= knapsack {best}")
    result = scip_anytime.run(knapsack, model=build, config="anytime", solu=knapsack.with_suffix(".solu"))
    assert (result.status, result.profile) == (status, ())


@pytest.mark.parametrize("cores", [1, 3])
def test_each_value_is_in_the_profile_once_and_within_the_limit(hard_auction, cores):
    result = scip_anytime.run(
        hard_auction, config=schedule(tree(BLIND, 1), "local search"), time_limit=0.6, cores=cores
    )
    times, values = zip(*result.profile, strict=True)
    assert (result.status, result.seconds) in (("timelimit", 0.6), ("overrun", 0.6))
    assert len({round(value, 6) for value in values}) == len(values) > 1
    assert times[-1] <= 0.6


def test_runs_of_several_cores_do_not_crowd_the_machine(knapsack):
    single, double = (Job(instance(knapsack), on_cores(Plan(), cores), 0, 9) for cores in (1, 2))
    pool = LocalPool(Scip().target, 2, counts_cores=True)
    try:
        assert pool.has_room_for(double)
        pool.submit(0, single)
        assert (pool.has_room_for(single), pool.has_room_for(double)) == (True, False)
    finally:
        pool.close()


@pytest.mark.parametrize("cores", [1, 2, 4, 20])
def test_a_plan_fills_the_cores_and_survives_its_file(cores, tmp_path):
    plan = on_cores(built_in_plan(), cores)
    assert len(plan.cores) == cores
    assert Plan.from_flat(plan.flat()) == plan
    for path, text in Scip().files(tmp_path / "schedule.toml", plan, []).items():
        path.write_text(text)
    assert Scip().read_plan(tmp_path / "schedule.toml") == plan


def test_tune_tests_several_cores_against_the_defaults_and_one_core(hard_auction, tmp_path, no_figures, short_test):
    result = scip_anytime.tune(hard_auction, cores=2, time_limit=0.3, max_runs=10, out=tmp_path)
    assert set(result.summary["statistics"]["primal_integral"]["means"]) == {"default", "tuned", "on one core"}
    assert len(Scip().read_plan(result.settings_file).cores) == 2


def test_a_schedules_time_and_finds_are_by_member(hard_auction):
    spent = run_json(hard_auction, "--config", "anytime", "--time-limit", 1)["time_spent"]
    assert spent["phases"].keys() == {"local search", "tree", "lns", "model"}
    assert sum(spent["phases"].values()) == pytest.approx(1, abs=0.01)
    assert "local search" in spent["finders"]


def test_a_gap_and_a_log(hard_auction, tmp_path):
    result = run_json(hard_auction, "--gap", "50%", "--log", tmp_path / "scip.log")
    assert (result["status"], result["bounds"][-1][1] <= 1.5 * result["profile"][-1][1]) == ("finished", True)
    assert all(part in (tmp_path / "scip.log").read_text() for part in ("gap limit reached", "Primal Heuristics"))
    assert "For percent, write the sign" in refusal("run", hard_auction, "--gap", "5")
