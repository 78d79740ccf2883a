"""`solve` beside `optimize()`."""

import os
import random
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

import scip_anytime
from scip_anytime import InputError
from scip_anytime.machine import available_megabytes
from scip_anytime.plan import Stage
from scip_anytime.solve import driver
from tests.helpers import ROOT, is_gone, wait_for
from tests.solve import models
from tests.solve.models import BLIND, endless, knapsacks, on_each_solution, schedule

LIMITS = {
    "nodes": (3, "nodelimit"),
    "totalnodes": (3, "totalnodelimit"),
    "stallnodes": (2, "stallnodelimit"),
    "solutions": (2, "sollimit"),
    "bestsol": (2, "bestsollimit"),
    "gap": (0.05, "gaplimit"),
    "absgap": (20, "gaplimit"),
    "time": (0.03, "timelimit"),
}
CONFIGS = [
    "anytime",
    schedule(Stage(BLIND, 0.02)),
    schedule(Stage({"separating/maxroundsroot": 0}, 30)),
    schedule(Stage(BLIND, 0.01), Stage({}, 0.1, improve=True)),
    {"lp/pricing": "d"},
]


@pytest.fixture(autouse=True)
def no_process_is_left():
    before = set(psutil.Process().children(recursive=True))
    yield
    assert set(psutil.Process().children(recursive=True)) <= before


@pytest.mark.parametrize("seed", range(int(os.environ.get("RANDOM_SOLVES", "60"))))
def test_random_mixes_of_features_end_as_optimize_does(seed, capfd):
    rng = random.Random(seed)
    sense, is_lazy = rng.choice(["maximize", "minimize"]), rng.random() < 0.3
    direction = 1 if sense == "minimize" else -1

    def built():
        return models.with_lazy_constraints(knapsacks(seed, sense=sense)) if is_lazy else knapsacks(seed, sense=sense)

    (plain := built()).optimize()
    model, optimum, allowed, seen, told = built(), plain.getObjVal(), {"optimal"}, [], []
    if rng.random() < 0.4:
        name, (value, status) = rng.choice(list(LIMITS.items()))
        model.setParam(f"limits/{name}", value)
        allowed.add(status)
    if margin := rng.choice([0, 0, 0, 30, -0.5]):
        model.setObjlimit(optimum + direction * margin)
        allowed = allowed if margin > 0 else allowed - {"optimal"} | {"infeasible"}
    if rng.random() < 0.3:
        model.addSol(model.createSol())
    if rng.random() < 0.2:
        on_each_solution(model, lambda value: direction * (value - optimum) < 60 and model.interruptSolve())
        allowed.add("userinterrupt")
    before = on_each_solution(model, seen.append).getParams()

    config, cores = rng.choice(CONFIGS), rng.choice([1, 1, 2, 3])
    scip_anytime.solve(model, config, cores=cores, on_solution=told.append, fork_plugins=is_lazy or seed % 2)

    assert model.getStatus() in allowed
    assert model.getStatus() == "infeasible" or direction * (model.getDualbound() - optimum) <= 1e-6
    values = [each.objective for each in told]
    assert values == sorted(set(values), reverse=sense == "minimize")
    assert all(direction * (value - optimum) <= (margin or 1e9) for value in values)
    if told:
        assert model.getObjVal() == pytest.approx(values[-1])
        assert model.checkSol(model.getBestSol(), original=True)
        assert sum(each.getObj() * told[-1].values[each.name] for each in model.data) == pytest.approx(
            values[-1] + 7 * direction
        )
        assert values[-1] == pytest.approx(seen[-1] if seen else -7 * direction)
    if model.getStatus() == "optimal":
        assert (values[-1], model.getDualbound()) == pytest.approx((optimum, optimum))
    assert dict(before.items() - model.getParams().items()).keys() <= {"propagating/genvbounds/timingmask"}
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("cores", [1, 2])
def test_a_helpers_proof_ends_a_solve_that_would_take_hours(cores):
    (plain := knapsacks(1, items=90, rows=2)).optimize()
    config = {"stage 1: seconds": 100, **{f"stage 2: {name}": value for name, value in BLIND.items()}}
    model = scip_anytime.solve(knapsacks(1, items=90, rows=2), config, 100, cores=cores)
    assert (model.getStatus(), model.getObjVal(), model.getGap()) == ("optimal", pytest.approx(plain.getObjVal()), 0)
    assert model.getNLPIterations() == 0


