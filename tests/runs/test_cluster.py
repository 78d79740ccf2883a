import contextlib
import socket

import distributed
import psutil
import pytest

import scip_anytime
from scip_anytime.plan import Plan
from scip_anytime.runs.cluster import ClusterPool
from scip_anytime.runs.target import Job
from scip_anytime.scoring.objectives import Cap, Scale
from scip_anytime.scoring.outcome import Status
from scip_anytime.targets.scip.run import ScipTarget
from tests.clusters import Cluster
from tests.helpers import instance, is_gone, refusal, solver_children, started, stored_runs, wait_for

pytestmark = pytest.mark.xdist_group("cluster")


@pytest.fixture(scope="module")
def scheduler(tmp_path_factory):
    with Cluster(tmp_path_factory.mktemp("dask")) as cluster:
        yield cluster


@pytest.fixture
def cluster(scheduler):
    """All tests share its scheduler, and each has its own workers."""
    yield scheduler
    scheduler.end_workers()


def test_a_killed_workers_run_is_done_again_by_a_late_one(cluster, hard_auction, tmp_path):
    first = cluster.add_worker()
    options = ["--config", "default", "--seeds", 2, "--time-limit", 1, "--out", tmp_path]
    with started("evaluate", hard_auction, *options, "--scheduler", cluster.address) as evaluation:
        (solver,) = wait_for(lambda: solver_children(first.pid))
        first.kill()
        wait_for(lambda: is_gone(solver))
        cluster.add_worker()
        _, errors = evaluation.communicate(timeout=120)
    assert evaluation.returncode == 0, errors
    assert sorted(run[4] for run in stored_runs(tmp_path)) == [0, 1]
    assert {run[5] for run in stored_runs(tmp_path)} <= {"timelimit", "overrun"}


def test_no_solver_outlives_a_killed_tuner(cluster, hard_auction, tmp_path):
    worker = cluster.add_worker()
    with started("tune", hard_auction, "--method", "ifrace", "--scheduler", cluster.address, "--out", tmp_path):
        (solver,) = wait_for(lambda: solver_children(worker.pid))
    wait_for(lambda: is_gone(solver), 30)


def test_a_cluster_stops_runs_early_and_does_without_odd_or_paused_workers(
    cluster, hard_auction, knapsack, tmp_path, caplog, no_figures
):
    def pause(dask_worker):
        dask_worker.memory_manager.memory_pause_fraction = False  # or it would go on at its next look at the memory
        dask_worker.status = distributed.core.Status.paused

    cluster.add_worker()
    cluster.add_worker("import scip_anytime.runs.cluster_worker as w; w.speed = lambda: 1.0")
    cluster.add_worker("import scip_anytime.targets.scip.run as s; s.scip_version = lambda: 'SCIP 7.0.0'")
    (other_code := tmp_path / "other/scip_anytime").mkdir(parents=True)
    (other_code / "__init__.py").write_text(f"__version__ = {scip_anytime.__version__!r}")
    cluster.add_worker(f"import sys; sys.path.insert(0, {str(other_code.parent)!r})")
    with distributed.Client(cluster.address) as client:
        client.wait_for_workers(4)
        with contextlib.closing(ClusterPool(ScipTarget(), client, None)) as pool:
            wait_for(lambda: not pool.wait(0.1) and pool.size == 2 and caplog.text.count("Refused") == 2)
            client.run(pause, workers=[next(each for each, m in pool._members.items() if m.speed)])
            wait_for(lambda: not pool.wait(0.1) and pool.size == 1)
            hopeless = Cap("primal-integral", Scale("max", 60, 1e9, 0, 1e9), loss=0.2)
            pool.submit(0, Job(instance(hard_auction), Plan(), 0, 60, cap=hopeless))
            assert wait_for(lambda: pool.wait(0.1))[0][1].status == Status.STOPPED
        result = scip_anytime.tune(knapsack, time_limit=1, max_runs=6, scheduler=client, out=tmp_path / "out")
        assert client.status == "running"
    assert (result.summary["runs"], result.summary["failed_runs"]) == (6, 0)
    assert "Refused the worker" in caplog.text
    assert "SCIP 7.0.0" in caplog.text
    assert "times as fast as others" in caplog.text


def test_a_lost_scheduler_is_a_message_and_the_study_goes_on_without_it(hard_auction, tmp_path, no_figures):
    with Cluster(tmp_path) as cluster:
        options = ["--time-limit", 0.2, "--max-runs", 500, "--scheduler", cluster.address, "--out", tmp_path / "out"]
        cluster.add_worker()
        with started("tune", hard_auction, *options) as tuner:
            wait_for(lambda: stored_runs(tmp_path / "out"))
            cluster.scheduler.kill()
            _, errors = tuner.communicate(timeout=60)
    assert tuner.returncode == 1
    assert "Error: lost the scheduler" in errors
    assert scip_anytime.retest(tmp_path / "out", seeds=1, scheduler="local").summary["test"]["runs"]


def test_an_adaptive_cluster_starts_and_a_failed_upload_is_tried_again(knapsack, tmp_path, no_figures, monkeypatch):
    options = {"n_workers": 0, "threads_per_worker": 1, "processes": False, "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(host="127.0.0.1", protocol="tcp://", **options) as local,
        distributed.Client(local) as client,
    ):
        local.adapt(minimum=0, maximum=1, interval="100ms", wait_count=1000)
        failures, run = [OSError("a hiccup")], client.run

        def unreliable(*arguments, **options):
            if failures:
                raise failures.pop()
            return run(*arguments, **options)

        monkeypatch.setattr(client, "run", unreliable)
        assert scip_anytime.evaluate(knapsack, "default", scheduler=client, out=tmp_path / "a").summary["runs"] == 1
        failures += [OSError("the disk is full")] * 3
        with pytest.raises(scip_anytime.Error, match=r"cannot take an instance.*the disk is full"):
            scip_anytime.evaluate(knapsack, "default", scheduler=client, out=tmp_path / "b")


def test_an_unreachable_scheduler(knapsack, tmp_path):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        assert "cannot reach a Dask scheduler" in refusal(
            "tune", knapsack, "--scheduler", address, "--out", tmp_path / "out"
        )
    assert not (tmp_path / "out").exists()


def test_no_port_is_opened_by_default(hard_auction, tmp_path):
    with started("tune", hard_auction, "--method", "ifrace", "--workers", 1, "--out", tmp_path) as tuner:
        wait_for(lambda: solver_children(tuner.pid))
        family = [psutil.Process(tuner.pid), *psutil.Process(tuner.pid).children(recursive=True)]
        assert [connection for process in family for connection in process.net_connections("inet")] == []
