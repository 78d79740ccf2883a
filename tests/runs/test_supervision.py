"""Real solver children: what they record, and what happens when they crash, freeze or lie."""

import contextlib
import os
import resource
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import psutil
import pyscipopt
import pytest

import scip_anytime
from scip_anytime.plan import Plan
from scip_anytime.runs.pool import LocalPool, Retries, run_all
from scip_anytime.runs.target import HUNG, PAUSED, Job
from scip_anytime.scip import model_files as loading
from scip_anytime.scip.catalogue import quiet_model
from scip_anytime.scoring.bounds import seconds_to_get_going
from scip_anytime.scoring.objectives import Cap, Scale
from scip_anytime.scoring.outcome import Outcome, Status
from scip_anytime.scoring.solu import read_solu, solu_name
from scip_anytime.targets.scip.run import ScipTarget
from tests.helpers import KNAPSACK, instance, is_gone, run_json, solver_children, wait_for


@pytest.fixture
def pool():
    with contextlib.closing(LocalPool(ScipTarget(), 1)) as pool:
        yield pool


def outcome_of(pool):
    return wait_for(lambda: pool.wait(0.1))[0][1]


def solving(pool, file, limit, settings=()):
    pool.submit(0, Job(instance(file), Plan.plain(dict(settings)), 0, limit))
    return wait_for(lambda: (pool.wait(0), solver_children())[1])[0]


@pytest.mark.parametrize("folder", ["scip-mips", "cats"])
def test_ends_at_the_published_optima(shared, folder, no_figures, tmp_path):
    (solu,) = (shared / "data" / folder).glob("*.solu")
    scip_anytime.evaluate(solu.parent, "default", time_limit=100, workers=2, out=tmp_path)
    found, published = read_solu(tmp_path / "best-known.solu"), read_solu(solu)
    assert len(found) == {"scip-mips": 17, "cats": 10}[folder]
    for name, known in found.items():
        expected = published.get(name) or published[solu_name(name)]
        assert (known.bound, known.infeasible) == (
            expected.value and pytest.approx(expected.value, rel=1e-7),
            expected.infeasible,
        )


def test_seed_0_solves_as_plain_scip_does(tmp_path):
    (file,) = scip_anytime.generate_regions(tmp_path, goods=49, bids=200, seed=3)
    plain = quiet_model()
    plain.setParam("separating/maxroundsroot", 0)
    plain.readProblem(str(file))
    plain.optimize()
    ((_, outcome),) = run_all(ScipTarget(), [Job(instance(file), Plan.plain({"separating/maxroundsroot": 0}), 0, 100)])
    assert outcome.notes["nodes"] == plain.getNTotalNodes() > 1
    assert len(outcome.profile) == plain.getNBestSolsFound()
    assert outcome.profile[-1][1] == plain.getObjVal()


@pytest.mark.parametrize(
    ("body", "status", "last"),
    [
        ("min\n x - 2 y - 5\nst\n x + y <= 4\ngeneral\n x y", "optimal", -13),
        ("max\n - x\nst\n x + y >= 1\nbinary\n x y", "optimal", 0),
        ("min\n x\nst\n x + y >= 3\nbinary\n x y", "infeasible", None),
    ],
)
def test_signs_zeros_and_no_solution(tmp_path, body, status, last):
    (tmp_path / "m.lp").write_text(f"{body}\nend\n")
    result = run_json(tmp_path / "m.lp")
    assert (result["status"], result["sense"]) == (status, body[:3])
    assert (result["profile"][-1][1] if result["profile"] else None) == last


def test_a_crash_keeps_its_cause_and_the_worker(pool, hard_auction, knapsack):
    solving(pool, hard_auction, 60).send_signal(signal.SIGSEGV)
    outcome = outcome_of(pool)
    assert (outcome.status, outcome.failed) == (Status.CRASH, True)
    assert "signal 11" in outcome.detail
    pool.submit(1, Job(instance(knapsack), Plan(), 0, 10))
    assert outcome_of(pool).profile[-1][1] == 23


def test_a_paused_run_is_done_again(hard_auction):
    outcomes = run_all(ScipTarget(), [Job(instance(hard_auction), Plan(), 0, 1)])
    with ThreadPoolExecutor() as threads:
        ended = threads.submit(list, outcomes)
        (paused,) = wait_for(solver_children)
        paused.suspend()
        (again,) = wait_for(lambda: set(solver_children()) - {paused})
        ((_, outcome),) = ended.result()
    assert is_gone(paused) and is_gone(again)
    assert (outcome.seconds, bool(outcome.profile)) == (1, True)


def test_only_a_run_that_hangs_again_and_again_is_blamed():
    retries, hung, paused = Retries(), Outcome(Status.LOST, ((1, 5),), 9, HUNG), Outcome(Status.LOST, detail=PAUSED)
    assert [retries.settled(0, paused) for _ in range(10)] == [None] * 10
    assert [retries.settled(0, hung) for _ in range(3)] == [None, None, replace(hung, status=Status.OVERRUN)]


