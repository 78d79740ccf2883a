"""`solve` gives no false answer; and the caller's process is left as it was."""

import operator
import os
import runpy
import select
import subprocess
import sys

import numpy as np
import pytest
from pyscipopt import SCIP_PARAMSETTING, quicksum

import scip_anytime
from scip_anytime.plan import MemberPlan
from scip_anytime.scip.catalogue import quiet_model
from scip_anytime.scip.solution_files import read_solution
from scip_anytime.solving import driver, lineup
from scip_anytime.solving.members import lns
from scip_anytime.solving.mip import Original
from scip_anytime.solving.sharing.check import Checker
from scip_anytime.solving.sub_mip import copy_of
from tests.helpers import ROOT
from tests.solving import models
from tests.solving.models import BLIND, depots, endless, knapsacks, on_each_solution, optimum_of, schedule, tree

UNPRESOLVED = {"presolving/maxrounds": 0, "propagating/maxroundsroot": 0, "propagating/maxrounds": 0}


@pytest.mark.parametrize("cores", [1, 2])
@pytest.mark.parametrize("big_m", [1e5, 1e7, 1e8])
@pytest.mark.parametrize(
    "config", ["anytime", schedule(tree(UNPRESOLVED)), UNPRESOLVED], ids=["built in", "leaking tree", "leaking"]
)
def test_a_big_m_gives_the_optimum_of_a_tight_one(config, big_m, cores):
    for seed in range(2):
        optimum, told = optimum_of(depots(seed)), []
        model = scip_anytime.solve(depots(seed, big_m), config, cores=cores, on_solution=told.append)
        assert (model.getStatus(), model.getObjVal()) == ("optimal", pytest.approx(optimum))
        assert min(each.objective for each in told) == pytest.approx(optimum)


@pytest.mark.parametrize("cores", [1, 2])
def test_a_cardinality_constraint_over_binaries_cuts_off_no_optimum(cores):
    """A tree without cuts calls 16 optimal."""
    model = quiet_model()
    a, b, c = (model.addVar(vtype="B", obj=gain) for gain in (9, 7, 6))
    x, y = (model.addVar(ub=5, obj=gain) for gain in (1.5, 0.5))
    model.addCons(2 * a + 3 * b + 2 * c + x + y <= 13)
    model.addConsCardinality([a, b, x, y], 2)
    model.setMaximize()
    scip_anytime.solve(model, cores=cores)
    assert (model.getStatus(), model.getObjVal()) == ("optimal", pytest.approx(9 + 6 + 5 * 1.5))


def test_a_false_solution_reaches_neither_the_file_nor_the_model(tmp_path):
    assert scip_anytime.run(lp_of(depots(0, 1e8), tmp_path), config=UNPRESOLVED).failed
    model = scip_anytime.solve(depots(0, 1e8), UNPRESOLVED, solution=tmp_path / "out.sol")
    assert read_solution(tmp_path / "out.sol")[1] == pytest.approx(optimum_of(depots(0)))
    assert min(model.getSolObjVal(each) for each in model.getSols()) == pytest.approx(optimum_of(depots(0)))
    assert (model.getParam("numerics/feastol"), model.getParam("presolving/maxrounds")) == (1e-6, -1)


def lp_of(model, folder):
    model.writeProblem(str(folder / "model.mps"), verbose=False)
    return folder / "model.mps"


def test_if_the_second_solve_fails_too_there_is_no_proof_and_the_row_is_named(monkeypatch, caplog):
    monkeypatch.setattr(driver, "CAREFUL", {"separating/maxroundsroot": 0})
    monkeypatch.setattr("scip_anytime.solving.members.tree.CAREFUL", driver.CAREFUL)
    model = depots(0, 1e8)
    start = {each.name: 1.0 for each in model.getVars() if each.name.startswith("rent")}
    scip_anytime.solve(model, UNPRESOLVED, start=start, time_limit=60)
    assert model.getStatus() == "userinterrupt"
    assert model.getObjVal() >= optimum_of(depots(0)) - 1e-6
    assert ["without a proof" in each and "the row 'only_if_rented" in each for each in caplog.messages] == [True]


