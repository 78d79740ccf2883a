"""Schedules: in runs, on the user's own Model, and as code."""

import os
import re
import shutil
import subprocess

import pytest

import scip_anytime
from scip_anytime.scip import portfolio
from scip_anytime.scip.catalogue import quiet_model
from scip_anytime.scip.setfile import read_settings
from scip_anytime.scip.spaces import built_in_space
from scip_anytime.solve import plans
from scip_anytime.targets.scip.solver import Scip
from tests.helpers import ROOT, refusal, run_json
from tests.solve import models

SCIP = os.environ.get("SCIP_PROGRAM") or shutil.which("scip")


@pytest.fixture(scope="module")
def auction(tmp_path_factory):
    return scip_anytime.generate_regions(tmp_path_factory.mktemp("middling"), goods=49, bids=150, seed=2)[0]


@pytest.fixture(scope="module")
def optimum(auction):
    model = loaded(auction)
    model.optimize()
    return model.getObjVal()


@pytest.fixture
def schedule(tmp_path):
    """Its opening alone would search for hours."""
    (tmp_path / "blind.set").write_text("lp/solvefreq = -1\npresolving/maxrounds = 0\n")
    (tmp_path / "empty.set").write_text("")
    stages = '[[stage]]\nsettings = "blind.set"\nseconds = 0.2\n[[stage]]\nsettings = "empty.set"\n'
    (tmp_path / "schedule.toml").write_text(stages)
    return tmp_path / "schedule.toml"


def loaded(file):
    model = quiet_model()
    model.readProblem(str(file))
    return model


def exported(schedule, format):
    return Scip().write(Scip().read_plan(schedule), format, ["A heading."], 60)


def test_time_and_solutions_go_on_across_stages(auction, optimum, schedule):
    result = run_json(auction, "--config", schedule, "--time-limit", 60)
    times, values = zip(*result["profile"], strict=True)
    assert (result["status"], values[-1]) == ("optimal", pytest.approx(optimum))
    assert result["seconds"] > 0.2 and times[-1] <= result["seconds"]


def test_a_hand_over_in_the_middle_of_a_node_claims_no_bound(hard_auction, schedule):
    (schedule.parent / "blind.set").write_text("presolving/maxrounds = 0\n")
    result = scip_anytime.run(hard_auction, config=schedule, time_limit=1)
    assert not result.failed
    assert result.bounds[-1][1] > 1.01 * result.profile[-1][1]


def test_a_proof_in_the_opening_ends_the_run(knapsack, schedule):
    schedule.write_text(schedule.read_text().replace("0.2", "50"))
    result = run_json(knapsack, "--config", schedule)
    assert (result["status"], result["profile"][-1][1]) == ("optimal", 23)
    assert result["seconds"] < 50


def test_solve_leaves_the_model_its_solution_and_its_parameters(auction, optimum, schedule):
    model = loaded(auction)
    model.setParam("presolving/maxrounds", 2)
    before = model.getParams()
    assert scip_anytime.solve(model, schedule, time_limit=60) is model
    assert (model.getStatus(), model.getObjVal()) == ("optimal", pytest.approx(optimum))
    changed = dict(before.items() - model.getParams().items())
    assert changed.keys() <= {"propagating/genvbounds/timingmask"}  # SCIP's doing
    assert scip_anytime.solve(loaded(auction)).getObjVal() == pytest.approx(optimum)


def test_the_users_own_settings_hold_in_every_stage(auction, schedule):
    model = loaded(auction)
    model.setParam("lp/solvefreq", -1)
    assert scip_anytime.solve(model, schedule, time_limit=0.5).getStatus() == "timelimit"
    assert model.getNLPIterations() == 0


def test_the_python_export_needs_only_pyscipopt(auction, optimum, schedule):
    code, names = exported(schedule, "python"), {}
    assert "scip_anytime" not in code
    exec(code, names)
    assert names["solve"](loaded(auction)).getObjVal() == pytest.approx(optimum)


def test_the_python_export_respects_what_is_set_on_the_model(schedule, capfd):
    (schedule.parent / "blind.set").write_text("misc/usesymmetry = 0\n")
    exec(exported(schedule, "python"), names := {})
    (model := models.endless()).setParam("limits/time", 0.4)
    model.setObjlimit(1e5)
    names["solve"](model)
    assert (model.getStatus(), model.getObjlimit(), model.getParam("limits/time")) == ("timelimit", 1e5, 0.4)
    assert model.getNSols() and model.getParam("misc/usesymmetry")
    (plain := models.with_lazy_constraints(models.knapsacks(0))).optimize()
    lazy = models.with_lazy_constraints(models.knapsacks(0))
    for model, optimum in ((lazy, plain.getObjVal()), (models.with_a_pricer(), 6), (models.with_benders(), 16)):
        assert names["solve"](model).getObjVal() == pytest.approx(optimum)
    assert capfd.readouterr() == ("", "")


@pytest.mark.skipif(not SCIP, reason="needs the program scip")
def test_the_batch_export_runs_in_scips_shell(auction, optimum, schedule, tmp_path):
    (tmp_path / "batch").write_text(exported(schedule, "scip-batch"))
    output = subprocess.check_output([SCIP, "-c", f"read {auction}", "-b", tmp_path / "batch"], text=True)
    assert re.findall(r"SCIP Status.*\[(.*)\]", output) == ["time limit reached", "optimal solution found"]
    assert float(re.search(r"objective value: *(\S+)", output)[1]) == pytest.approx(optimum)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("seconds = 0.2\n", "", "seconds"),
        ("0.2", "-1", "seconds"),
        ("blind", "lost", "lost.set: no such file"),
        ("blind.set", "", "schedule.toml: stage 1: it needs settings"),
        ('"empty.set"', '"empty.set"\nimprove = true', "the last stage"),
    ],
)
def test_a_bad_schedule_is_refused(knapsack, schedule, old, new, cause):
    schedule.write_text(schedule.read_text().replace(old, new))
    assert cause in refusal("run", knapsack, "--config", schedule)


def test_tune_writes_a_schedule_and_resumes(hard_auction, tmp_path, no_figures):
    options = {"schedule": True, "time_limit": "1h", "max_time": 6, "out": tmp_path}
    result = scip_anytime.tune(hard_auction, **options)
    assert result.settings_file == tmp_path / "schedule.toml"
    assert Scip().read_plan(result.settings_file).flat() == result.settings
    assert result.summary["test"]["horizon"] < 60
    assert scip_anytime.tune(hard_auction, **options).settings == result.settings


def test_the_built_in_plan_has_no_seconds_and_its_opening_is_a_plain_file():
    plan = plans.on_cores(plans.built_in_plan(), 8)
    assert not [stage for stages in plan.cores for stage in stages if stage.seconds]
    assert read_settings(ROOT / "params/anytime-opening.set") == plan.opening.settings


def test_the_portfolio_fits_the_space_and_survives_a_missing_parameter(monkeypatch):
    space = built_in_space("anytime")
    assert all(
        dict(space.nearest(member).settings).keys() == Scip().changes(member).keys() for member in portfolio.members()
    )
    monkeypatch.setattr(portfolio, "learned", lambda: {"members": {"old": {"gone/away": 1, "lp/pricing": "d"}}})
    assert portfolio.members() == [{"lp/pricing": "d"}]
