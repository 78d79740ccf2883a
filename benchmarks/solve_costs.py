"""What `solve` costs beside `optimize()`: memory and the time around its limit on a large model, and its first call."""

import contextlib
import statistics
import subprocess
import sys
import time
from pathlib import Path

import click
import psutil

from benchmarks.common import print_setting

_READ = "import pyscipopt; model = pyscipopt.Model(); model.hideOutput(); model.readProblem({file!r})"
_OPTIMIZE = _READ + "; model.setParam('limits/time', {limit}); model.optimize()"
_SOLVE = _READ + "; from scip_anytime import solve; solve(model, time_limit={limit})"
_SMALL = str(min((Path(__file__).parent.parent / "instances/train").iterdir()))


def measured(code: str, file: str, limit: float, pause: float = 0.25) -> tuple[float, float]:
    """Wall seconds, and the peak megabytes of the process and its children. Pages that they share count once."""
    start, peak = time.monotonic(), 0
    with psutil.Popen([sys.executable, "-c", code.format(file=file, limit=limit)]) as process:
        while True:
            with contextlib.suppress(psutil.Error):
                peak = max(peak, sum(each.memory_full_info().pss for each in (process, *process.children(True))))
            with contextlib.suppress(psutil.TimeoutExpired):
                if status := process.wait(pause):
                    raise subprocess.CalledProcessError(status, code)
                return time.monotonic() - start, peak / 2**20


def seconds_to_return(code: str, file: str, limit: float) -> float:
    """From the call on, on one core that it shares with a busy loop."""
    reading, _, call = code.rpartition("; ")
    timed = f"{reading}; import time; start = time.monotonic(); {call}; print(time.monotonic() - start)"
    python = ["taskset", "-c", "0", sys.executable, "-c"]
    with subprocess.Popen([*python, "while True: pass"]) as loop:
        try:
            return float(subprocess.check_output([*python, timed.format(file=file, limit=limit)]))
        finally:
            loop.kill()


def print_costs(large: Path) -> None:
    for name, code in (("optimize()", _OPTIMIZE), ("solve", _SOLVE)):
        first = statistics.median(measured(code, _SMALL, 0.01, pause=9)[0] for _ in range(5))
        print(f"{name}: a whole process, with 10 ms on an auction, takes {first:.2f} s", flush=True)
    for name, code in (("optimize()", _OPTIMIZE), ("solve", _SOLVE)):
        print(f"{name}, with a limit of 5 s, returns after {seconds_to_return(code, str(large), 5):.1f} s", flush=True)
    for name, code in (("optimize()", _OPTIMIZE), ("solve", _SOLVE)):
        seconds, megabytes = measured(code, str(large), 60)
        print(f"{name}, with a limit of 60 s: {seconds:.1f} s and {megabytes:.0f} MB", flush=True)


@click.command()
@click.argument("large", type=Path)
def main(large: Path) -> None:
    print_setting()
    print_costs(large)


if __name__ == "__main__":
    main()
