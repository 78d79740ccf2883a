"""A plan that rolls on from day to day: repairing its start, its names in each tool, and tuning on its solutions."""

import datetime
import itertools
import re

import numpy as np
import pulp
import pyomo.environ as pyo
import pytest

import scip_anytime
from examples.rolling import ten_days
from examples.rolling.fuel import FIRST_DAY, plan_for
from scip_anytime import report_of
from scip_anytime.scip.catalogue import quiet_model
from scip_anytime.scip.names import places_of
from scip_anytime.solving.members.steps import Step, Steps
from scip_anytime.solving.members.warm_start import WarmStarter, fixings, rings
from scip_anytime.study.run_loop import Runner
from tests.helpers import ROOT
from tests.solving.models import schedule
from tests.solving.seats import seat_at

WARM_ONLY = schedule() | {"member 1: name": "warm start", "member 1: weight": 1e6, "member 2: name": "model"}


def shifts(first, days=40, absent=()):
    """Two people, of whom one works each day, and never for just one day. The second is cheaper on even days."""
    model, period = quiet_model(), range(first, first + days)
    works = {
        (who, day): model.addVar(f"work[{who},{day}]", "B", obj=2 + who * (day % 2)) for who in (0, 1) for day in period
    }
    for day in period:
        model.addCons(works[0, day] + works[1, day] == 1, f"cover[{day}]")
    for who, day in itertools.product((0, 1), period[1:-1]):
        model.addCons(works[who, day] <= works[who, day - 1] + works[who, day + 1], f"lone[{who},{day}]")
    for key in absent:
        model.addCons(works[key] <= 0, f"absent{list(key)}")
    return model


