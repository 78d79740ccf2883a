"""Warm starts from the solutions of earlier instances."""

import os
import random

import numpy as np
import pyomo.environ as pyo
import pytest

import scip_anytime
from scip_anytime.archive import MOST_IN_A_WARM_START, ArchivedSolution
from scip_anytime.scip.solution_files import (
    read_solution,
    solutions_in,
    warm_start_for,
    write_archived,
    write_solution,
)
from scip_anytime.study.archive import Archive
from scip_anytime.study.record import Study
from scip_anytime.study.run_loop import Runner
from scip_anytime.targets.scip.solver import Scip
from tests.helpers import cli, refusal
from tests.solving.models import knapsacks, needle, schedule

SCHEDULE = 'solutions = "solutions"\n[[member]]\nname = "warm start"\nweight = 1e6\n'


@pytest.fixture
def warm(tmp_path):
    """A schedule whose folder holds the optimum of `knapsacks(0)`, as SCIP writes it."""
    (tmp_path / "solutions").mkdir()
    (tmp_path / "schedule.toml").write_text(SCHEDULE)
    (model := knapsacks(0)).optimize()
    model.writeBestSol(str(tmp_path / "solutions/monday.sol"))
    return tmp_path / "schedule.toml"


def solved(model, config):
    told = []
    scip_anytime.solve(model, config, on_solution=told.append)
    return model, told


def with_more(model):
    model.addCons(model.addVar("new", vtype="B", obj=-1) >= 1)
    return model


def with_a_changed_bound(model):
    for each in model.data[:12]:
        model.chgVarUb(each, 0)
    return model


@pytest.mark.parametrize(
    "build",
    [
        lambda: knapsacks(0, order=range(23, -1, -1)),
        lambda: knapsacks(0, sense="minimize"),
        lambda: knapsacks(5),
        lambda: knapsacks(0, items=20),
        lambda: with_more(knapsacks(0)),
        lambda: with_a_changed_bound(knapsacks(0)),
    ],
)
def test_the_answer_is_that_of_the_whole_model(warm, build, caplog):
    (plain := build()).optimize()
    model, _ = solved(build(), warm)
    assert (model.getStatus(), model.getObjVal()) == ("optimal", pytest.approx(plain.getObjVal()))
    assert not caplog.text


def test_variables_are_matched_by_name_and_a_damaged_file_is_skipped(warm, caplog):
    (warm.parent / "solutions/tuesday.sol").write_text("take[1] 1\ntake[2] o")
    model, told = solved(knapsacks(0, order=range(23, -1, -1)), warm)
    assert [(each.source, each.objective) for each in told] == [("warm start", pytest.approx(model.getObjVal()))]
    assert ["tuesday.sol, line 2" in message for message in caplog.messages] == [True]


def test_strangers_names_are_mentioned_once(warm, knapsack, caplog):
    assert scip_anytime.solve(knapsack, warm).getObjVal() == 23
    assert ["has names such as 'take[" in each and "the model such as 'a'" in each for each in caplog.messages] == [
        True
    ]


def test_only_the_latest_files_are_read(warm, caplog):
    for day in range(200):
        (file := warm.parent / f"solutions/{day}.sol").write_text(f"day {day}\n" if day > 100 else "damaged")
        os.utime(file, (2e9 + day, 2e9 + day))
    warm_start = warm_start_for(Scip().read_plan(warm))
    assert (warm_start.values[:, 0].tolist(), caplog.text) == (list(range(199, 199 - MOST_IN_A_WARM_START, -1)), "")


