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
from scip_anytime.solving import lineup
from tests.helpers import ROOT, is_gone, wait_for
from tests.solving import models
from tests.solving.models import BLIND, endless, knapsacks, on_each_solution, schedule, tree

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
    schedule(tree(BLIND, weight=1)),
    schedule(tree({"separating/maxroundsroot": 0})),
    schedule("local search", "lns"),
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
    model = scip_anytime.solve(knapsacks(1, items=90, rows=2), schedule(tree(), main=BLIND), 100, cores=cores)
    assert (model.getStatus(), model.getObjVal(), model.getGap()) == ("optimal", pytest.approx(plain.getObjVal()), 0)
    assert model.getNLPIterations() == 0


@pytest.mark.parametrize("cores", [1, 2])
@pytest.mark.parametrize(
    ("mishap", "cause"), [(os.abort, "Aborted"), (lambda: time.sleep(1000), None), (lambda: 1 / 0, "unspecified error")]
)
def test_a_helper_that_crashes_or_hangs_costs_only_its_time(mishap, cause, cores, capfd, caplog):
    model = models.in_a_helper(knapsacks(2), mishap)
    scip_anytime.solve(model, schedule(tree(BLIND, weight=1)), cores=cores, fork_plugins=True)
    assert (model.getStatus(), model.getObjVal()) == ("optimal", pytest.approx(models.optimum_of(knapsacks(2))))
    assert ["helper solve has failed" in each and cause in each for each in caplog.messages] == [True] * bool(cause)
    assert any("failed" in each.note for each in scip_anytime.report_of(model).members) == bool(cause)
    assert capfd.readouterr().out == ""
    caplog.clear()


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
    monkeypatch.setattr(lineup, "available_megabytes", lambda: 300)
    counts, before = [], len(psutil.Process().children())
    scip_anytime.solve(
        endless(), time_limit=0.3, cores=5, on_solution=lambda _: counts.append(len(psutil.Process().children()))
    )
    assert max(counts) == before + 2 * 3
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


def test_a_second_solve_has_its_whole_time_whatever_scip_keeps():
    (model := endless()).setParam("misc/resetstat", False)
    scip_anytime.solve(model, time_limit=0.3)
    start = time.monotonic()
    assert scip_anytime.solve(model, time_limit=0.3).getStatus() == "timelimit"
    assert time.monotonic() - start > 0.29


def program(code):
    prelude = "import scip_anytime; from tests.solving.models import *; model = endless()\n"
    command = [sys.executable, "-uc", prelude + code]
    return subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE, text=True, start_new_session=True)


@pytest.mark.parametrize("cores", [1, 3])
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_ctrl_c_ends_the_solve_and_no_process_outlives_a_kill(number, cores):
    call = f"scip_anytime.solve(model, 'anytime', cores={cores}, on_solution=lambda s: print('found'))"
    with program(f"{call}; print(model.getStatus(), model.getNSols() > 0)") as process:
        process.stdout.readline()
        helpers = wait_for(lambda: len(each := psutil.Process(process.pid).children(recursive=True)) > 0 and each)
        (os.killpg if number == signal.SIGINT else os.kill)(process.pid, number)
        assert ("userinterrupt True" in process.stdout.read()) == (number == signal.SIGINT)
    wait_for(lambda: all(map(is_gone, helpers)), 10)


def cpu_seconds_of(helpers):
    return sum(sum(each.cpu_times()[:2]) for each in helpers)


def test_ctrl_z_pauses_the_helpers_and_they_go_on_afterwards():
    with program("scip_anytime.solve(model, cores=2, on_solution=lambda s: print('found'))") as process:
        try:
            process.stdout.readline()
            helpers = psutil.Process(process.pid).children()
            process.send_signal(signal.SIGSTOP)  # as Ctrl-Z does, which the kernel withholds from a job without a shell
            wait_for(lambda: all(each.status() == psutil.STATUS_STOPPED for each in helpers), 10)
            before = cpu_seconds_of(helpers)
            process.send_signal(signal.SIGCONT)
            assert wait_for(lambda: cpu_seconds_of(helpers) > before + 0.3, 30)
        finally:
            process.kill()


NOT_LINUX = "import scip_anytime.machine as machine, types; machine.sys = types.SimpleNamespace(platform='darwin')"


@pytest.mark.parametrize("limit", [None, 0.5], ids=["its caller is killed", "its caller hangs past the limit"])
def test_a_helper_ends_by_itself_on_any_system(limit):
    hang = "lambda s: print('found') or __import__('time').sleep(999)"
    with program(f"{NOT_LINUX}; scip_anytime.solve(model, time_limit={limit}, on_solution={hang})") as process:
        try:
            process.stdout.readline()
            helpers = psutil.Process(process.pid).children()
            if limit is None:
                process.kill()
            awaited = (is_gone,) if limit is None else (is_gone, lambda each: each.status() == psutil.STATUS_STOPPED)
            assert wait_for(lambda: all(any(holds(each) for holds in awaited) for each in helpers), 20)
            assert any(map(is_gone, helpers))
        finally:
            process.kill()
            for each in (each for each in helpers if not is_gone(each)):
                each.kill()


def test_without_posix_the_message_names_wsl():
    code = "import sys; sys.modules['resource'] = None; import scip_anytime; scip_anytime.solve"
    assert "On Windows, use WSL" in subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stderr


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
