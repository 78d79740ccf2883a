"""A real Dask scheduler and workers on 127.0.0.1, each in a process of its own."""

import contextlib
import json
import subprocess
import sys

from tests.helpers import ROOT, wait_for


class Cluster:
    def __init__(self, folder):
        self._folder, self._processes = folder, []

    def _start(self, *arguments, prelude=""):
        program = f"{prelude}\nfrom dask.__main__ import main\nmain()"
        command = [sys.executable, "-c", program, *map(str, arguments), "--host", "127.0.0.1", "--no-dashboard"]
        command += ["--dashboard-address", "127.0.0.1:0"]
        self._processes.append(subprocess.Popen(command, cwd=ROOT, stderr=subprocess.DEVNULL))
        return self._processes[-1]

    def __enter__(self):
        file = self._folder / "scheduler.json"
        self.scheduler = self._start("scheduler", "--port", 0, "--scheduler-file", file)

        def address():
            with contextlib.suppress(OSError, ValueError):
                return json.loads(file.read_text())["address"]

        self.address = wait_for(address)
        return self

    def add_worker(self, prelude=""):
        """`prelude` is code for the worker to run first."""
        return self._start(
            "worker", self.address, "--nthreads", 1, "--no-nanny", "--local-directory", self._folder, prelude=prelude
        )

    def end_workers(self):
        while len(self._processes) > 1:
            (worker := self._processes.pop()).kill()
            worker.wait()

    def __exit__(self, *exception):
        self.end_workers()
        self.scheduler.kill()
        self.scheduler.wait()