def test_a_model_that_cannot_be_solved_again_raises_an_error_with_the_row():
    model = depots(0, 1e8)
    model.data = [model.addVar(vtype="B") for _ in range(2)]
    with pytest.raises(scip_anytime.Error, match="the row 'only_if_rented"):
        scip_anytime.solve(models.with_lazy_constraints(model), UNPRESOLVED)


def test_a_measured_schedule_recovers(tmp_path):
    result = scip_anytime.run(lp_of(depots(0, 1e8), tmp_path), config=schedule(tree(UNPRESOLVED), main=UNPRESOLVED))
    assert (result.status, result.profile[-1][1]) == ("optimal", pytest.approx(optimum_of(depots(0))))


@pytest.mark.parametrize("seed", range(10))
def test_a_forks_quick_check_agrees_with_scips_around_the_tolerance(seed):
    rng, model = np.random.default_rng(seed), quiet_model()
    point = rng.integers(0, 2, 6) * 10.0 ** rng.integers(0, 5)
    variables = [model.addVar(vtype="M" if at == 5 else "C", ub=point.max() + 1, obj=1) for at in range(6)]
    for factors in rng.normal(size=(3, 6)):
        terms, side = quicksum(map(operator.mul, factors.tolist(), variables)), float(factors @ point)
        model.addCons(terms <= side if rng.random() < 0.5 else terms >= side)
    original, verdicts = Original(model), set()
    point = point[np.argsort(original.native.order_of_making())]
    for noise in 10 ** rng.uniform(-9, 0, 200):
        values = point + noise * rng.normal(size=6) * (rng.random(6) < 0.5)
        quick, scips = (Checker(original, is_in_a_fork).checked(values).cost for is_in_a_fork in (True, False))
        assert quick == pytest.approx(scips, rel=1e-12)
        verdicts.add(quick < np.inf)
    assert verdicts == {True, False}


@pytest.mark.parametrize(
    ("add", "holds"),
    [
        (lambda model, x: model.addConsSOS1(x), lambda bits: bits.count("1") <= 1),
        (lambda model, x: model.addConsSOS2(x), lambda bits: bits.strip("0") in ("", "1", "11")),
        (lambda model, x: model.addConsCardinality(x, 2), lambda bits: bits.count("1") <= 2),
    ],
    ids=["SOS1", "SOS2", "cardinality"],
)
def test_a_broken_set_fails_the_check_and_a_start_that_breaks_one_does_no_harm(add, holds, capfd):
    model = quiet_model()
    x = [model.addVar(f"x{at}", ub=1, obj=-1) for at in range(6)]
    add(model, x[:3])
    add(model, x[3:])
    checker, names = Checker(original := Original(model), is_in_a_fork=True), original.native.names
    for bits in map("{:06b}".format, range(64)):
        values = np.array([float(bits[int(name[1])]) if name[0] == "x" else 0.0 for name in names])
        assert (checker._cost(values) < np.inf) == (holds(bits[:3]) and holds(bits[3:]))
    scip_anytime.solve(model, start=dict.fromkeys(names, 1))
    assert model.getObjVal() == pytest.approx(-4 if holds("11") else -2)
    assert "ERROR" not in capfd.readouterr().err


def test_a_helpers_copy_has_the_flags_of_the_constraints():
    model = on_each_solution(knapsacks(1), lambda _: None)
    model.addCons(
        sum(model.data) <= 2, **dict.fromkeys(("initial", "separate", "enforce", "check", "propagate"), False)
    )
    scip_anytime.solve(model, schedule(tree(), "lns", "local search"))
    assert (model.getStatus(), sum(map(model.getVal, model.data)) > 2.5) == ("optimal", True)
    copy = copy_of(Original(model))
    row = copy.model.getConss()[-1]
    assert (row.isChecked(), row.isEnforced()) == (False, False)


