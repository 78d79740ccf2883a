"""What the winner of a search is tested on. None of it ever steers the search."""

import logging
import math
import random
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from scip_anytime.errors import counted, listing
from scip_anytime.runs.target import Instance
from scip_anytime.search.history import Block
from scip_anytime.solvers.protocol import Solver
from scip_anytime.study.instances import find_files, with_twins_numbered
from scip_anytime.study.record import SplitKind

log = logging.getLogger(__name__)

_FEWEST_TO_SPLIT = 6
_HELD_SHARE, _MOST_HELD = 0.2, 50
_FEWEST_BLOCKS = 10
_MOST_TIME = 0.25
_SCHEDULES_TIME = 1 / 3
_MARGIN = 1.1


@dataclass(frozen=True)
class Split:
    training: Sequence[Instance]
    test: Sequence[Instance]
    kind: SplitKind

    @classmethod
    def of(cls, instances: Sequence[Instance], test: Sequence[Instance], seed: int) -> "Split":
        if test:
            return cls(instances, test, "given")
        digests = sorted({instance.digest for instance in instances})
        if len(digests) < _FEWEST_TO_SPLIT:
            return cls(instances, instances, "fresh-seeds")
        count = min(max(round(_HELD_SHARE * len(digests)), 2), _MOST_HELD)
        held = set(random.Random(seed).sample(digests, count))
        return cls(
            [i for i in instances if i.digest not in held], [i for i in instances if i.digest in held], "held-back"
        )

    @property
    def seeds(self) -> int:
        return math.ceil(_FEWEST_BLOCKS / len(self.test))

    @property
    def blocks(self) -> list[Block]:
        return [Block(instance.key, seed) for seed in range(self.seeds) for instance in self.test]

    def __str__(self) -> str:
        more = f"{len(self.test):,} more {'is' if len(self.test) == 1 else 'are'}"
        tests = {
            "given": f"{more} for the test",
            "held-back": f"{more} held back for the test",
            "fresh-seeds": "that is too few to hold any back, so the test uses fresh seeds",
        }
        return f"{counted(len(self.training), 'instance')}; {tests[self.kind]}"

    def reserve(self, max_seconds: float, run_seconds: float, workers: int, is_schedule: bool) -> float:
        """The part of the wall time that the test needs. A test set that was given comes on top."""
        if self.kind == "given" or math.isinf(max_seconds):
            return 0.0

        def time_for(blocks: int) -> float:
            return math.ceil(2 * blocks / workers) * _MARGIN * run_seconds + 0.5

        if is_schedule:
            return min(time_for(len(self.blocks)), _SCHEDULES_TIME * max_seconds)
        affordable = max(_MOST_TIME * max_seconds, min(time_for(2), max_seconds / 2))
        return min(time_for(len(self.blocks)), affordable)

    def affordable_horizon(self, max_seconds: float, workers: int, cores: int) -> float:
        """For how long a schedule's test can follow each run. All the runs on one block have so many `cores`."""
        return _SCHEDULES_TIME * max_seconds / _MARGIN / math.ceil(cores * len(self.blocks) / max(workers, 1))


def load_split(
    solver: Solver, training: list[Path], test: list[Path], load: Callable[[list[Path]], list[Instance]], seed: int
) -> Split:
    training_files = find_files(training, solver.is_instance)
    test_files = find_files(test, solver.is_instance) if test else []
    loaded = load(list(dict.fromkeys(training_files + test_files)))
    by_source = {instance.source: instance for instance in loaded}
    training_set, test_set = (with_twins_numbered(map(by_source.__getitem__, f)) for f in (training_files, test_files))
    split = Split.of(training_set, test_set, seed)
    digests = {instance.digest for instance in split.training}
    if split.kind == "given" and (shared := [i.name for i in split.test if i.digest in digests]):
        log.warning("In both the training and the test set, which flatters the result: %s", listing(shared))
    return split
