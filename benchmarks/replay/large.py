"""The candidates' runs on large models of MIPLIB. Each model stands for a family, whose instances differ by luck."""

import functools
import gzip
import json
import random
from pathlib import Path
from typing import Any

from benchmarks.candidates import CANDIDATES, MIXES
from benchmarks.replay.collect import recorded_runs
from benchmarks.replay.effects import differences
from scip_anytime.plan import Settings
from scip_anytime.scoring.objectives import Scale, primal_integral
from scip_anytime.scoring.outcome import Notes, Outcome, Status
from scip_anytime.search.fast.constants import STEP

_FILE = Path(__file__).parent.parent / "data/large-runs.json.gz"
SECONDS = 20
_UNSOLVED = ("sing326", "unitcal_7")  # neither the defaults nor a light tree finds a solution in three times as long
_LUCK = 0.2  # the deviation of the log of a run's pace


def collect(folder: Path, out: Path) -> None:
    files = [each for each in sorted(folder.iterdir()) if not each.name.startswith(_UNSOLVED)]
    stored = recorded_runs(files, {mix: CANDIDATES[mix] for mix in MIXES["large"]}, SECONDS, out)
    by_model: dict[str, dict[str, Any]] = {}
    for label, own in stored.items():
        for run in own["runs"]:
            by_model.setdefault(run.pop("instance"), {})[label] = run
    _FILE.write_bytes(gzip.compress(json.dumps(by_model).encode(), mtime=0))


@functools.cache
def _stored() -> Any:
    return json.loads(gzip.decompress(_FILE.read_bytes()))


def models() -> list[str]:
    return list(_stored())


def replayable_models() -> list[str]:
    """On the others no run got past its root LP to a solution, so the stored runs cannot show which is best."""

    def is_informative(run: Any) -> bool:
        return bool(run["profile"] and run["bounds"][1:] and run["profile"][-1][0] > run["bounds"][1][0])

    return [name for name, runs in _stored().items() if any(map(is_informative, runs.values()))]


class LargeModel:
    """A solver for the simulated clock. Any settings get the nearest candidate's run, which finds nothing later."""

    time_limit = 300.0

    def __init__(self, name: str) -> None:
        self._runs = _stored()[name]
        self._scale = Scale.of((run["profile"] for run in self._runs.values()), "max", STEP * SECONDS)

    def nearest(self, settings: Settings) -> str:
        """The defaults were not run. Of all candidates, SCIP's emphasis on feasibility behaves most like them."""
        distances = {label: len(differences(settings, CANDIDATES[label])) for label in self._runs}
        return min(distances, key=distances.__getitem__) if settings else "feasibility"

    def primal_integral(self, label: str) -> float:
        """The run is the start of a long one, so its last gap counts on, as in the search."""
        return primal_integral(self._runs[label]["profile"], self._scale)

    def solve(self, settings: Settings, block: Any) -> Outcome:
        run = self._runs[self.nearest(settings)]
        pace = random.Random(f"{sorted(settings.items())}{block}").lognormvariate(0, _LUCK)
        profile, bounds = (tuple((pace * t, value) for t, value in run[each]) for each in ("profile", "bounds"))
        notes: Notes = {
            "root": run["root"] and pace * run["root"],
            "phases": run["phases"],
            "activity": run["activity"],
        }
        return Outcome(Status.TIME_LIMIT, profile, self.time_limit, notes=notes, bounds=bounds)
