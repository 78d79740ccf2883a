"""What the winner of a search is tested on. None of it ever steers the search."""

import logging
import math
import os
import random
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from natsort import natsorted

from scip_anytime.errors import InputError, counted, listing
from scip_anytime.runs.target import Instance
from scip_anytime.search.history import Block
from scip_anytime.study.instances import find_files, with_twins_numbered
from scip_anytime.study.record import SplitKind, Study
from scip_anytime.targets.protocol import Solver

log = logging.getLogger(__name__)

_FEWEST_TO_SPLIT = 6
_HELD_SHARE, _FEWEST_HELD, _MOST_HELD = 0.2, 2, 50
_FEWEST_IN_A_GROUP = 3  # a smaller one needs all that it has for training
_FEWEST_BLOCKS = 10
_MOST_TIME = 0.25
_TIME_FOR_SHORT_RUNS = 1 / 3
_MARGIN = 1.1


@dataclass(frozen=True)
class Past:
    """What this study, and those that it starts from, have done with instances. They are given by `content_of`."""

    trained: frozenset[str] = frozenset()
    held: frozenset[str] = frozenset()
    seeds: int = 1


def content_of(key: str) -> str:
    """An instance's key, less what tells it from others with the same content."""
    return key.partition("-")[0]


def past_of(folder: Path, origins: Sequence[Path]) -> Past:
    """`folder` is the study's own, and `origins` are those that it starts from."""
    trained, held, seeds = set[str](), set[str](), 1
    for each in (folder, *origins):
        if study := Study.peek(each):
            work = study.work
            trained.update(map(content_of, work.training_instances), work.trained_before)
            if each is folder:
                held, seeds = set(map(content_of, work.test_instances if work.split == "held-back" else ())), work.seeds
    return Past(frozenset(trained), frozenset(held), seeds)


