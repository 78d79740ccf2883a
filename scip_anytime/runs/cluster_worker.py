"""What runs on a Dask worker: it keeps the instances, and hands each job to a worker process of ours."""

import dataclasses
import os
import threading
import time
import zlib
from pathlib import Path
from typing import Any

from distributed import get_worker

from scip_anytime.runs.target import WORKER_LOST, Job, Target
from scip_anytime.runs.worker import Worker
from scip_anytime.scoring.outcome import Outcome

_idle: dict[str, list[Worker]] = {}
_lock = threading.Lock()


def speed() -> float:
    """Rounds of a fixed piece of work in a CPU second. The best of several, since noise only ever slows it."""
    work = bytes(index * index % 251 for index in range(200_000))
    seconds = []
    for _ in range(15):
        start = time.thread_time()
        zlib.compress(work)
        sorted(work[:50_000])
        seconds.append(time.thread_time() - start)
    return 1 / max(min(seconds), 1e-6)


def _place(dask_worker: Any, digest: str, file_name: str) -> Path:
    return Path(dask_worker.local_directory, "scip-anytime", digest, file_name)


def keep_instance(digest: str, file_name: str, packed: bytes, dask_worker: Any) -> None:
    file = _place(dask_worker, digest, file_name)
    file.parent.mkdir(parents=True, exist_ok=True)
    draft = file.with_name(f".{os.getpid()}.draft")
    draft.write_bytes(zlib.decompress(packed))
    draft.replace(file)


def run_job(pool_id: str, key: str, target: Target, job: Job) -> Outcome:
    dask_worker = get_worker()
    file = _place(dask_worker, job.instance.digest, job.instance.file.name)
    if not file.exists():
        return WORKER_LOST  # a new worker has the address of an old one
    with _lock:
        idle = _idle.setdefault(pool_id, [])
        worker = idle.pop() if idle else Worker(target)
    try:
        worker.submit(dataclasses.replace(job, instance=dataclasses.replace(job.instance, file=file)))
        while not (outcome := worker.collect(timeout=0.2)):
            # Dask cannot stop a running task, but marks it when its client cancels it or dies.
            task = dask_worker.state.tasks.get(key)
            if task is None or task.state == "cancelled" or dask_worker.status.name.startswith("clos"):
                worker.close()
                return WORKER_LOST
    except BaseException:
        worker.close()
        raise
    with _lock:
        idle.append(worker)
    return outcome


def release(pool_id: str) -> None:
    with _lock:
        for worker in _idle.pop(pool_id, []):
            worker.close()