def pairs(first, days=40):
    return {f"work[{who},{day}]": float(day // 2 % 2 == who) for who in (0, 1) for day in range(first, first + days)}


@pytest.mark.parametrize("absent", [[], [(0, 8)], [(0, 8), (1, 22)]], ids=["the horizon's end", "an absence", "two"])
def test_the_repair_frees_only_what_lies_around_the_faults(absent):
    with seat_at(shifts(1, absent=absent), [pairs(0)]) as seat:
        names, task = np.array(seat.task.original.native.names), seat.task
        freed = {int(re.findall(r"\d+", name)[1]) for name in names[~next(rings(task, fixings(task)[0]))]}
        assert all(min(abs(day - fault) for fault in (40, *(day for _, day in absent))) <= 6 for day in freed)
        WarmStarter({}).run(seat)
        assert np.sum(seat.pool.best()[1] != task.starts[0]) <= 2 + 14 * len(absent) + 8


def test_each_ring_is_wider_and_none_is_the_whole_model():
    with seat_at(shifts(1), [pairs(0)]) as seat:
        counts = [int(each.sum()) for each in rings(seat.task, fixings(seat.task)[0])]
    assert counts == sorted(set(counts), reverse=True) and counts[0] == 78 > 39 > counts[-1] > 0


def test_a_start_without_a_visible_fault_is_tried_once():
    with seat_at(shifts(0), [pairs(0)]) as seat:
        assert [int(each.sum()) for each in rings(seat.task, fixings(seat.task)[0])] == [80]


def test_the_tightest_fixing_goes_first_though_it_is_not_the_latest(monkeypatch):
    free = []
    monkeypatch.setattr(
        Steps,
        "solve",
        lambda _, bounds, *a, **k: free.append(np.sum(bounds.lower < bounds.upper)) or Step(None, 0.1, True),
    )
    with seat_at(shifts(1), [pairs(0), pairs(1)]) as seat:
        WarmStarter({}).run(seat)
    assert free == sorted(free) and free[0] == 0 < free[-1] < 80


def test_only_the_latest_solution_is_repaired(monkeypatch):
    steps = []
    monkeypatch.setattr(Steps, "solve", lambda *a, **k: steps.append(1) or Step(None, 0.1, True))
    with seat_at(shifts(1, absent=[(0, 8)]), [pairs(0), pairs(1)]) as seat:
        WarmStarter({}).run(seat)
        latest, *others = fixings(seat.task)
        assert len(steps) == len(list(rings(seat.task, latest))) + len(others)


@pytest.mark.parametrize(
    ("model", "start", "outcome", "has_broken_rows"),
    [
        (lambda: shifts(0), pairs(0), "used as it was", False),
        (lambda: shifts(1), pairs(0), "used as it was", False),
        (lambda: shifts(1, absent=[(0, 8)]), pairs(0), "repaired", True),
        (lambda: shifts(0), {"other": 1}, "of no use", False),
    ],
)
def test_the_report_says_what_became_of_the_start(model, start, outcome, has_broken_rows):
    report = report_of(scip_anytime.solve(model(), WARM_ONLY, start=start)).start
    assert (report.outcome, report.broken_rows) == (outcome, ["absent[0, 8]"] * has_broken_rows)
    assert report.names_matched > 0.9 or outcome == "of no use"


def test_files_that_have_left_the_horizon_are_skipped_without_a_word(tmp_path, caplog):
    for first in (0, 35, 36):
        scip_anytime.solve(shifts(first), start=tmp_path, solution=tmp_path)
        caplog.clear() if first == 35 else None
    assert not caplog.messages


def test_punctuation_is_ignored_only_where_that_leaves_no_doubt():
    models = ["x(a_1_2)", "y[K+]", "y[K-]", "z(_1)", "z(1)"]
    assert places_of(["x[a-1,2]", "y(K_)", "y[K-]", "z[-1]", "z[1]", "w"], models).tolist() == [0, -1, 2, 3, 4, -1]


def small_plan(number):
    return plan_for(FIRST_DAY + datetime.timedelta(number), horizon=5, stations=3, tankers=2)


def in_pulp():
    problem = pulp.LpProblem("m")
    xs = [problem.add_variable(f"take[{name},{at}]", 0, 1, "Integer") for name in ("a-1", "b c") for at in range(3)]
    problem += pulp.lpSum(-(3 + at * at % 7) * x for at, x in enumerate(xs))
    problem += pulp.lpSum((2 + at) * x for at, x in enumerate(xs)) <= 12
    return problem


@pytest.mark.parametrize("suffix", ["lp", "mps"])
@pytest.mark.parametrize("tool", ["pyomo", "pulp"])
def test_a_solution_matches_the_models_export_and_the_other_way_round(tool, suffix, tmp_path):
    build, file = (lambda: small_plan(0)) if tool == "pyomo" else in_pulp, str(tmp_path / f"m.{suffix}")
    if tool == "pyomo":
        build().write(file, io_options={"symbolic_solver_labels": True})
    else:
        (build().writeLP if suffix == "lp" else build().writeMPS)(file)
    for source, target in ((build(), file), (file, build())):
        scip_anytime.solve(source, solution=tmp_path / "out.sol")
        start = report_of(scip_anytime.solve(target, WARM_ONLY, start=tmp_path / "out.sol")).start
        assert (start.outcome, start.names_matched) == ("used as it was", 1)


def test_the_shifted_start_as_the_docs_write_it():
    recipe = re.search(r"```python\n(# Periods that.*?)```", (ROOT / "docs/production.md").read_text(), re.DOTALL)[1]

    def built(wanted):
        model = pyo.ConcreteModel()
        model.work = pyo.Var(["ann", "bob"], range(4), within=pyo.Binary)
        model.one = pyo.Constraint(range(4), rule=lambda m, day: m.work["ann", day] + m.work["bob", day] == 1)
        model.cost = pyo.Objective(expr=-sum(model.work[who, day] for day, who in enumerate(wanted)))
        return model

    yesterday, model = scip_anytime.solve(built(["ann", "bob", "bob", "ann"])), built(["bob", "bob", "ann", "bob"])
    exec(recipe, names := {"scip_anytime": scip_anytime, "yesterday": yesterday, "model": model})
    assert [names["start"][f"work[bob,{day}]"] for day in range(3)] == [1, 1, 0]
    assert (pyo.value(model.cost), report_of(model).start.names_matched) == (-4, 1)


@pytest.fixture
def jobs(monkeypatch, no_figures, short_test):
    made, make, tune = [], Runner._job, scip_anytime.tune
    monkeypatch.setattr(Runner, "_job", lambda *arguments: made.append(make(*arguments)) or made[-1])
    monkeypatch.setattr(scip_anytime, "tune", lambda *given, **options: tune(*given, **options, max_runs=8))
    return made


def test_each_night_tunes_on_productions_solutions_of_earlier_days_only(tmp_path, jobs):
    for number in range(6):
        ten_days.by_day(small_plan(number), today := FIRST_DAY + datetime.timedelta(number), tmp_path, 9)
        if number >= 4:
            del jobs[:]
            ten_days.by_night(today, tmp_path, 9, "2m")
    starts = [(label, job.instance.name) for job in jobs if job.warm_start for label in job.warm_start.labels]
    assert starts and all(label < min(name, "2027-01-08") for label, name in starts)
    assert any("hire[t0,2027-01-05]" in job.warm_start.names for job in jobs[:3] if job.warm_start)
    assert (tmp_path / "current").resolve().name == "night-2027-01-09"


def test_tune_has_no_warm_start_from_solutions_with_other_names(tmp_path, jobs, caplog, small_auctions):
    (tmp_path / "kept").mkdir()
    (tmp_path / "kept/monday.sol").write_text("stranger 1\n")
    scip_anytime.tune(small_auctions, schedule=True, initial=[tmp_path / "kept"], time_limit=1, out=tmp_path / "out")
    assert "has names such as 'stranger', and the model such as" in caplog.text
    assert not any("monday" in job.warm_start.labels for job in jobs if job.warm_start)
