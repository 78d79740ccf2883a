"""Stores from a release, from the future, damaged, and on a disk that fails."""

import contextlib
import errno
import fcntl
import json
import os
import shutil
import sqlite3

import pytest

import scip_anytime
from scip_anytime.errors import Error
from scip_anytime.files import write_file
from scip_anytime.scip.catalogue import scip_version
from scip_anytime.scoring.outcome import Outcome, Status
from scip_anytime.stages import plan_from_flat
from scip_anytime.study.record import Study
from scip_anytime.study.store import Store, StoredRun
from tests.helpers import ROOT, refusal, stored_runs

FORMAT_1, FORMAT_2, FORMAT_3 = (ROOT / f"tests/fixtures/format-{number}" for number in (1, 2, 3))


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "out").mkdir()
    shutil.copy(FORMAT_1 / "runs.sqlite", tmp_path / "out")
    return tmp_path / "out"


def migrate(folder):
    with Store(folder, write=True) as store:
        study = Study.stored_in(store)
        Study.begin(store, study.work, study.provenance)


@pytest.fixture
def migrated(folder):
    migrate(folder)
    return folder


def execute(folder, statement):
    with contextlib.closing(sqlite3.connect(folder / "runs.sqlite")) as db, db:
        db.execute(statement)


@pytest.mark.parametrize(("fixture", "format"), [("folder", 1), ("migrated", 4)])
def test_a_store_of_format_1_opens_whole(request, fixture, format, no_figures):
    folder = request.getfixturevalue(fixture)
    expected = json.loads((FORMAT_1 / "expected.json").read_text())
    summary = scip_anytime.rebuild_report(folder).summary
    assert (summary["runs"], summary["test"]["runs"]) == (expected["runs"], expected["test_runs"])
    assert summary["statistics"]["hv"]["means"] == pytest.approx(expected["hv"])
    assert json.loads(scip_anytime.export(folder, format="json")) == expected["settings"]
    with Store(folder) as store:
        assert (store.format, len(store.best_configs())) == (format, 3)


@pytest.mark.parametrize(
    "released",
    sorted(each.parent for each in (*FORMAT_2.glob("*/runs.sqlite"), *FORMAT_3.glob("*/runs.sqlite"))),
    ids=lambda folder: f"{folder.parent.name}-{folder.name}",
)
def test_a_store_of_a_later_release_opens_whole(released, tmp_path, no_figures):
    shutil.copy(released / "runs.sqlite", tmp_path)
    expected, before = json.loads((released / "expected.json").read_text()), stored_runs(tmp_path)
    for _ in ("as it is", "migrated"):
        summary = scip_anytime.rebuild_report(tmp_path).summary
        assert summary["runs"] == expected["runs"]
        assert summary["statistics"].get("mip_gap", {}).get("means", {}) == pytest.approx(expected["mip_gap"])
        exported = scip_anytime.export(tmp_path, format="json").replace(str(tmp_path), released.name)
        assert json.loads(exported) == plan_from_flat(expected["settings"]).flat()
        assert {key.split(": ")[-1] for key in expected["settings"] if "/" in key} <= {
            key.split(": ")[-1] for key in json.loads(exported)
        }
        if "explanation" in expected:
            assert {name: summary["explanation"][name] for name in expected["explanation"]} == expected["explanation"]
            assert json.loads(scip_anytime.export(tmp_path, format="json", short=True)) == expected["short"]
        assert stored_runs(tmp_path) == before
        migrate(tmp_path)


def test_a_released_schedule_is_extended_with_its_solutions(tmp_path, no_figures):
    if scip_version() != "SCIP 10.0.2":
        pytest.skip("the store's runs are from another version of SCIP")
    shutil.copy(FORMAT_3 / "schedule/runs.sqlite", tmp_path)
    before = stored_runs(tmp_path)
    result = scip_anytime.tune(FORMAT_3 / "days", schedule=True, time_limit=0.4, max_runs=26, out=tmp_path)
    assert (result.summary["runs"], result.recommended) == (26, True)
    assert stored_runs(tmp_path)[: len(before)] == before
    for released in (FORMAT_3 / "schedule/solutions").iterdir():
        assert (tmp_path / "solutions" / released.name).read_text() == released.read_text()


def test_a_released_schedule_file_keeps_its_meaning():
    told = []
    scip_anytime.solve(FORMAT_3 / "days/day0.lp", FORMAT_3 / "schedule", on_solution=lambda s: told.append(s) or True)
    assert [(each.source, each.objective) for each in told] == [("warm start", 625)]


