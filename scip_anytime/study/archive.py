"""The solution archive: the best solution of each training instance, from which runs get their warm starts."""

import functools
import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import islice

import numpy as np
from natsort import natsort_key, natsorted

from scip_anytime.archive import MOST_IN_A_WARM_START, STAMPED, ArchivedSolution, WarmStart
from scip_anytime.runs.target import Instance
from scip_anytime.scip.names import places_of
from scip_anytime.scoring.claims import Referee
from scip_anytime.scoring.outcome import Outcome, sign
from scip_anytime.study.record import Study

_BROUGHT = "brought/"  # the key of a solution that the user has brought is this and its name
_FEWEST_TO_COMPARE = 3
_FAR_BEYOND_CHANCE = 0.2  # Fleiss's kappa. Families whose data are drawn afresh are near 0


class Archive:
    def __init__(self, study: Study) -> None:
        self._study, self._store = study, study.store
        self._entries = study.store.solution_index()
        self.unwritten = set(self._entries)
        """The keys of those whose files beside the schedule may be out of date."""
        self._read = functools.lru_cache(2 * MOST_IN_A_WARM_START)(self._store.solution)

    def __len__(self) -> int:
        return len(self._entries)

    def __getitem__(self, key: str) -> ArchivedSolution:
        return replace(self._entries[key], values=self._read(key))

    def name_of(self, key: str) -> str:
        return self._entries[key].name

    def cost_to_beat(self, instance: Instance) -> float:
        entry = self._entries.get(instance.key)
        return math.inf if entry is None or math.isnan(entry.objective) else sign(instance.sense) * entry.objective

    def offer(self, instance: Instance, outcome: Outcome) -> None:
        """Keep the run's best solution, unless the tolerances were loose, or the .solu file rules it out."""
        known = self._study.work.training_instances[instance.key].known
        best = outcome.best
        if best is None or outcome.is_loose or sign(instance.sense) * best.objective >= self.cost_to_beat(instance):
            return
        if not Referee(instance.sense, known, constant=instance.constant).judged(outcome).failed:
            values = {instance.true_names.get(name, name): v for name, v in best.values.items()}
            self._add(
                instance.key, ArchivedSolution(instance.name, values, instance.key, best.objective, instance.dated)
            )

    def bring(self, solutions: Iterable[ArchivedSolution]) -> None:
        """Those of test instances stay out, so that the result has never seen them."""
        work = self._study.work
        tested = [(each.name, key) for key, each in work.test_instances.items() if key not in work.training_instances]
        fresh = (kept for kept in solutions if not any(kept.is_of(*each) for each in tested))
        for kept in islice(fresh, MOST_IN_A_WARM_START):
            key = kept.key if kept.key in work.training_instances else _BROUGHT + kept.name
            if key not in self._entries:
                self._add(key, kept)

    def _add(self, key: str, kept: ArchivedSolution) -> None:
        with self._store.transaction():
            self._store.set_solution(key, kept)
        self._entries[key] = replace(kept, values={})
        self.unwritten.add(key)
        self._read.cache_clear()

    def latest(self) -> Iterator[str]:
        """The keys, the most recent first. A solution that the user brought gives way to ours for the same instance."""
        own = {entry.name for key, entry in self._entries.items() if not key.startswith(_BROUGHT)}
        keys = (key for key, entry in self._entries.items() if not (key.startswith(_BROUGHT) and entry.name in own))
        return iter(sorted(keys, key=lambda key: (self._entries[key].dated, self._entries[key].name), reverse=True))

    def warm_start_for(self, instance: Instance | None) -> WarmStart:
        """From the solutions of the other instances, never from its own; and in a series, never from a later one's."""
        work, keys = self._study.work, list(self.latest())
        if instance:
            keys = [key for key in keys if not self._entries[key].is_of(instance.name, instance.key)]
        if instance and work.split == "latest":
            earlier = natsorted((key for key in keys if self._is_before(key, instance)), key=self.name_of, reverse=True)
            keys = sorted(earlier, key=lambda key: self.name_of(key).startswith(STAMPED))
        return WarmStart.of([self[key] for key in keys[:MOST_IN_A_WARM_START]])

    def _is_before(self, key: str, instance: Instance) -> bool:
        """By their names. A file that `solve` has named, and that is no instance's of this study, goes by its time."""
        entry = self._entries[key]
        if entry.name.startswith(STAMPED):
            return entry.dated < instance.dated
        return bool(natsort_key(entry.name) < natsort_key(instance.name))

    def agreement_beyond_chance(self) -> float:
        """Fleiss's kappa: 0 if the solutions have only their share of each value in common, and 1 if they are equal."""
        table = self.warm_start_for(None)
        # Solutions that a user has brought may spell the names in another way, and have the continuous variables too.
        names = list(self._read(next(self.latest()))) if len(self) else []
        values = table.aligned(places_of(table.names, names), len(names))
        values = values[:, (values == values.round()).all(axis=0)]
        if len(values) < _FEWEST_TO_COMPARE or not values.size:
            return 0.0
        chance = np.sum((np.unique(values, return_counts=True)[1] / values.size) ** 2)
        seen = np.mean([np.mean(row == values[:place]) for place, row in enumerate(values) if place])
        return float((seen - chance) / (1 - chance)) if chance < 1 else 0.0

    def agrees(self) -> bool:
        return self.agreement_beyond_chance() > _FAR_BEYOND_CHANCE
