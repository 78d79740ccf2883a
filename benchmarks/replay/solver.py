"""A family's stored runs as a solver, which answers for any settings of the `anytime` space.

The answer is the run of the nearest stored settings on that instance. What still differs only changes its pace.
"""

import functools
import gzip
import json
import math
import random
import statistics
from pathlib import Path
from typing import Any

from benchmarks.replay.effects import Change, Move, differences, measured_moves
from scip_anytime.plan import Settings, Value
from scip_anytime.scoring.objectives import Scale, primal_integral
from scip_anytime.scoring.outcome import Outcome, Profile, Status
from scip_anytime.space.space import Configuration
from scip_anytime.space.toml_format import read_toml

STORED = Path(__file__).parent.parent / "data/replay"
_SPACE_FILE = Path(__file__).parents[2] / "params/anytime.toml"
SPACE = read_toml(_SPACE_FILE.read_text(), _SPACE_FILE)
_A_LITTLE = 0.01  # as a log ratio of primal integrals
_TIMER = 0.03  # the deviation of the log of the time that the same work takes

Pairs = tuple[tuple[str, Value], ...]


def _plugin(name: str) -> str:
    return name.rpartition("/")[0] if name.count("/") == 2 else ""


def _is_off(name: str, value: Value | None) -> bool:
    return value is not None and name in SPACE.parameters and value == SPACE.parameters[name].off


class Stored:
    def __init__(self, family: str) -> None:
        content = json.loads(gzip.decompress((STORED / f"{family}.json.gz").read_bytes()))
        self.time_limit, self._start, self._stored = content["time_limit"], content["start"], content["configurations"]
        self._members = [label for label in self._stored if label == "default" or label.startswith("member")]
        self.portfolio = [self.configuration(label) for label in self._members[1:]]
        by_instance = list(zip(*(each["runs"] for each in self._stored.values()), strict=True))
        self.instances = len(by_instance)
        self._scales = [Scale.of((run["profile"] for run in runs), "max", self.time_limit) for runs in by_instance]
        by_seed = [[math.log(each / own[0]) for each in own] for own in content["start_by_seed"]]
        self._luck = math.sqrt(statistics.fmean(map(statistics.variance, by_seed)))
        self._starts_luck = list(map(statistics.fmean, by_seed))
        moves = {label: each for label, each in self._stored.items() if label not in self._members}
        self._moves = measured_moves(moves, self._stored[self._start], self._scales, self._starts_luck)
        self._by_change = {c: move for move in sorted(self._moves, key=lambda m: -len(m.changes)) for c in move.changes}
        self._nearest = functools.lru_cache(maxsize=2000)(self._nearest_member)
        self._plan = functools.lru_cache(maxsize=2000)(self._make_plan)

    def configuration(self, label: str) -> Configuration:
        return SPACE.configuration(SPACE.as_choices(self._stored[label]["settings"]))

    def _like(self, change: Change) -> Move:
        """The stored move that made this change. For one that was never run, any that switches nothing off."""
        others = [move for move in self._moves if not move.label.endswith(" off")]
        return self._by_change.get(change) or random.Random(repr(change)).choice(others)

    def _effect(self, change: Change, run: dict[str, Any], instance: int) -> tuple[float, bool]:
        """On the log of the pace, as against the best member's value; and whether it alters the run's path."""
        (name, value), plugin = change, _plugin(change[0])
        if value == self._stored[self._start]["settings"].get(name):
            return 0.0, False
        is_known, use = change in self._by_change, run["activity"].get(plugin)
        if plugin and not use and (_is_off(name, value) or not (is_known or name.endswith(("freq", "priority")))):
            return 0.0, False
        if use and _is_off(name, value) and len(self._like(change).changes if is_known else ()) != 1:
            return (0.0, True) if use[1] else (math.log(max(1 - use[2] / run["seconds"], 0.1)), False)
        move = self._like(change)
        # A change that was never run may do harm, but only a measured one can gain.
        effect = move.effect / len(move.changes)
        return effect if is_known else max(effect, 0.0), move.alters[instance]

    def _nearest_member(self, pairs: Pairs) -> str:
        """A difference counts by its measured effect, and a little in any case."""

        def distance(member: str) -> float:
            ours, theirs = dict(pairs), self._stored[member]["settings"]
            moves = (self._by_change.get(c) for c in {*differences(ours, theirs), *differences(theirs, ours)})
            return sum(_A_LITTLE + (abs(move.effect) / len(move.changes) if move else 0) for move in moves)

        return min(self._members, key=distance)

    def _make_plan(self, pairs: Pairs, instance: int) -> tuple[dict[str, Any], float, str]:
        """The stored run, the log of the factor on its times, and a name for its path."""
        settings = dict(pairs)
        member = self._nearest(pairs)
        made = [move for move in self._moves if all(settings.get(name) == value for name, value in move.changes)]
        move = max(made, key=lambda each: abs(each.effect), default=None) if member == self._start else None
        base = self._stored[move.label if move else member]
        pace = statistics.fmean(self._starts_luck) * (member == self._start) + (move.effect - move.seen if move else 0)
        path = {change for change in move.changes if move.alters[instance]} if move else set()
        run, members_run = base["runs"][instance], self._stored[member]["runs"][instance]
        activity = dict(run["activity"])
        for name, value in differences(settings, base["settings"]):
            now = self._effect((name, value), members_run, instance)
            before = self._effect((name, base["settings"].get(name)), members_run, instance)
            pace += now[0] - before[0]
            path |= {(name, value)} if now[1] or before[1] else set()
            if _is_off(name, value):
                activity.pop(_plugin(name), None)
        return run | {"activity": activity}, pace, f"{member}{sorted(map(repr, path))}"

    def _profile(self, run: dict[str, Any], factor: float) -> Profile:
        return tuple((t * factor, value) for t, value in run["profile"] if t * factor <= self.time_limit)

    def solve(self, settings: Settings, block: Any) -> Outcome:
        pairs = tuple(sorted(settings.items()))
        run, pace, path = self._plan(pairs, int(block.instance[1:]))
        luck = random.Random(f"{path}{block}").gauss(0, self._luck) + random.Random(f"{pairs}{block}").gauss(0, _TIMER)
        factor = math.exp(min(pace + luck, 10))
        is_proved = run["status"] == Status.OPTIMAL and run["seconds"] * factor < self.time_limit
        seconds = run["seconds"] * factor if is_proved else self.time_limit
        stretch = seconds / run["seconds"]
        activity = {plugin: [calls, wins, t * stretch] for plugin, (calls, wins, t) in run["activity"].items()}
        status = Status.OPTIMAL if is_proved else Status.TIME_LIMIT
        return Outcome(status, self._profile(run, factor), seconds, notes={"activity": activity})

    def true_loss(self, configuration: Configuration) -> float:
        """The mean primal integral, without luck."""
        plans = (
            self._plan(tuple(sorted(configuration.settings.items())), instance) for instance in range(self.instances)
        )
        profiles = (self._profile(run, math.exp(min(pace, 10))) for run, pace, _ in plans)
        return statistics.fmean(map(primal_integral, profiles, self._scales))
