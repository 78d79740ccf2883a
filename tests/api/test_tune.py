"""`tune` from end to end, with the real SCIP."""

import json
import os
import signal
import subprocess
import sys

import psutil
import pytest

import scip_anytime
from scip_anytime.api.options import seconds
from scip_anytime.scip.catalogue import changes_made_by
from scip_anytime.study.store import Store
from tests.helpers import cli, is_gone, refusal, solver_children, started, stored_runs, wait_for


def loaded_by_scip(file):
    return changes_made_by(lambda model: model.readParams(str(file)))


@pytest.mark.parametrize("method", ["fast", "ifrace"])
def test_tunes_exports_and_extends(method, small_auctions, tmp_path, no_figures, short_test):
    (tmp_path / "base.set").write_text("lp/pricing = d fix\nseparating/maxroundsroot = -1\nlimits/time = 1")
    out = tmp_path / "out"
    command = [
        "tune",
        small_auctions,
        "--method",
        method,
        "--time-limit",
        1,
        "--base-settings",
        tmp_path / "base.set",
        "--out",
        out,
    ]
    result = cli(*command, "--max-runs", 20)
    assert result.exit_code == 0, result.output
    assert "fresh seeds" in result.stderr
    summary = json.loads((out / "summary.json").read_text())
    assert (summary["runs"], summary["method"]) == (20, method)
    assert summary["objective"] == "hv-cut"
    assert "lp/pricing = d fix" in (out / "best.set").read_text()
    assert (out / "best.set").read_text().startswith(f"# {summary['verdict'][0]}"[:60])
    settings = loaded_by_scip(out / "best.set")
    assert settings["lp/pricing"] == "d"
    assert not any(name.startswith(("limits/", "randomization/")) for name in settings)
    assert json.loads(cli("export", out, "--format", "json").stdout) == settings
    assert cli("export", out).stdout == (out / "best.set").read_text()
    assert "--rank must be from 1" in refusal("export", out, "--rank", 99)
    assert not {run[4] for run in stored_runs(out, "search")} & {run[4] for run in stored_runs(out, "test")}

    with Store(out) as store:
        assert not any("separating/maxroundsroot" in dict(each.settings) for each in store.configurations().values())
    evaluation = scip_anytime.evaluate(small_auctions, [out], out=tmp_path / "again")
    assert "out was tuned on 3 of these 3 instances" in " ".join(evaluation.verdict)

    before = stored_runs(out)
    cli(*command, "--max-runs", 20)
    assert stored_runs(out) == before
    cli(*command, "--max-runs", 30)
    assert stored_runs(out)[: len(before)] == before
    assert len(stored_runs(out, "search")) == 30
    assert "the space differs" in refusal(*command, "--space", "full")


def test_held_back_instances_never_steer_the_search(tmp_path, no_figures):
    scip_anytime.generate_regions(tmp_path / "in", goods=9, bids=15, count=10)
    result = scip_anytime.tune(tmp_path / "in", time_limit=1, max_runs=30, out=tmp_path / "out")
    searched, tested = ({run[3] for run in stored_runs(result.out, phase)} for phase in ("search", "test"))
    assert (2 <= len(tested) <= 5, searched & tested) == (True, set())


def test_an_initial_file_is_tried_without_its_limits(small_auctions, tmp_path, no_figures):
    (tmp_path / "start.set").write_text("limits/nodes = 1\nconflict/maxconss = 3")
    scip_anytime.tune(small_auctions, initial=[tmp_path / "start.set"], max_runs=4, time_limit=1, out=tmp_path / "out")
    with Store(tmp_path / "out") as store:
        assert {"conflict/maxconss": 3} in [each.settings for each in store.configurations().values()]


def test_warns_of_an_instance_in_both_sets(small_auctions, tmp_path, no_figures, caplog):
    (tmp_path / "copy.lp").write_bytes(next(small_auctions.iterdir()).read_bytes())
    scip_anytime.tune(small_auctions, test=tmp_path / "copy.lp", max_runs=2, time_limit=1, out=tmp_path / "out")
    assert "both the training and the test set, which flatters the result: copy" in caplog.text


@pytest.mark.parametrize(("number", "status"), [(signal.SIGINT, 130), (signal.SIGTERM, 143), (signal.SIGKILL, -9)])
def test_a_signal_leaves_no_child_and_no_half_run(hard_auction, tmp_path, number, status):
    with started(
        "tune", hard_auction, "--method", "ifrace", "--workers", 1, "--out", tmp_path, process_group=0
    ) as tuner:
        wait_for(lambda: solver_children(tuner.pid))
        family = psutil.Process(tuner.pid).children(recursive=True)
        assert "in use by another" in refusal("tune", hard_auction, "--out", tmp_path)
        os.killpg(tuner.pid, number)
        _, errors = tuner.communicate(timeout=60)
    assert tuner.returncode == status
    assert errors.startswith("Tuning for one hour")
    assert ("repeat the command with --out" in errors) == (number != signal.SIGKILL)
    assert "Traceback" not in errors
    wait_for(lambda: all(map(is_gone, family)), 20)
    assert stored_runs(tmp_path) == []
    assert loaded_by_scip(tmp_path / "best.set") == {}
    report = cli("report", tmp_path).stdout
    assert report.startswith("Keep the defaults for now: the search has not finished")
    assert "No run found" not in report


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--test", "nowhere"], "nowhere: no such file or folder"),
        (["--max-time", "soon"], "--max-time must be a time"),
        (["--time-limit", "0"], "--time-limit must be above zero"),
        (["--memory-limit", "nan"], "--memory-limit must be above zero"),
        (["--workers", "0"], "--workers must be above zero"),
        (["--at", "400"], "after the time limit"),
        (["--space", "everything"], "no built-in space"),
        (["--initial", "emphasis:fesibility"], "did you mean feasibility"),
        (["--solu", "nowhere.solu"], "nowhere.solu: no such file"),
        (["--target", "solver"], "needs --space"),
    ],
)
def test_bad_input_is_refused_before_anything_is_made(knapsack, tmp_path, options, cause):
    assert cause in refusal("tune", knapsack, *options, "--out", tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_durations():
    assert [seconds(text, "") for text in ("90", "90s", "10m", "2H", "1h 30m", ".5")] == [90, 90, 600, 7200, 5400, 0.5]


def test_help_and_workers_import_nothing_heavy():
    program = "import sys, scip_anytime.cli.main, scip_anytime.runs.supervisor; print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True).stdout.split()
    assert not {"pandas", "scipy", "matplotlib", "pyscipopt", "distributed"} & set(modules)
    assert all(getattr(scip_anytime, name) for name in scip_anytime.__all__)