@pytest.mark.parametrize(("limit", "value"), [("limits/primal", 1e9), ("limits/dual", -1e9)])
def test_a_limit_in_the_models_own_sense_does_not_stop_a_sub_mip(limit, value):
    (model := knapsacks(1, items=60, rows=9)).setParam(limit, value)
    told, config = [], schedule("lns", main=BLIND | {"heuristics/oneopt/freq": -1})
    scip_anytime.solve(model, config, 60, on_solution=lambda s: told.append(s.source) or "lns" in s.source)
    assert told[-1].startswith("lns/")


def test_the_reference_cases(shared):
    cases = runpy.run_path(str(shared / "cases/solving/false_answers.py"))
    for name in ("goods_without_a_setup", "broken_xor", "two_of_four", "row_switched_off"):
        for config in ("anytime", "default"):
            model, optimum = cases[name]()
            scip_anytime.solve(model, config)
            assert (model.getStatus(), model.getObjVal()) == ("optimal", pytest.approx(optimum))


def test_settings_that_leak_fail_and_convict_nobody(tmp_path, no_figures, short_test):
    for seed in range(3):
        depots(seed, 1e9).writeProblem(str(tmp_path / f"{seed}.mps"), verbose=False)
    (leaking := tmp_path / "leaking.set").write_text("".join(f"{name} = 0\n" for name in UNPRESOLVED))
    assert scip_anytime.run(tmp_path / "0.mps", config=leaking).failed
    result = scip_anytime.tune(tmp_path, time_limit=2, max_runs=12, initial=[leaking], out=tmp_path / "out")
    lines = (result.out / "best-known.solu").read_text().splitlines()
    known = {name: float(value) for mark, name, value in (line.split() for line in lines if line.startswith("="))}
    assert known == pytest.approx({str(seed): optimum_of(depots(seed)) for seed in range(3)})
    assert not scip_anytime.run(tmp_path / "0.mps", config=result.settings_file).failed


@pytest.mark.parametrize("cores", [1, 2])
def test_an_lp_has_the_duals_of_optimize(cores):
    def duals(solve):
        model = quiet_model()
        x, y = model.addVar(obj=4), model.addVar(obj=5)
        rows = [model.addCons(2 * x + y >= 8), model.addCons(x + 3 * y >= 9)]
        model.setPresolve(SCIP_PARAMSETTING.OFF)
        model.disablePropagation()
        solve(model)
        return [model.getDualsolLinear(row) for row in rows]

    assert duals(lambda model: scip_anytime.solve(model, cores=cores)) == pytest.approx([1.4, 1.2])


@pytest.mark.parametrize("fork_plugins", [False, True])
@pytest.mark.parametrize("cores", [1, 2])
def test_a_handler_with_state_accepts_all_that_is_told(cores, fork_plugins, caplog):
    for seed in range(4):
        model, told = models.with_lazy_constraints(knapsacks(seed), models.LearnsItsConflicts), []
        scip_anytime.solve(model, cores=cores, on_solution=told.append, fork_plugins=fork_plugins)
        optimum = optimum_of(models.with_lazy_constraints(knapsacks(seed)))
        assert (model.getStatus(), model.getObjVal()) == ("optimal", pytest.approx(optimum))
        for each in told:
            assert all(each.values[f"take[{at}]"] + each.values[f"take[{at + 1}]"] < 1.5 for at in range(23))
    assert ["fork_plugins=True" in each for each in caplog.messages] == [True] * 4 * (not fork_plugins)


def test_the_users_code_runs_in_no_fork_unless_allowed(tmp_path):
    for fork_plugins in (False, True):
        model = models.in_a_helper(knapsacks(0), (tmp_path / "seen").touch)
        scip_anytime.solve(model, schedule(tree(), main=BLIND), fork_plugins=fork_plugins)
        assert (tmp_path / "seen").exists() == fork_plugins


def test_a_helper_holds_none_of_the_callers_descriptors():
    (reader, writer), ended = os.pipe(), []

    def close_and_look(solution):
        os.close(writer)
        ended.extend(select.select([reader], [], [], 30)[0])
        return True

    scip_anytime.solve(endless(), on_solution=close_and_look)
    os.close(reader)
    assert ended == [reader]


