"""Little room in TMPDIR, what kills leave there, and Ctrl-C at the very start."""

import os
import resource
import signal
import subprocess
import sys

from tests.helpers import started, wait_for


def test_a_dump_that_is_cut_short_is_blamed_on_the_folder():
    def limit_files():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))

    with started("space", preexec_fn=limit_files) as process:
        errors = process.communicate()[1]
    assert (process.returncode, "set TMPDIR" in errors, "Traceback" in errors) == (1, True, False)


def test_a_later_command_removes_what_a_kill_has_left_and_nothing_in_use(hard_auction, knapsack, tmp_path):
    (temporary := tmp_path / "tmp").mkdir()
    options = {"env": os.environ | {"TMPDIR": str(temporary)}}

    def left_after_a_command():
        with started("run", knapsack, **options) as other:
            assert other.wait() == 0
        return list(temporary.glob("*/*.lp"))

    with started("run", hard_auction, **options) as process:
        (copy,) = wait_for(lambda: list(temporary.glob("*/*.lp")))
        assert left_after_a_command() == [copy]
        process.kill()
    wait_for(lambda: not left_after_a_command())


def test_ctrl_c_during_the_imports():
    code = "import sys; from scip_anytime.__main__ import start\n"
    code += "class Late:\n  def find_spec(*_): raise KeyboardInterrupt\nsys.meta_path.insert(0, Late()); start()"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (130, "Interrupted.\n")
