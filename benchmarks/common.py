"""What the benchmarks share."""

import contextlib
import tempfile
from collections.abc import Iterator
from pathlib import Path

from scip_anytime.runs.target import Instance
from scip_anytime.study.instances import find_files
from scip_anytime.study.record import provenance
from scip_anytime.targets.scip.solver import Scip


def print_setting() -> None:
    facts = provenance(Scip().versions())
    print(facts.machine, "|", ", ".join(f"{name} {version}" for name, version in facts.versions.items()))


@contextlib.contextmanager
def scratch() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="scip-anytime-benchmark-") as folder:
        yield Path(folder)


def load_instances(path: Path, folder: Path) -> list[Instance]:
    solver = Scip()
    return solver.instances(find_files([path], solver.is_instance), folder, workers=2)
