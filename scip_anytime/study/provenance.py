"""What it takes to repeat the work."""

import importlib.metadata
import os
import platform
import shlex
import sys
from collections.abc import Mapping
from pathlib import Path

from scip_anytime import __version__
from scip_anytime.study.record import Provenance


def provenance(solver_versions: Mapping[str, str]) -> Provenance:
    versions = {"scip-anytime": __version__, "python": platform.python_version()}
    versions |= {"moocore": importlib.metadata.version("moocore"), **solver_versions}
    program = Path(sys.argv[0])
    program_name = "scip-anytime" if "scip_anytime" in program.parts[-2:] else program.name
    command = os.fsencode(shlex.join([program_name, *sys.argv[1:]])).decode(errors="replace")
    return Provenance(versions, command, f"{_processor()}, {os.cpu_count()} cores, {platform.system()}")


def _processor() -> str:
    cpu_info = Path("/proc/cpuinfo")
    lines = cpu_info.read_text().splitlines() if cpu_info.exists() else []
    return next((line.partition(":")[2].strip() for line in lines if line.startswith("model name")), platform.machine())
