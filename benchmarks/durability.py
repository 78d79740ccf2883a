"""What it costs that a stored run survives a power cut."""

import statistics
import time

from benchmarks.common import print_setting, scratch
from scip_anytime.scoring.outcome import Outcome, Status
from scip_anytime.study.store import Store, StoredRun

if __name__ == "__main__":
    print_setting()
    outcome = Outcome(Status.TIME_LIMIT, tuple((step / 7, 1000 / (step + 1)) for step in range(20)), 5)
    seconds: dict[str, list[float]] = {"NORMAL": [], "FULL": []}
    with scratch() as folder, Store(folder, write=True) as store:
        for seed in range(600):
            level = list(seconds)[seed % 2]
            store._db.execute(f"PRAGMA synchronous = {level}")
            start = time.perf_counter()
            with store.transaction():
                store.add_run("search", StoredRun(1, "instance", seed, outcome))
            seconds[level].append(time.perf_counter() - start)
    for level, each in seconds.items():
        print(f"synchronous = {level}: a median of {1000 * statistics.median(each):.2f} ms to store a run")
