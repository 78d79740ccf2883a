"""Every run of a search, judged: what has been done, what is under way, and what is to blame for a failure."""

import math
import random
from collections import Counter, defaultdict, deque
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

from scip_anytime.errors import Error
from scip_anytime.scoring.bounds import relative_gap, root_seconds
from scip_anytime.scoring.claims import Referee
from scip_anytime.scoring.objectives import Cap, Objective, Scale
from scip_anytime.scoring.outcome import CLAIMS, Notes, Outcome, Profile, Status, sign
from scip_anytime.search.plugins import Plugins
from scip_anytime.space.space import DEFAULTS, Configuration

_TRIVIAL = 0.5  # until a root node has ended, a solution that is further from the dual bound is taken for a trivial one
_RUNS_FOR_THE_CUTOFF = 40  # the latest
_SOUNDNESS_FACTOR = 10  # how much longer than a failed run the defaults must last to show that the instance is sound
SEARCH_SEEDS = range(1_000, 1_000_000_000)
"""Tests use the seeds below these, so that theirs are always fresh."""


class Block(NamedTuple):
    instance: str
    seed: int


@dataclass(frozen=True)
class Request:
    configuration: Configuration
    block: Block
    cutoff_time: float | None = None
    cap: Cap | None = None
    optimum: float | None = None
    goes_on_until: float = 0.0


class RunningScale:
    def __init__(self, referee: Referee, time_limit: float) -> None:
        self._referee, self._time_limit = referee, time_limit
        self._worst: float | None = None
        self._latest: deque[tuple[Profile, float]] = deque(maxlen=_RUNS_FOR_THE_CUTOFF)
        self._scale: Scale | None = None

    def add(self, profile: Profile, seconds: float) -> None:
        """Call it once the referee has judged the run."""
        self._scale = None
        if profile:
            firsts = [profile[0][1], *([] if self._worst is None else [self._worst])]
            self._worst = max(firsts, key=lambda value: sign(self._referee.sense) * value)
            self._latest.append((profile, seconds))

    @property
    def current(self) -> Scale:
        """It stays the same object until a run is added, so callers may cache by it."""
        if self._scale is None:
            referee = self._referee
            reference = referee.reference or 0.0
            best = reference if referee.best is None else referee.best
            worst = best if self._worst is None else self._worst
            scale = Scale(referee.sense, self._time_limit, best, worst, reference, constant=referee.constant)
            self._scale = scale.with_cutoff(self._latest)
        return self._scale


class Faults:
    def __init__(self, time_limit: float) -> None:
        self._time_limit = time_limit
        self.count = 0
        self.instances: dict[str, str] = {}
        """Those on which the defaults fail, with the cause."""
        self.unexplained: dict[str, Request] = {}
        """Where something has failed: the run of the defaults that tells whether the instance is at fault."""
        self._failed_on: dict[Configuration, set[str]] = defaultdict(set)
        self._sound_for: dict[str, float] = defaultdict(float)

    def blame(self, configuration: Configuration, block: Block, outcome: Outcome) -> None:
        self.count += 1
        self._failed_on[configuration].add(block.instance)
        if configuration == DEFAULTS:
            self.instances.setdefault(block.instance, outcome.detail)
            self.unexplained.pop(block.instance, None)
        elif block.instance not in self.instances:
            # A false .solu line makes the best configurations look wrong long before the defaults get that far.
            patience = math.inf if outcome.status == Status.WRONG else _SOUNDNESS_FACTOR * outcome.seconds + 1
            needed = min(patience, self._time_limit)
            if self._sound_for[block.instance] < needed:
                cutoff_time = needed if needed < self._time_limit / 2 else None
                self.unexplained.setdefault(block.instance, Request(DEFAULTS, block, cutoff_time))

    def clear(self, instance: str, seconds: float) -> None:
        """The defaults have run on it for so long, and not failed."""
        self._sound_for[instance] = max(self._sound_for[instance], seconds)
        if (owed := self.unexplained.get(instance)) and seconds >= (owed.cutoff_time or self._time_limit):
            del self.unexplained[instance]

    def are_with(self, configuration: Configuration) -> bool:
        return any(instance not in self.instances for instance in self._failed_on.get(configuration, ()))


