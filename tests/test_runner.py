"""Real solver children: what they record, and what happens when they crash, freeze or lie."""

import contextlib
import signal
import time

import psutil
import pyscipopt
import pytest

import scip_anytime
from scip_anytime.runs.pool import LocalPool, run_all
from scip_anytime.runs.target import Job
from scip_anytime.scip import solver
from scip_anytime.scip.catalogue import quiet_model
from scip_anytime.scip.solver import ScipTarget
from scip_anytime.scoring.objectives import Cap, Scale
from scip_anytime.scoring.outcome import Status
from scip_anytime.scoring.solu import read_solu, solu_name
from tests.helpers import instance, is_gone, run_json, solver_children, wait_for


@pytest.fixture
def pool():
    with contextlib.closing(LocalPool(ScipTarget(), 1)) as pool:
        yield pool


def outcome_of(pool):
    return wait_for(lambda: pool.wait(0.1))[0][1]


def solving(pool, file, limit):
    pool.submit(0, Job(instance(file), {}, 0, limit))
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
    ((_, outcome),) = run_all(ScipTarget(), [Job(instance(file), {"separating/maxroundsroot": 0}, 0, 100)])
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
    pool.submit(1, Job(instance(knapsack), {}, 0, 10))
    assert outcome_of(pool).profile[-1][1] == 23


def test_a_frozen_child_is_killed_and_keeps_its_profile(pool, hard_auction):
    child = solving(pool, hard_auction, 2)
    child.suspend()
    outcome = outcome_of(pool)
    assert (outcome.status, outcome.failed) == (Status.OVERRUN, False)
    assert outcome.profile
    assert is_gone(child)


def test_a_suspension_costs_a_run_nothing(pool, hard_auction):
    child = solving(pool, hard_auction, 1)
    for process in (child.parent(), child):
        process.suspend()
    time.sleep(3)
    for process in (child, child.parent()):
        process.resume()
    outcome = outcome_of(pool)
    assert outcome.status in (Status.TIME_LIMIT, Status.OVERRUN)
    assert outcome.seconds == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize("victim", [lambda child: child, psutil.Process.parent])
def test_a_run_that_is_killed_from_outside_is_lost_not_failed(pool, hard_auction, victim):
    child = solving(pool, hard_auction, 60)
    victim(child).kill()
    assert outcome_of(pool).status == Status.LOST
    wait_for(lambda: is_gone(child))


def test_limits_on_time_memory_and_loss(hard_auction):
    auction = instance(hard_auction)
    hopeless = Cap("primal-integral", Scale("max", 60, 1e9, 0, 1e9), loss=0.2)
    jobs = [
        Job(auction, {}, 0, 0.5),
        Job(auction, {}, 0, 60, memory_limit=10),
        Job(auction, {}, 0, 60, horizon=0.3),
        Job(auction, {}, 0, 60, cap=hopeless),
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
    ((_, outcome),) = run_all(ScipTarget(), [Job(instance(knapsack), {"separating/maxcuts": -5}, 0, 10)])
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
        solver.quiet_model = lambda: model
        return super().solve(job, reporter)


def test_a_solution_that_breaks_the_original_problem_is_caught(knapsack):
    ((_, outcome),) = run_all(UnsoundScip(), [Job(instance(knapsack), {}, 0, 10)])
    assert outcome.status == Status.WRONG
    assert all(value <= 23 for _, value in outcome.profile)


def test_a_claim_is_checked_against_the_solu_file(knapsack):
    knapsack.with_suffix(".solu").write_text("=best= knapsack 30")
    result = scip_anytime.run(knapsack, solu=knapsack.with_suffix(".solu"))
    assert (result.status, result.failed) == ("wrong", True)