@pytest.mark.parametrize("cores", [1, 2])
@pytest.mark.parametrize("mishap", [os.abort, lambda: time.sleep(1000), lambda: 1 / 0])
def test_a_helper_that_crashes_or_hangs_costs_only_its_time(mishap, cores, capfd, caplog):
    (plain := knapsacks(2)).optimize()
    model = models.in_a_helper(knapsacks(2), mishap)
    scip_anytime.solve(model, schedule(Stage(BLIND, 0.2)), cores=cores, fork_plugins=True)
    assert (model.getStatus(), model.getObjVal()) == ("optimal", pytest.approx(plain.getObjVal()))
    assert all("helper solve has failed" in each for each in caplog.messages)
    assert capfd.readouterr().out == ""
    caplog.clear()


def test_a_hanging_helper_costs_a_measured_run_only_its_time(knapsack):
    def build(path):
        return models.in_a_helper(knapsacks(2), lambda: time.sleep(1000))

    assert scip_anytime.run(knapsack, model=build, config=schedule(Stage(BLIND, 0.2))).status == "optimal"


@pytest.mark.parametrize(
    ("build", "optimum", "word"), [(models.with_a_pricer, 6, "pricer"), (models.with_benders, 16, "Benders")]
)
def test_where_helpers_cannot_help_it_solves_plainly(build, optimum, word, caplog):
    model = scip_anytime.solve(build(), cores=2)
    assert (model.getStatus(), model.getObjVal()) == ("optimal", pytest.approx(optimum))
    assert [word in message for message in caplog.messages] == [True]


def test_reoptimisation_goes_on(caplog):
    model = models.quiet_model()
    model.enableReoptimization()
    x, y = (model.addVar(vtype="B", obj=-1) for _ in "xy")
    model.addCons(x + y <= 1)
    assert scip_anytime.solve(model).getObjVal() == -1
    model.freeReoptSolve()
    model.chgReoptObjective(-3 * y)
    assert scip_anytime.solve(model).getObjVal() == -3
    assert "reoptimisation" in caplog.text


def test_without_fork_or_memory_there_are_fewer_helpers(monkeypatch, caplog):
    monkeypatch.setattr(driver, "available_megabytes", lambda: 300)
    counts, before = [], len(psutil.Process().children())
    scip_anytime.solve(
        endless(), time_limit=0.3, cores=5, on_solution=lambda _: counts.append(len(psutil.Process().children()))
    )
    assert max(counts) == before + 2 * 2  # a tree search and LNS on each core
    assert "Only 1 of 4 further cores" in caplog.text
    monkeypatch.delattr(os, "fork")
    assert scip_anytime.solve(knapsacks(0)).getStatus() == "optimal"
    assert "cannot fork" in caplog.text