def test_a_helpers_exception_is_logged(monkeypatch, caplog):
    monkeypatch.setattr(lns.Lns, "run", lambda *_: 1 / 0)
    assert scip_anytime.solve(endless(), schedule(MemberPlan("lns", weight=1e6)), 0.5).getNSols()
    assert ["helper solve has failed" in each and "ZeroDivisionError" in each for each in caplog.messages] == [True]
    caplog.clear()


@pytest.mark.parametrize("sense", ["maximize", "minimize"])
def test_a_large_constant_hides_no_difference(sense):
    (model := knapsacks(4, sense=sense)).addObjoffset(1e9)
    scip_anytime.solve(model, cores=2)
    assert (model.getStatus(), model.getObjVal() - 1e9) == (
        "optimal",
        pytest.approx(optimum_of(knapsacks(4, sense=sense))),
    )


def test_without_memory_for_a_second_core_the_warm_start_stays(monkeypatch, tmp_path):
    monkeypatch.setattr(lineup, "available_megabytes", lambda: 1)
    scip_anytime.solve(knapsacks(0), solution=tmp_path / "monday.sol")
    told = []
    scip_anytime.solve(knapsacks(0), schedule(folders=[tmp_path]), cores=2, on_solution=told.append)
    assert told[0].source == "warm start"


def test_the_limit_is_on_the_wall_whatever_the_models_clock():
    model = models.in_a_helper(endless(), lambda: select.select([], [], [], 1000))
    model.setParam("timing/clocktype", 1)
    scip_anytime.solve(model, schedule(tree(BLIND)), 0.2, fork_plugins=True)
    assert (model.getStatus(), model.getParam("timing/clocktype")) == ("timelimit", 1)


def test_switching_heuristics_off_leaves_our_own():
    model, told = scip_anytime.solve(endless(), time_limit=0.05), []
    model.freeTransform()
    model.setHeuristics(SCIP_PARAMSETTING.OFF)
    scip_anytime.solve(model, time_limit=60, on_solution=lambda each: told.append(each) or each.source != "model")
    assert told[-1].source != "model"


def test_a_folder_named_anytime_is_not_the_plan(tmp_path, monkeypatch):
    (tmp_path / "anytime").mkdir()
    monkeypatch.chdir(tmp_path)
    assert scip_anytime.solve(knapsacks(0)).getStatus() == "optimal"


PRELUDE = """
import os, signal, sys, threading, scip_anytime
from concurrent.futures import ThreadPoolExecutor
from tests.solving.models import *
"""
OVERLAPPING = """
signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job starts without it
has_begun, may_end = [threading.Event(), threading.Event()], [threading.Event(), threading.Event()]
def solve(at):
    scip_anytime.solve(endless(), on_solution=lambda _: has_begun[at].set() or may_end[at].wait())
with ThreadPoolExecutor() as threads:
    solves = [(threads.submit(solve, at), has_begun[at].wait())[0] for at in (0, 1)]
    for at in (0, 1):
        may_end[at].set(), solves[at].result()
    list(threads.map(scip_anytime.solve, [sys.argv[1]] * 16))
try:
    signal.raise_signal(signal.SIGINT)
except KeyboardInterrupt:
    os.write(2, b"as it was")
"""
AFTER_A_REDIRECTION = """
(other := quiet_model()).redirectOutput()
model = knapsacks(0)
try:
    scip_anytime.solve(model, cores=2, on_solution=lambda _: model.setParam("limits/nodes", -5))
except Exception:
    os.write(2, b"as it was")
"""
FIRST_SOLVE = """
scip_anytime.solve(knapsacks(0))
if not {"pandas", "scipy", "matplotlib", "pyomo", "pulp", "sqlite3"} & sys.modules.keys():
    os.write(2, b"as it was")
"""


@pytest.mark.parametrize("code", [OVERLAPPING, AFTER_A_REDIRECTION, FIRST_SOLVE], ids=["threads", "error", "imports"])
def test_the_process_is_left_as_it_was(code, knapsack):
    done = subprocess.run([sys.executable, "-c", PRELUDE + code, knapsack], cwd=ROOT, capture_output=True, text=True)
    assert (done.returncode, done.stderr[-9:]) == (0, "as it was")