def test_solution_files_read_back_however_they_are_saved(tmp_path):
    rng = random.Random(0)
    for _ in range(100):
        names = ["".join(rng.choices("xé[],() #=", k=rng.randint(0, 6))).join("ab") for _ in range(5)]
        values = {name: rng.choice([0, 1, -3, rng.uniform(-1e9, 1e9), 1e-12]) for name in names}
        text = write_solution(values, 1 / 3, "any").replace("\n", rng.choice(["\n", "\r\n", " \n\n"]))
        (tmp_path / "x.sol").write_bytes(text.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"])))
        assert read_solution(tmp_path / "x.sol") == (values, 1 / 3)


@pytest.mark.parametrize("is_symbolic", [True, False])
def test_a_live_pyomo_model_matches_its_file(warm, is_symbolic):
    def built():
        model = pyo.ConcreteModel()
        model.end = pyo.Var(range(4), ["a-1", "b c"], domain=pyo.Binary)
        terms = list(enumerate(model.end.values(), start=3))
        model.goal = pyo.Objective(expr=sum(n * n % 11 * x for n, x in terms), sense=pyo.maximize)
        model.row = pyo.Constraint(expr=sum(n * x for n, x in terms) <= 20)
        return model

    built().write(str(file := warm.with_name("m.lp")), io_options={"symbolic_solver_labels": is_symbolic})
    cli("solve", file, "--solution", warm.parent / "solutions/monday.sol")
    model, told = solved(built(), warm)
    assert [(each.source, each.objective) for each in told] == [("warm start", pyo.value(model.goal))]


def test_evaluate_says_if_a_solution_is_the_instances_own(warm, no_figures):
    knapsacks(0).writeProblem(str(file := warm.with_name("monday.mps")), verbose=False)
    verdict = scip_anytime.evaluate(file, warm, out=warm.with_name("out")).verdict
    assert "holds the own solution of 1 of these 1 instances" in " ".join(verdict)


@pytest.mark.parametrize("format", ["python", "scip-batch", "pyomo", "jump"])
def test_an_export_says_first_that_it_has_no_warm_start(warm, format):
    first = Scip().write(Scip().read_plan(warm), format, ["A heading."], 9).splitlines()[0]
    assert "cannot hold a warm start" in first
    assert f"scip_anytime.solve(model, {str(warm)!r})" in first


def test_tune_finds_that_a_warm_start_pays_and_never_starts_from_an_instances_own(tmp_path, no_figures, monkeypatch):
    for folder in ("in", "brought"):
        (tmp_path / folder).mkdir()
    for day in range(7):
        (tmp_path / f"in/day{day}").write_text(str(day))
        values = {f"x{item}": 1 - item % 2 for item in range(50)}
        (tmp_path / f"brought/day{day}.sol").write_text(
            write_archived(ArchivedSolution("", values | {f"only{day}": 1}))
        )
    jobs, make = [], Runner._job
    monkeypatch.setattr(Runner, "_job", lambda *arguments: jobs.append(make(*arguments)) or jobs[-1])
    options = {"model": needle, "time_limit": 0.25, "initial": [tmp_path / "brought"], "out": tmp_path / "out"}
    with pytest.raises(scip_anytime.InputError, match="Add --schedule"):
        scip_anytime.tune(tmp_path / "in", **options)
    result = scip_anytime.tune(tmp_path / "in", schedule=True, max_runs=14, **options)
    assert result.recommended
    assert any(each.startswith("The warm start gives 100% of the gain") for each in result.verdict)
    with Study.open(result.out) as study:
        tested = {each.name for each in study.work.test_instances.values()}
    for job in (job for job in jobs if job.warm_start):
        assert {name.replace("only", "day") for name in job.warm_start.names}.isdisjoint({job.instance.name, *tested})
    assert {kept.name for kept in solutions_in(result.out / "solutions")} == {f"day{n}" for n in range(7)} - tested

    own, edited, removed, *_ = sorted((result.out / "solutions").iterdir())
    edited.write_text("x0 1\n")
    removed.unlink()
    scip_anytime.tune(tmp_path / "in", schedule=True, max_runs=16, **options)
    assert (own.exists(), edited.read_text(), removed.exists()) == (True, "x0 1\n", False)

    moved = result.out.rename(tmp_path / "elsewhere")
    (moved / "runs.sqlite").unlink()
    told = []
    scip_anytime.solve(needle(tmp_path / "in/day0"), moved, on_solution=lambda s: told.append(s.source) or True)
    assert told == ["warm start"]
    assert "neither the output of tune" in refusal("tune", tmp_path / "in", "--initial", tmp_path / "in")


@pytest.mark.parametrize("is_alike", [True, False])
def test_plain_tune_keeps_solutions_and_tells_if_they_agree(tmp_path, no_figures, short_test, is_alike):
    for day in range(5):
        (model := knapsacks(0 if is_alike else day, items=60, rows=1)).addVar("share", ub=day, obj=0.001)
        model.writeProblem(str(tmp_path / f"{day}.mps"), verbose=False)
    result = scip_anytime.tune(tmp_path, time_limit=1, max_runs=40, out=tmp_path / "out", method="ifrace")
    with Study.open(result.out) as study:
        archive = Archive(study)
        assert (archive.agreement_beyond_chance() > 0.2) == is_alike
        assert not np.isnan(archive.warm_start_for(None).values[:, :-1]).any()
        assert len(archive.warm_start_for(None).names) == 60
    assert any("--schedule" in each for each in result.verdict) == is_alike
    assert not (result.out / "solutions").exists()


def test_a_restricted_solves_infeasibility_says_nothing(warm):
    (warm.parent / "solutions/monday.sol").write_text("".join(f"take[{item}] 1\n" for item in range(24)))
    config = schedule(folders=[warm.parent / "solutions"])
    assert scip_anytime.solve(knapsacks(0), config).getStatus() == "optimal"


def test_an_amount_follows_the_earlier_choices(warm):
    model = knapsacks(0)
    load = model.addVar("load", vtype="I", ub=1000)
    model.addCons(load == sum(model.data) + 100)
    with (warm.parent / "solutions/monday.sol").open("a") as file:
        file.write("load 7\n")
    model, told = solved(model, warm)
    assert [(each.source, each.objective) for each in told] == [("warm start", pytest.approx(model.getObjVal()))]
