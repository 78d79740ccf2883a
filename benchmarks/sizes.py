"""A large model, many small ones, and a file that unpacks to gigabytes."""

import gzip
import os
import random
import resource
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import click

import scip_anytime
from benchmarks.common import print_setting, scratch
from scip_anytime.scip.model_files import clean_copy


def write_cover(file: Path, rows: int, columns: int, seed: int) -> None:
    rng = random.Random(seed)
    with file.open("w") as text:
        text.write("Minimize\n" + "".join(f" + {rng.randint(1, 99)} x{each}\n" for each in range(columns)) + "st\n")
        for row in range(rows):
            text.write(f" c{row}: {' + '.join(f'x{each}' for each in rng.sample(range(columns), 10))} >= 1\n")
        text.write("Binaries\n" + "".join(f" x{each}\n" for each in range(columns)) + "End\n")


def command(*arguments: object) -> subprocess.Popen[str]:
    words = [sys.executable, "-m", "scip_anytime", *map(str, arguments)]
    return subprocess.Popen(words, stderr=subprocess.PIPE, stdout=subprocess.DEVNULL, text=True)


def cost_of_the_scan(file: Path) -> tuple[float, float]:
    """Seconds, and the megabytes that it adds. Call it in a new process."""
    before, start = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, time.process_time()
    clean_copy(file, file.parent).file.unlink()
    return time.process_time() - start, (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before) / 1024


@click.group()
def main() -> None:
    print_setting()


@main.command()
@click.option("--seconds", default=300)
def large(seconds: int) -> None:
    with scratch() as folder:
        write_cover(file := folder / "large.lp", 570_000, 100_000, 0)
        summary = scip_anytime.tune(file, time_limit=2, max_time=seconds, out=folder / "out").summary
        print(f"{file.stat().st_size / 1e6:.0f} MB: {summary['runs']} runs, solving {summary['utilisation']:.0%}")


@main.command()
def scan() -> None:
    """Our own reading of the large model, and of one that is ten times its size."""
    with scratch() as folder, ProcessPoolExecutor(1, max_tasks_per_child=1) as processes:
        for times in (1, 10):
            write_cover(file := folder / "large.lp", times * 570_000, times * 100_000, 0)
            seconds, megabytes = processes.submit(cost_of_the_scan, file).result()
            print(f"{file.stat().st_size / 1e6:.0f} MB: {seconds:.1f} s, {megabytes:.0f} MB of memory", flush=True)


@main.command()
@click.option("--count", default=2000)
def many(count: int) -> None:
    with scratch() as folder:
        (models := folder / "models").mkdir()
        for seed in range(count):
            write_cover(models / f"{seed}.lp", 60, 60, seed)
        for what in ("start", "resume"):
            start = time.monotonic()
            with command("tune", models, "--time-limit", 2, "--out", folder / "out") as tuner:
                assert tuner.stderr
                lines = ((time.monotonic() - start, line) for line in tuner.stderr)
                first, searching = next(lines)[0], next(at for at, line in lines if line.startswith("Searching"))
                tuner.terminate()
                tuner.stderr.read()
            print(f"{count} instances, {what}: the first line after {first:.1f} s, searching after {searching:.1f} s")


@main.command()
def packed() -> None:
    with scratch() as folder:
        for name, arguments in (("bomb.lp.gz", ["run"]), ("bomb.csv.gz", ["score", "--time-limit", 1])):
            (folder / name).write_bytes(gzip.compress(b"\n" * (16 << 20)) * 256)
            start, process = time.monotonic(), command(*arguments, folder / name)
            megabytes = os.wait4(process.pid, 0)[2].ru_maxrss / 1024
            assert process.stderr
            print(f"{time.monotonic() - start:.1f} s, {megabytes:.0f} MB: {process.stderr.read().strip()}")


if __name__ == "__main__":
    main()
