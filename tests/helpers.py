import contextlib
import json
import re
import sqlite3
import subprocess
import sys
import time
from pathlib import Path

import psutil
from click.testing import CliRunner

from scip_anytime.cli.main import main
from scip_anytime.runs.target import Instance
from scip_anytime.space.sampling import anywhere

ROOT = Path(__file__).parent.parent
SHARED = ROOT.parent / "shared"
KNAPSACK = """\
\\ The optimum is 23, with a and b. Café.
Maximize
 value: 10 a + 13 b + 7 c + 8 d
Subject To
 weight: 3 a + 4 b + 2 c + 3 d <= 7
Binary
 a b c d
End
"""


def cli(*arguments):
    return CliRunner().invoke(main, [str(argument) for argument in arguments], catch_exceptions=False)


def run_json(*arguments):
    result = cli("run", *arguments, "--json")
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)


def refusal(*arguments):
    """The message of a command that must refuse its input."""
    result = cli(*arguments)
    assert result.exit_code == 2, result.output
    assert result.stdout == ""
    message = re.sub(r"^(\w+ instances: [\d,]+ of [\d,]+\n)+", "", result.stderr)  # a slow machine shows progress
    assert message.startswith("Error: "), message
    return message


@contextlib.contextmanager
def started(*arguments, **options):
    command = [sys.executable, "-m", "scip_anytime", *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **options) as process:
        try:
            yield process
        finally:
            process.kill()


def instance(file, sense="max"):
    return Instance(file.stem, file, file, file.stem, sense)


def random_configuration(space, rng, share=1.0):
    """Resets the values that break a rule, as hundreds of them would never all hold by chance."""
    assigned = {p.name: anywhere(p, rng) for p in space if p.coarse or rng.random() < share}
    while not space.allows(assigned):
        values = space.active_values(assigned)
        broken = [rule.names for rule in space.forbidden if rule.holds(values)]
        broken += [(low, high) for low, high in space.ordered if values.get(low, -1) > values.get(high, -1) >= 0]
        assigned |= {name: space.defaults[name] for names in broken for name in names}
    return space.configuration(assigned)


def wait_for(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)
    return found


def solver_children(pid=None):
    """The processes that workers have forked, once they are well into solving."""
    solvers = []
    for process in psutil.Process(pid).children(recursive=True):
        with contextlib.suppress(psutil.Error):
            is_forked = all("worker_process" in " ".join(each.cmdline()) for each in (process, process.parent()))
            if is_forked and process.cpu_times().user > 0.2:
                solvers.append(process)
    return solvers


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def stored_runs(folder, phase=None):
    """(id, phase, configuration, instance, seed, status, profile), straight from the file."""
    if not (folder / "runs.sqlite").exists():
        return []
    query = "SELECT id, phase, configuration, instance, seed, status, profile FROM runs ORDER BY id"
    with contextlib.closing(sqlite3.connect(folder / "runs.sqlite", timeout=30)) as db:
        try:
            return [row for row in db.execute(query) if phase in (None, row[1])]
        except sqlite3.OperationalError:
            return []  # the tables are not there yet