class History:
    def __init__(
        self, referees: Mapping[str, Referee], time_limit: float, seed: int, keeps_bounds: bool = False
    ) -> None:
        """Unless it `keeps_bounds`, only each run's last stays, to be checked: they would take most of the memory."""
        self.time_limit, self._keeps_bounds = time_limit, keeps_bounds
        self.referees = referees
        self.runs: dict[Configuration, dict[Block, Outcome]] = defaultdict(dict)
        """For each configuration and block, the longest run."""
        self.pending: dict[Configuration, set[Block]] = defaultdict(set)
        self.faults = Faults(time_limit)
        self.run_count = self.complete_count = 0
        self._complete_seconds = 0.0
        self._seed = seed
        self._claims: dict[str, dict[object, list[tuple[Configuration, Block]]]] = defaultdict(dict)
        self.plugins = Plugins()
        self._finds: dict[Configuration, Counter[str]] = defaultdict(Counter)
        self.has_proofs = False
        self.solu_doubts: dict[str, str] = {}
        self._longest: dict[str, float] = {}
        self._best_bounds: dict[str, float] = {}
        self._past_the_root: set[str] = set()
        """The instances on which a run has had a solution after its root node, or from helpers."""
        self._scales = {instance: RunningScale(referee, time_limit) for instance, referee in referees.items()}
        self._solved_by_defaults: set[str] = set()
        self._order = sorted(referees)
        random.Random(seed).shuffle(self._order)

    def blocks(self, stream: int = 0) -> Iterator[Block]:
        """The instances in a fixed random order, over and over. The order and the seeds differ with the stream."""
        rng = random.Random(f"{self._seed}/{stream}")
        order = rng.sample(self._order, len(self._order)) if stream else self._order
        while True:
            self.check_some_instance_works()
            for instance in order:
                seed = rng.choice(SEARCH_SEEDS)
                if instance not in self.faults.instances:
                    yield Block(instance, seed)

    def check_some_instance_works(self) -> None:
        if len(self.faults.instances) == len(self._order):
            cause = next(iter(self.faults.instances.values()))
            raise Error(f"the defaults fail on every instance, so there is nothing to tune on. The first: {cause}")

    def record(self, configuration: Configuration, block: Block, outcome: Outcome) -> None:
        self.run_count += 1
        self.pending[configuration].discard(block)
        self.plugins.observe(configuration, outcome)
        if configuration.plan.is_schedule:
            for finder, count in outcome.notes.get("finders", {}).items():
                self._finds[configuration][finder.partition("/")[0]] += count
        self.has_proofs |= outcome.is_proof
        referee = self.referees[block.instance]
        if referee.witness(outcome):
            self._judge_claims_again(block.instance)
        has_lp_bound = len(outcome.bounds or ()) > 1  # the first comes from the variables' own bounds
        bounds = outcome.bounds if self._keeps_bounds else outcome.bounds and outcome.bounds[-1:]
        if (
            configuration == DEFAULTS
            and (found := referee.judged(outcome)).failed
            and referee.only_solu_objects(outcome)
        ):
            self.solu_doubts[block.instance] = found.detail
        notes: Notes = {"loose": True} if outcome.is_loose else {}
        if root := outcome.notes.get("root"):
            notes["root"] = root
        outcome = replace(referee.judged(outcome), notes=notes, bounds=bounds, best=None)
        earlier = self.runs[configuration].get(block)
        if earlier is None or outcome.covers(earlier.seconds):
            self.runs[configuration][block] = outcome
        length_seen = outcome.seconds if outcome.status == Status.STOPPED else self.time_limit
        self._scales[block.instance].add(() if outcome.failed else outcome.profile, length_seen)
        if outcome.failed:
            self.faults.blame(configuration, block, outcome)
            return
        self._longest[block.instance] = max(self.longest_run(block.instance), length_seen)
        self._note_how_far(block.instance, outcome, has_lp_bound, configuration.plan.is_schedule)
        if outcome.status in CLAIMS or outcome.bounds:
            claim = (outcome.status, *(points[-1][1] if points else None for points in (outcome.profile, bounds)))
            self._claims[block.instance].setdefault(claim, []).append((configuration, block))
        if outcome.status != Status.STOPPED:
            self.complete_count += 1
            self._complete_seconds += outcome.seconds
        if configuration == DEFAULTS:
            if outcome.status == Status.OPTIMAL:
                self._solved_by_defaults.add(block.instance)
            self.faults.clear(block.instance, length_seen)

    def _note_how_far(self, instance: str, outcome: Outcome, has_lp_bound: bool, has_helpers: bool) -> None:
        if outcome.profile and (has_helpers or root_seconds(outcome) < math.inf):
            self._past_the_root.add(instance)
        if has_lp_bound and outcome.bounds:
            bound, tighter = outcome.bounds[-1][1], max if self.referees[instance].sense == "min" else min
            self._best_bounds[instance] = tighter(bound, self._best_bounds.get(instance, bound))

    def has_real_solution(self, instance: str) -> bool:
        """Whether its best value is more than a trivial solution's, so that it can show how far a run has got."""
        best, bound = self.referees[instance].best, self._best_bounds.get(instance)
        is_near = best is not None and bound is not None and relative_gap(best, bound) <= _TRIVIAL
        return is_near or instance in self._past_the_root

    def _judge_claims_again(self, instance: str) -> None:
        referee, claims = self.referees[instance], self._claims[instance]
        for claim, claimants in list(claims.items()):
            if referee.judged(self.runs[claimants[0][0]][claimants[0][1]]).failed:
                for configuration, block in claims.pop(claim):
                    if (wrong := referee.judged(run := self.runs[configuration][block])) is not run:
                        self.runs[configuration][block] = wrong
                        self.faults.blame(configuration, block, wrong)

    def finds_by_member(self, schedule: Configuration) -> Counter[str]:
        """How many better solutions each has found, in all of the schedule's runs."""
        return self._finds[schedule]

    def longest_run(self, instance: str) -> float:
        return self._longest.get(instance, 0.0)

    def has_failed(self, configuration: Configuration) -> bool:
        return self.faults.are_with(configuration)

    def is_new(self, configuration: Configuration) -> bool:
        return not self.runs.get(configuration) and not self.pending.get(configuration)

    def lacks(self, configuration: Configuration, block: Block, cutoff_time: float) -> bool:
        """Whether the instance is sound, and the result up to `cutoff_time` is not in."""
        outcome = self.runs[configuration].get(block)
        return block.instance not in self.faults.instances and (outcome is None or not outcome.covers(cutoff_time))

    def should_start(self, configuration: Configuration, block: Block, cutoff_time: float) -> bool:
        return block not in self.pending[configuration] and self.lacks(configuration, block, cutoff_time)

    def covered(self, configuration: Configuration, cutoff_time: float) -> dict[Block, Outcome]:
        """The configuration's runs that are known up to `cutoff_time`."""
        return {
            block: outcome
            for block, outcome in self.runs[configuration].items()
            if outcome.covers(cutoff_time) and block.instance not in self.faults.instances
        }

    def relative_loss(
        self, configuration: Configuration, other: Configuration, objective: Objective, cutoff_time: float
    ) -> float | None:
        """As a share of the other's loss up to `cutoff_time`, in the runs that both have."""
        ours, theirs = (self.covered(each, cutoff_time) for each in (configuration, other))
        objective = objective if cutoff_time >= self.time_limit else objective.for_short_runs
        loss, others_loss = (
            math.fsum(
                objective.loss_by(cutoff_time, runs[b], self.scale(b.instance)) for b in ours.keys() & theirs.keys()
            )
            for runs in (ours, theirs)
        )
        return loss / others_loss if others_loss > 0 else None

    def optimum(self, instance: str) -> float | None:
        """If the .solu file or the defaults prove one. Other settings' proofs could be false, so they end no run."""
        referee = self.referees[instance]
        return referee.reference if instance in self._solved_by_defaults or referee.known.optimum is not None else None

    def scale(self, instance: str) -> Scale:
        """Against all runs so far."""
        return self._scales[instance].current

    @property
    def run_seconds(self) -> float:
        """How long a run takes that nobody stops."""
        return (self._complete_seconds + self.time_limit / 10) / (self.complete_count + 1 / 10)
