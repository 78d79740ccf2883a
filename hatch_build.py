"""Compiles scip_anytime/kernel. The compiler is the package ziglang, so that pip alone can build it.

`python hatch_build.py` compiles it again after a change to its C files.
"""

import platform
import subprocess
import sys
import sysconfig
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

KERNEL = Path(__file__).parent / "scip_anytime/kernel"
_FLAGS = ("-std=c11", "-O3", "-shared", "-fPIC", "-s", "-Wall", "-Wextra", "-mcpu=baseline")


def compile_the_kernel() -> str:
    """Returns the wheel's tag for the platform. The library has no tie to a version of Python."""
    target, tag = [], sysconfig.get_platform().replace("-", "_").replace(".", "_")
    if platform.libc_ver()[0] == "glibc":  # an old one, so that the wheel runs on other machines too
        target, tag = ["-target", f"{platform.machine()}-linux-gnu.2.17"], f"manylinux_2_17_{platform.machine()}"
    files = [*sorted(KERNEL.glob("*.c")), "-o", KERNEL / "compiled.so", "-lm"]
    subprocess.run([sys.executable, "-m", "ziglang", "cc", *_FLAGS, *target, *files], check=True)
    return tag


class KernelHook(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        build_data["tag"], build_data["pure_python"] = f"py3-none-{compile_the_kernel()}", False
        build_data["artifacts"].append("scip_anytime/kernel/compiled.so")


if __name__ == "__main__":
    compile_the_kernel()
