"""The SLURM example of docs/clusters.md on a cluster of one node, with one job cancelled midway.

It needs root, Debian's slurmctld, slurmd, slurm-client and munge, and dask-jobqueue. So that nothing listens beyond
this machine, give it a network of its own. SLURM resolves no name while 127.0.0.1 is the only address.

    unshare --net --uts sh -c 'ip link set lo up && ip address add 127.0.0.2/8 dev lo && hostname localhost &&
        python -m benchmarks.slurm'
"""

import contextlib
import json
import os
import re
import socket
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from benchmarks.common import print_setting, scratch
from tests.helpers import ROOT, stored_runs, wait_for

# The node claims room for two of the example's jobs, so a third is waiting when one is cancelled.
CONFIGURATION = """\
ClusterName=test
SlurmctldHost=localhost
SlurmUser=root
AuthInfo=socket={folder}/munge.socket
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
ProctrackType=proctrack/linuxproc
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SlurmdParameters=config_overrides
MpiDefault=none
ReturnToService=2
NodeName=localhost CPUs=2 RealMemory=140000
PartitionName=all Nodes=ALL Default=YES State=UP
"""
SMALLER = {"cores=16": "cores=1", '"8h"': '"60s"', "instances/train": str(ROOT / "instances/train")}


def ask(*command: str) -> list[str]:
    return subprocess.run(command, capture_output=True, text=True).stdout.split()


@contextlib.contextmanager
def cluster(folder: Path) -> Iterator[None]:
    (folder / "slurm.conf").write_text(CONFIGURATION.format(folder=folder))
    (key := folder / "munge.key").write_bytes(os.urandom(64))
    key.chmod(0o600)
    os.environ["SLURM_CONF"] = str(folder / "slurm.conf")
    files = (
        f"--{name}={folder}/munge.{name.partition('-')[0]}" for name in ("socket", "key-file", "pid-file", "seed-file")
    )
    with contextlib.ExitStack() as stack:
        log = stack.enter_context((folder / "daemons.log").open("w"))
        for command in (["munged", "--foreground", "--force", *files], ["slurmctld", "-D"], ["slurmd", "-D"]):
            stack.callback(stack.enter_context(subprocess.Popen(command, stdout=log, stderr=log)).terminate)
            wait_for((folder / "munge.socket").exists, 10)
        stack.callback(ask, "scancel", "--partition=all")
        try:
            wait_for(lambda: ask("sinfo", "--noheader", "--format=%T") == ["idle"], 30)
        except AssertionError:
            sys.exit(f"The cluster did not start:\n{(folder / 'daemons.log').read_text()}")
        yield


def example() -> str:
    (code,) = re.findall(r"```python\n(from dask_jobqueue.*?)```", (ROOT / "docs/clusters.md").read_text(), re.DOTALL)
    for theirs, ours in SMALLER.items():
        code = code.replace(theirs, ours)
    return code


def main() -> None:
    if socket.gethostname() != "localhost":
        sys.exit(__doc__)
    print_setting()
    with scratch() as folder, cluster(folder), subprocess.Popen([sys.executable, "-c", example()], cwd=folder) as tuner:
        print(*ask("sinfo", "--version"))
        out = folder / "runs/big"
        try:
            before = wait_for(lambda: len(runs := stored_runs(out)) >= 8 and runs, 180)
            running = ask("squeue", "--noheader", "--states=R", "--format=%i")
            ask("scancel", running[0])
            wait_for(lambda: set(ask("squeue", "--noheader", "--states=R", "--format=%i")) - set(running))
            status, runs = tuner.wait(300), stored_runs(out)
        finally:
            tuner.kill()
        summary = json.loads((out / "summary.json").read_text())
    print(f"cancelled one of {len(running)} jobs after {len(before)} runs; exit status {status}")
    print(f"{len(runs)} runs, {summary['failed_runs']} failed; the earlier ones kept: {runs[: len(before)] == before}")
    sys.exit(bool(status or summary["failed_runs"] or runs[: len(before)] != before))


if __name__ == "__main__":
    main()
