"""The runs of the portfolio's candidates on large models of MIPLIB."""

import gzip
import json
from pathlib import Path
from typing import Any

from benchmarks.candidates import CANDIDATES, MIXES
from benchmarks.replay.collect import recorded_runs
from scip_anytime.scoring.objectives import Scale, primal_integral
from scip_anytime.search.fast.constants import STEP

_FILE = Path(__file__).parent / "data/large-runs.json.gz"
SECONDS = 20
_UNSOLVED = ("sing326", "unitcal_7")  # neither the defaults nor a light tree finds a solution in three times as long


def collect(folder: Path, out: Path) -> None:
    files = [each for each in sorted(folder.iterdir()) if not each.name.startswith(_UNSOLVED)]
    stored = recorded_runs(files, {mix: CANDIDATES[mix] for mix in MIXES["large"]}, SECONDS, out)
    by_model: dict[str, dict[str, Any]] = {}
    for label, own in stored.items():
        for run in own["runs"]:
            by_model.setdefault(run.pop("instance"), {})[label] = run
    _FILE.write_bytes(gzip.compress(json.dumps(by_model).encode(), mtime=0))


def primal_integrals() -> list[dict[str, float]]:
    """For each model, by candidate. A run is the start of a long one, so its last gap counts on, as in the search."""
    integrals = []
    for runs in json.loads(gzip.decompress(_FILE.read_bytes())).values():
        scale = Scale.of((run["profile"] for run in runs.values()), "max", STEP * SECONDS)
        integrals.append({label: primal_integral(run["profile"], scale) for label, run in runs.items()})
    return integrals