def _held_back(instances: Sequence[Instance], seed: int, past: Past) -> set[str]:
    """Each instance draws its lot from its own content, so that another file changes nothing for it."""
    groups = {content_of(each.key): each.group for each in instances}
    lots = {content: random.Random(f"{seed}/{content}").random() for content in groups}
    free = sorted(lots.keys() - past.trained - past.held, key=lots.__getitem__)
    held = lots.keys() & past.held
    most = min(_MOST_HELD, len(lots) // 2)
    held.update([each for each in free if lots[each] < _HELD_SHARE][: max(most - len(held), 0)])
    for group, size in Counter(groups.values()).items():
        members = [each for each in groups if groups[each] == group]
        if size >= _FEWEST_IN_A_GROUP and held.isdisjoint(members):
            held.update([each for each in free if groups[each] == group][:1])
        elif held.issuperset(members) and not past.held.issuperset(members):
            held.remove(max(set(members) - past.held, key=lots.__getitem__))
    held.update([each for each in free if each not in held][: max(_FEWEST_HELD - len(held), 0)])
    return held if past.held or (len(lots) >= _FEWEST_TO_SPLIT and len(held) >= _FEWEST_HELD) else set()


def _time_for(blocks: int, run_seconds: float, workers: int) -> float:
    return math.ceil(2 * blocks / max(workers, 1)) * _MARGIN * run_seconds + 0.5


@dataclass(frozen=True)
class Split:
    training: Sequence[Instance]
    test: Sequence[Instance]
    kind: SplitKind
    fewest_seeds: int = 1

    @classmethod
    def of(cls, instances: Sequence[Instance], test: Sequence[Instance], seed: int, past: Past) -> "Split":
        if test:
            return cls(instances, test, "given", past.seeds)
        if not (held := _held_back(instances, seed, past)):
            return cls(instances, instances, "fresh-seeds", past.seeds)
        training, test = ([i for i in instances if (content_of(i.key) in held) == side] for side in (False, True))
        return cls(training, test, "held-back", past.seeds if past.held else 1)

    @classmethod
    def of_a_series(cls, instances: Sequence[Instance], count: int, past: Past) -> "Split":
        """The test moves on with the latest. Those that it leaves behind are trained on."""
        if count >= len(instances):
            raise InputError(f"--test-latest {count} leaves none of {counted(len(instances), 'instance')} to train on")
        ordered = natsorted(instances, key=lambda each: each.name)
        training, latest = ordered[:-count], ordered[-count:]
        seen = past.trained | {content_of(each.key) for each in training}
        if stale := [each.name for each in latest if content_of(each.key) in seen]:
            raise InputError(f"--test-latest {count} would test on what has been trained on: {listing(stale)}")
        return cls(training, latest, "latest")

    @property
    def seeds(self) -> int:
        return max(math.ceil(_FEWEST_BLOCKS / len(self.test)), self.fewest_seeds)

    @property
    def blocks(self) -> list[Block]:
        return [Block(instance.key, seed) for seed in range(self.seeds) for instance in self.test]

    def __str__(self) -> str:
        more = f"{len(self.test):,} more {'is' if len(self.test) == 1 else 'are'}"
        tests = {
            "given": f"{more} for the test",
            "held-back": f"{more} held back for the test",
            "latest": f"the latest {more} for the test",
            "fresh-seeds": "that is too few to hold any back, so the test uses fresh seeds",
        }
        return f"{counted(len(self.training), 'instance')}; {tests[self.kind]}"

    def affords_whole_runs(self, max_seconds: float, run_seconds: float, workers: int) -> bool:
        """Whether half of the time would let the test see one pair of runs to their end."""
        return self.kind == "given" or _time_for(1, run_seconds, workers) <= max_seconds / 2

    def reserve(self, max_seconds: float, run_seconds: float, workers: int, is_schedule: bool) -> float:
        """The part of the wall time that the test needs. A test set that was given comes on top."""
        if self.kind == "given" or math.isinf(max_seconds):
            return 0.0
        for_all, for_two = (_time_for(blocks, run_seconds, workers) for blocks in (len(self.blocks), 2))
        if is_schedule or not self.affords_whole_runs(max_seconds, run_seconds, workers):
            return min(for_all, _TIME_FOR_SHORT_RUNS * max_seconds)
        return min(for_all, max(_MOST_TIME * max_seconds, min(for_two, max_seconds / 2)))

    def affordable_cutoff_time(self, max_seconds: float, workers: int, cores: int) -> float:
        """For how long a test in short runs can follow each. All the runs on one block have so many `cores`."""
        return _TIME_FOR_SHORT_RUNS * max_seconds / _MARGIN / math.ceil(cores * len(self.blocks) / max(workers, 1))


def load_split(
    solver: Solver,
    training: list[Path],
    test: list[Path],
    load: Callable[[list[Path]], list[Instance]],
    seed: int,
    past: Past,
    latest: int | None = None,
) -> Split:
    if latest is not None and (test or latest < 1):
        raise InputError("--test-latest needs a number above zero, and takes the place of --test")
    training_files = find_files(training, solver.is_instance)
    test_files = find_files(test, solver.is_instance) if test else []
    by_source = {instance.source: instance for instance in load(list(dict.fromkeys(training_files + test_files)))}
    training_set, test_set = (
        with_twins_numbered(replace(by_source[file], group=group) for file, group in _grouped(files, paths))
        for files, paths in ((training_files, training), (test_files, test))
    )
    split = Split.of_a_series(training_set, latest, past) if latest else Split.of(training_set, test_set, seed, past)
    trained = past.trained | {content_of(instance.key) for instance in split.training}
    if split.kind == "given" and (shared := [i.name for i in split.test if content_of(i.key) in trained]):
        log.warning("In both the training and the test set, which flatters the result: %s", listing(shared))
    return split


def _grouped(files: list[Path], paths: list[Path]) -> Iterator[tuple[Path, str]]:
    """A file's group is the subfolder that it is in: of the one folder that was given, or of the one above them all."""
    if files:
        is_one_folder = len(paths) == 1 and paths[0].is_dir()
        root = os.path.abspath(paths[0]) if is_one_folder else os.path.commonpath([each.parent for each in files])  # noqa: PTH100
        yield from ((file, "".join(file.parent.relative_to(root).parts[:1])) for file in files)
