"""No output destroys anything."""

import gzip
import os
import shutil
import stat
from concurrent.futures import ThreadPoolExecutor

import pytest

import scip_anytime
from scip_anytime import InputError
from scip_anytime.scip.solution_files import read_solution
from tests.helpers import ROOT, refusal
from tests.solving.models import knapsacks


@pytest.fixture
def none(tmp_path):
    (tmp_path / "none.lp").write_text("min\n x\nst\n x >= 3\n x <= 1\nend\n")
    return tmp_path / "none.lp"


def contents(folder):
    return {each: each.read_bytes() for each in folder.rglob("*") if each.is_file()}


def test_yesterdays_plan_outlasts_any_number_of_days_without_one(knapsack, none, tmp_path):
    scip_anytime.solve(knapsack, solution=(plan := tmp_path / "plan.sol"))
    plan.chmod(0o600)
    for _ in range(2):
        scip_anytime.solve(none, solution=plan)
        assert (plan.exists(), read_solution(tmp_path / "plan.previous.sol")[1]) == (False, 23)
    scip_anytime.solve(knapsack, solution=plan)
    assert [stat.S_IMODE(each.stat().st_mode) for each in tmp_path.glob("plan*")] == [0o600] * 2


@pytest.mark.parametrize("option", ["solution", "log"])
@pytest.mark.parametrize("name", ["orders.csv", "my.set", "knapsack.lp", "app.log", "start.mst", "alias.sol"])
def test_an_input_or_a_file_of_another_kind_is_refused_before_any_work(knapsack, tmp_path, option, name):
    files = {"orders.csv": "a,1\n", "my.set": "lp/pricing = d\n", "app.log": "started 1\n", "start.mst": "a 1\n"}
    for each, text in files.items():
        (tmp_path / each).write_text(text)
    (tmp_path / "alias.sol").symlink_to(knapsack)
    before, start = contents(tmp_path), tmp_path / "start.mst"
    if (option, name) == ("solution", "start.mst"):  # one place for both is the daily loop
        return
    for model in (knapsack, knapsacks(0)):
        if not (name == "alias.sol" and model is not knapsack):
            with pytest.raises(InputError, match="would overwrite"):
                scip_anytime.solve(model, tmp_path / "my.set", start=start, **{option: tmp_path / name})
    assert contents(tmp_path) == before


def test_a_start_in_the_folder_is_kept(knapsack, none, tmp_path):
    scip_anytime.solve(knapsack, solution=tmp_path / "kept/monday.sol")
    scip_anytime.solve(none, start=tmp_path / "kept", solution=tmp_path / "kept/monday.sol")
    assert [read_solution(each)[1] for each in (tmp_path / "kept").iterdir()] == [23]
    scip_anytime.solve(knapsack, solution=tmp_path / "kept/monday.sol")
    with pytest.raises(InputError, match="also uses"):
        scip_anytime.solve(knapsack, start=tmp_path / "kept/monday.previous.sol", solution=tmp_path / "kept/monday.sol")


@pytest.mark.parametrize("link", [os.symlink, os.link])
@pytest.mark.parametrize(("option", "mark"), [("solution", "objective value: 23"), ("log", "SCIP Status")])
def test_a_link_stays_a_link(knapsack, tmp_path, option, mark, link):
    (target := tmp_path / "target").touch()
    link(target, name := tmp_path / "link.txt")
    for _ in range(2):
        scip_anytime.solve(knapsack, **{option: name})
        assert name.samefile(target) and target.read_text().count(mark) == 1


@pytest.mark.parametrize(("option", "mark"), [("solution", "objective value: 23"), ("log", "SCIP Status")])
def test_a_pipe_gets_it_once(knapsack, tmp_path, option, mark):
    reader, writer = os.pipe()
    os.mkfifo(named := tmp_path / "pipe")
    scip_anytime.solve(knapsack, **{option: f"/dev/fd/{writer}"})
    os.close(writer)
    with os.fdopen(reader) as pipe:
        assert pipe.read().count(mark) == 1
    with ThreadPoolExecutor() as threads:
        read = threads.submit(named.read_text)
        scip_anytime.run(knapsack, log=named) if option == "log" else scip_anytime.solve(knapsack, solution=named)
        assert (read.result().count(mark) > 0, named.is_fifo()) == (True, True)


def test_a_name_that_says_gzip_gets_gzip(knapsack, tmp_path):
    for _ in range(2):
        scip_anytime.solve(knapsack, solution=tmp_path / "out.sol.gz", log=tmp_path / "scip.log.gz")
    for name in ("out.sol.gz", "out.previous.sol.gz", "scip.log.gz"):
        assert b"23" in gzip.decompress((tmp_path / name).read_bytes())


def test_the_users_own_log_goes_on_afterwards(tmp_path):
    (model := knapsacks(0)).setLogfile(str(tmp_path / "own.log"))
    scip_anytime.solve(model, log=tmp_path / "ours.log")
    model.printStatistics()
    model.setLogfile(None)
    assert "Total Time" in (tmp_path / "own.log").read_text()
    assert "Total Time" not in (tmp_path / "ours.log").read_text()


def test_whether_a_new_name_is_a_folder_does_not_depend_on_the_start(knapsack, tmp_path):
    scip_anytime.solve(knapsack, solution=tmp_path / "kept")
    assert [read_solution(each)[1] for each in (tmp_path / "kept").iterdir()] == [23]


def test_an_export_destroys_neither_the_study_nor_a_file_of_the_users(tmp_path):
    study = shutil.copytree(ROOT / "tests/fixtures/format-3/finished", tmp_path / "study")
    (tmp_path / "notes.txt").write_text("mine")
    (tmp_path / "main.py").write_text("mine")
    before = contents(tmp_path)
    for name in ("study/runs.sqlite", "notes.txt", "main.py"):
        assert "would overwrite" in refusal("export", study, "--output", tmp_path / name)
    assert contents(tmp_path) == before
    code = scip_anytime.export(study, format="python", output=tmp_path / "main.py")
    assert [(tmp_path / name).read_text() for name in ("main.py", "main.previous.py")] == [code, "mine"]


def test_the_other_outputs_refuse_too(knapsack, tmp_path):
    assert "would overwrite" in refusal("run", knapsack, "--log", knapsack)
    (auction,) = scip_anytime.generate_regions(tmp_path, goods=9, bids=9)
    assert scip_anytime.generate_regions(tmp_path, goods=9, bids=9) == list(tmp_path.glob("regions*"))
    auction.write_text("mine")
    assert "would overwrite" in refusal("generate", "regions", "--goods", 9, "--bids", 9, "--out", tmp_path)