@pytest.mark.parametrize(
    ("released", "objective"),
    [
        (FORMAT_1, "hv"),
        *((each / kind, "hv-cut") for each in (FORMAT_2, FORMAT_3) for kind in ("finished", "interrupted")),
    ],
)
def test_a_released_search_can_be_extended(released, objective, tmp_path, no_figures):
    if scip_version() != "SCIP 10.0.2":
        pytest.skip("the store's runs are from another version of SCIP")
    shutil.copy(released / "runs.sqlite", tmp_path)
    before = stored_runs(tmp_path)
    runs = len(stored_runs(tmp_path, "search")) + 5
    options = {"space": FORMAT_1 / "space.toml", "time_limit": 0.5, "max_runs": runs, "out": tmp_path}
    summary = scip_anytime.tune(FORMAT_1 / "auction.lp", **options).summary
    assert (summary["runs"], summary["objective"]) == (runs, objective)
    assert stored_runs(tmp_path)[: len(before)] == before


def cut_in_half(folder):
    os.truncate(folder / "runs.sqlite", (folder / "runs.sqlite").stat().st_size // 2)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda folder: execute(folder, "PRAGMA user_version = 5"), "from a newer scip-anytime"),
        (lambda folder: execute(folder, "PRAGMA application_id = 0"), "not a store of scip-anytime"),
        (lambda folder: (folder / "runs.sqlite").write_text("Some notes.\n" * 20), "damaged"),
        (cut_in_half, "damaged"),
        (lambda folder: execute(folder, "UPDATE facts SET value = replace(value, 'SCIP 10', 'SCIP 7')"), "was SCIP 7"),
    ],
)
def test_a_store_that_cannot_be_used_is_left_alone(folder, spoil, cause):
    spoil(folder)
    content = (folder / "runs.sqlite").read_bytes()
    assert cause in refusal("tune", FORMAT_1 / "auction.lp", "--out", folder)
    assert (folder / "runs.sqlite").read_bytes() == content
    assert not (folder / "best.set").exists()


def test_results_whose_store_is_gone_are_not_overwritten(tmp_path):
    (tmp_path / "best.set").write_text("lp/pricing = s")
    assert "holds best.set, but no stored runs" in refusal("tune", FORMAT_1 / "auction.lp", "--out", tmp_path)
    assert (tmp_path / "best.set").read_text() == "lp/pricing = s"


def test_a_full_disk_keeps_what_is_stored(folder, migrated):
    before = stored_runs(folder)
    with Store(folder, write=True) as store:
        store._db.execute("PRAGMA max_page_count = 1")
        with pytest.raises(Error, match="Is the disk full"), store.transaction():
            store.add_run("search", StoredRun(1, "i", 0, Outcome(Status.CRASH, detail="x" * 10**6)))
    assert stored_runs(folder) == before


def test_a_long_reader_is_named_as_the_cause(folder, migrated, monkeypatch):
    monkeypatch.setattr("scip_anytime.study.store._PATIENCE", 0.05)
    with Store(folder, write=True) as store, contextlib.closing(sqlite3.connect(folder / "runs.sqlite")) as reader:
        rows = reader.execute("SELECT * FROM runs")
        with pytest.raises(Error, match="Another program holds it"), store.transaction():
            store.add_best_config(1, 0)
        rows.close()


def test_a_file_system_without_locks(folder, migrated, monkeypatch):
    def no_locks(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(fcntl, "lockf", no_locks)
    with contextlib.closing(sqlite3.connect(folder / "runs.sqlite")) as other:
        other.execute("BEGIN EXCLUSIVE")  # to SQLite, a failing lock looks just like this
        with Store(folder, write=True) as store, store.transaction():
            store.add_best_config(1, 99)
    with Store(folder) as store:
        assert store.best_configs()[-1] == (1, 99, None)


def test_a_full_disk_keeps_the_old_settings_file(tmp_path, monkeypatch):
    def half_written(path, content):
        path.write_text("ne")
        raise OSError(errno.ENOSPC, "No space left on device")

    (tmp_path / "best.set").write_text("old")
    monkeypatch.setattr(type(tmp_path), "write_bytes", half_written)
    with pytest.raises(Error, match="No space left"):
        write_file(tmp_path / "best.set", "new")
    assert {each.name: each.read_text() for each in tmp_path.iterdir()} == {"best.set": "old"}