def test_a_pause_does_not_change_the_path(pool, hard_auction):
    """The pause outlasts the limit on the wall, where SCIP's own clock would have ended the solve."""
    settings = {"limits/totalnodes": 10, "separating/maxroundsroot": 1, "branching/pscost/priority": 10**6}
    plain = quiet_model()
    plain.readProblem(str(hard_auction))
    plain.setParams({**settings, "limits/time": 1000})
    start = time.process_time()
    plain.optimize()
    limit = 2 * (time.process_time() - start) + 0.5  # a CPU time, like the run's
    child = solving(pool, hard_auction, limit, settings)
    for process in (child.parent(), child):
        process.suspend()
    time.sleep(limit)
    for process in (child, child.parent()):
        process.resume()
    outcome = outcome_of(pool)
    assert (outcome.status, outcome.notes["nodes"]) == (Status.FINISHED, 10)
    assert outcome.notes["activity"]["heuristics/rens"][0]  # a sub-solve has run
    assert (len(outcome.profile), outcome.profile[-1][1]) == pytest.approx(
        (plain.getNBestSolsFound(), plain.getObjVal()), rel=1e-12
    )


def test_an_improvement_beside_a_large_constant_counts(tmp_path):
    (tmp_path / "m.lp").write_text(KNAPSACK.replace("8 d", "8 d + 100000000000"))
    assert run_json(tmp_path / "m.lp")["profile"][-1][1] == 100000000023


def test_many_open_files_do_no_harm(knapsack):
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    with contextlib.ExitStack() as stack:
        resource.setrlimit(resource.RLIMIT_NOFILE, (min(max(soft, 2048), hard), hard))
        stack.callback(resource.setrlimit, resource.RLIMIT_NOFILE, (soft, hard))
        for _ in range(1100):
            stack.enter_context(knapsack.open())
        assert scip_anytime.run(knapsack).status == "optimal"


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="needs affinity masks")
def test_the_cores_are_those_of_the_affinity_mask():
    code = "import os; os.sched_setaffinity(0, {min(os.sched_getaffinity(0))}); from scip_anytime.machine import *"
    assert subprocess.check_output([sys.executable, "-c", f"{code}; print(available_cores())"], text=True) == "1\n"


@pytest.mark.parametrize("victim", [lambda child: child, psutil.Process.parent])
def test_a_run_that_is_killed_from_outside_is_lost_not_failed(pool, hard_auction, victim):
    child = solving(pool, hard_auction, 60)
    victim(child).kill()
    assert outcome_of(pool).status == Status.LOST
    wait_for(lambda: is_gone(child))


def test_a_run_goes_on_until_it_has_got_going(hard_auction):
    light = Plan.plain({"separating/maxroundsroot": 0, "branching/pscost/priority": 10**6, "heuristics/rens/freq": -1})
    jobs = [Job(instance(hard_auction), light, 0, 60, cutoff_time=0.01, goes_on_until=each) for each in (0.05, 50)]
    cut, going = (outcome for _, outcome in run_all(ScipTarget(), jobs))
    assert 0.05 <= cut.seconds < seconds_to_get_going(going)
    assert 2 * seconds_to_get_going(going) <= going.seconds < 50


def test_limits_on_time_memory_and_loss(hard_auction):
    auction = instance(hard_auction)
    hopeless = Cap("primal-integral", Scale("max", 60, 1e9, 0, 1e9), loss=0.2)
    jobs = [
        Job(auction, Plan(), 0, 0.5),
        Job(auction, Plan(), 0, 60, memory_limit=10),
        Job(auction, Plan(), 0, 60, cutoff_time=0.3),
        Job(auction, Plan(), 0, 60, cap=hopeless),
    ]
    timed, starved, screened, capped = (outcome for _, outcome in run_all(ScipTarget(), jobs))
    assert timed.covers(0.5)
    assert 0 < timed.profile[-1][0] <= 0.5
    assert starved.status == Status.MEMORY
    assert (screened.status, capped.status) == (Status.STOPPED, Status.STOPPED)
    assert screened.covers(0.3)
    assert not screened.covers(60)
    assert capped.seconds >= 0.2


def test_a_solver_error_is_a_failed_run(knapsack):
    ((_, outcome),) = run_all(ScipTarget(), [Job(instance(knapsack), Plan.plain({"separating/maxcuts": -5}), 0, 10)])
    assert outcome.status == Status.ERROR
    assert "maxcuts" in outcome.detail


class Saboteur(pyscipopt.Presol):
    def presolexec(self, nrounds, presoltiming):
        for constraint in self.model.getConss():
            self.model.delCons(constraint)
        return {"result": pyscipopt.SCIP_RESULT.SUCCESS}


class UnsoundScip(ScipTarget):
    """Presolves the constraints away, as a bug in SCIP might."""

    def solve(self, job, reporter):
        model = quiet_model()
        model.includePresol(Saboteur(), "saboteur", "", priority=10**8, maxrounds=1)
        loading.quiet_model = lambda: model
        return super().solve(job, reporter)


def test_a_solution_that_breaks_the_original_problem_is_caught(knapsack):
    ((_, outcome),) = run_all(UnsoundScip(), [Job(instance(knapsack), Plan(), 0, 10)])
    assert outcome.status == Status.WRONG
    assert all(value <= 23 for _, value in outcome.profile)


def test_a_claim_is_checked_against_the_solu_file(knapsack):
    knapsack.with_suffix(".solu").write_text("=best= knapsack 30")
    result = scip_anytime.run(knapsack, solu=knapsack.with_suffix(".solu"))
    assert (result.status, result.failed) == ("wrong", True)
