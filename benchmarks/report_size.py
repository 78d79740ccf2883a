"""Time, memory and page size of `score`, at the paper's size and at ten times that."""

import os
import random
import subprocess
import sys
import time
from pathlib import Path

from benchmarks.common import print_setting, scratch

POINTS = 15  # about what SCIP finds on an auction


def write_profiles(file: Path, instances: int) -> None:
    rng = random.Random(0)
    with file.open("w") as text:
        text.write("config,instance,seed,time,objective\n")
        for number in range(instances):
            for index, label in enumerate(("default", "anytime", "quality", "time")):
                times = sorted(300 * 10 ** -rng.uniform(0, 3 + index / 3) for _ in range(POINTS))
                gaps = sorted((10 ** -rng.uniform(0, 4) for _ in range(POINTS)), reverse=True)
                text.writelines(
                    f"{label},auction-{number},0,{t:.4f},{13000 * (1 - g):.3f}\n"
                    for t, g in zip(times, gaps, strict=True)
                )


def measure(instances: int, folder: Path) -> None:
    profiles, out = folder / f"{instances}.csv", folder / str(instances)
    write_profiles(profiles, instances)
    command = [
        sys.executable,
        "-m",
        "scip_anytime",
        "score",
        profiles,
        "--time-limit",
        "300",
        "--sense",
        "max",
        "--out",
        out,
    ]
    start = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        usage = os.wait4(process.pid, 0)[2]
    megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    page = (out / "report.html").stat().st_size / 2**20
    print(f"4 × {instances:,}: {time.perf_counter() - start:.1f} s, {megabytes:.0f} MB, page {page:.1f} MB")


if __name__ == "__main__":
    print_setting()
    with scratch() as folder:
        for size in (1000, 10_000):
            measure(size, folder)