def test_a_containers_limit_on_memory_counts(tmp_path):
    files = {"proc/self/cgroup": "0::/job", "sys/fs/cgroup/job/memory.max": str(50 << 20)}
    for name, text in (files | {"sys/fs/cgroup/job/memory.stat": f"anon {20 << 20}\nfile {25 << 20}"}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert available_megabytes(tmp_path) == 30


@pytest.mark.parametrize("cores", [1, 2])
def test_on_solution_ends_the_solve_and_its_error_is_raised(cores):
    told = []
    model = scip_anytime.solve(endless(), cores=cores, on_solution=lambda s: told.append(s) or s.objective < 500)
    assert model.getStatus() == "userinterrupt"
    assert [each.objective < 500 for each in told] == [False] * (len(told) - 1) + [True]
    assert model.getObjVal() <= told[-1].objective + 1e-6
    with pytest.raises(ZeroDivisionError):
        scip_anytime.solve(endless(), cores=cores, on_solution=lambda _: 1 / 0)


def test_a_model_can_be_solved_again_and_from_threads():
    def twice(cores):
        (model := endless()).setObjlimit(1e5)
        first = scip_anytime.solve(model, time_limit=0.4, cores=cores).getPrimalbound()
        scip_anytime.solve(model, time_limit=0.4, cores=cores)
        return model.getStatus(), model.getPrimalbound() <= first, model.getObjlimit(), model.getParam("limits/time")

    with ThreadPoolExecutor() as threads:
        assert list(threads.map(twice, [1, 2])) == [("timelimit", True, 1e5, 1e20)] * 2


def test_lns_improves():
    told = []
    config = schedule(Stage({"limits/solutions": 1}, 60), Stage({}, 60, improve=True))
    scip_anytime.solve(endless(), config, on_solution=lambda s: told.append(s) or s.source == "improver")
    assert [told[0].source, told[-1].source] == ["stage 1", "improver"]


def program(code):
    prelude = "import scip_anytime; from tests.solve.models import *; model = endless()\n"
    command = [sys.executable, "-uc", prelude + code]
    return subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE, text=True, start_new_session=True)


@pytest.mark.parametrize("cores", [1, 3])
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_ctrl_c_ends_the_solve_and_no_process_outlives_a_kill(number, cores):
    call = f"scip_anytime.solve(model, schedule(Stage({{}}, 999)), cores={cores}, on_solution=lambda s: print('found'))"
    with program(f"{call}; print(model.getStatus(), model.getNSols() > 0)") as process:
        process.stdout.readline()
        helpers = wait_for(lambda: len(each := psutil.Process(process.pid).children(recursive=True)) > 0 and each)
        (os.killpg if number == signal.SIGINT else os.kill)(process.pid, number)
        assert ("userinterrupt True" in process.stdout.read()) == (number == signal.SIGINT)
    wait_for(lambda: all(map(is_gone, helpers)), 10)


def test_a_log_that_goes_through_python_as_in_a_notebook():
    call = "scip_anytime.solve(model, time_limit=0.5, cores=2, on_solution=lambda s: None)"
    with program(f"model.redirectOutput(); {call}; import os; os.keeps_it_until_the_very_end = model") as process:
        assert process.stdout.read().count("SCIP Status") == 1
    assert process.returncode == 0


def test_bad_arguments(knapsack):
    for arguments, cause in (({"model": 3}, "not int"), ({"model": knapsack, "cores": 0}, "--cores")):
        with pytest.raises(InputError, match=cause):
            scip_anytime.solve(**arguments)


@pytest.mark.parametrize("cores", [1, 2])
@pytest.mark.parametrize("kind", ["empty", "linear", "unbounded", "infeasible", "curved", "indicator", "presolved"])
def test_other_kinds_of_model_end_as_optimize_does(kind, cores):
    def built():
        model = models.quiet_model() if kind in ("empty", "linear") else knapsacks(3, items=8)
        x = None if kind == "empty" else model.addVar(ub=None if kind == "unbounded" else 9, obj=1)
        if kind == "infeasible":
            model.addCons(sum(model.data) == 2.5)
        elif kind == "curved":
            model.addCons(x * x + model.data[0] * x <= 7)
        elif kind == "indicator":
            model.addConsIndicator(x <= 1, model.data[0])
        elif kind == "presolved":
            model.presolve()
        return model

    (plain := built()).optimize()
    model = scip_anytime.solve(built(), cores=cores, on_solution=lambda _: None)
    assert (model.getStatus(), model.getPrimalbound()) == (plain.getStatus(), pytest.approx(plain.getPrimalbound()))
