"""A synthetic solver on a simulated clock, so that hours of search take a second."""

import heapq
import itertools
import math
import random
from dataclasses import dataclass, replace

from scip_anytime.scoring.bounds import seconds_to_get_going
from scip_anytime.scoring.claims import Known, Referee
from scip_anytime.scoring.objectives import OBJECTIVES, Scale
from scip_anytime.scoring.outcome import Outcome, Status
from scip_anytime.search.history import History
from scip_anytime.search.protocol import RUN_OVERHEAD, Budget, Problem
from scip_anytime.space.expression import parse_expression
from scip_anytime.space.parameter import Parameter
from scip_anytime.space.space import Space

OPTIMUM = 1000.0
SPACE = Space(
    [
        Parameter("cuts", "categorical", "many", ("many", "few", "none"), coarse=True),
        Parameter(
            "tree", "categorical", "balanced", ("balanced", "greedy", "patient", "broken"), coarse=True, late=True
        ),
        Parameter("dive", "bool", False, (False, True)),
        Parameter("depth", "integer", 3, (), 1, 100, log=True, condition=parse_expression("dive", ["dive"])),
        *(Parameter(f"idle{number}", "real", 0.5, (), 0, 1) for number in range(6)),
    ]
)


@dataclass(frozen=True)
class Landscape:
    """The gap falls from the first solution on, at a rate that the settings decide, down to where it stalls.

    Best: no cuts, and a dive of depth about 30. A `greedy` tree starts faster and stalls at `stall`. A `patient` one
    starts late, and only it gets below `floor`. A `broken` one crashes.
    """

    time_limit: float = 60.0
    noise: float = 0.15
    stall: float = 0.04
    floor: float = 0.0
    handicap: float = 0.0
    """If set, nothing matters, except that every change slows a run by this factor."""

    def solve(self, settings, block):
        values = SPACE.active_values({} if self.handicap else settings)
        if values["tree"] == "broken":
            return Outcome(Status.CRASH, seconds=0.1, detail="broken")
        pace = {"many": 4, "few": 2, "none": 1}[values["cuts"]] * random.Random(block.instance).uniform(0.7, 1.4)
        pace *= 0.3 + 0.3 * math.log(values["depth"] / 30) ** 2 / 2 if values["dive"] else 1
        pace *= random.Random(f"{sorted(settings.items())}{block}").lognormvariate(0, self.noise) * self.time_limit / 60
        pace *= self.handicap if self.handicap and settings else 1
        start, floor = 0.1 * pace, self.floor
        if values["tree"] == "greedy":
            pace, start, floor = pace / 3, start / 3, max(self.stall, floor)
        elif values["tree"] == "patient":
            start, floor = start + self.time_limit / 7, 0.0
        profile = []
        for step in range(14):
            gap = max(0.5 * 0.6**step if step < 13 else 0.0, floor)
            if (seconds := start + pace * (1.35**step - 1)) <= self.time_limit:
                profile.append((seconds, OPTIMUM * (1 - gap)))
            if gap == floor:
                break
        return Outcome(Status.TIME_LIMIT, tuple(profile), self.time_limit)

    def true_loss(self, configuration, objective="primal-integral"):
        return mean_loss(self, configuration, objective, instances=30, runs=30)


def mean_loss(solver, configuration, objective, instances, runs):
    """On seeds that no search has met."""
    scale = Scale("max", solver.time_limit, OPTIMUM, 0, OPTIMUM)
    blocks = itertools.islice(new_history(solver.time_limit, instances, seed=99).blocks(), runs)
    return sum(OBJECTIVES[objective].loss(solver.solve(configuration.plan.flat(), b), scale) for b in blocks) / runs


def new_history(time_limit, instances=20, seed=0):
    return History(
        {f"i{number}": Referee("max", Known()) for number in range(instances)}, time_limit, seed, keeps_bounds=True
    )


def cut_short(outcome, request):
    """What the supervisor would have let the run do."""
    going_on = min(2 * seconds_to_get_going(outcome), request.goes_on_until)
    end = min(max(request.cutoff_time or math.inf, going_on), outcome.seconds)
    if request.cap and request.cap.exceeded(end, outcome):
        low = 0.0
        for _ in range(10):
            middle = (low + end) / 2
            low, end = (low, middle) if request.cap.exceeded(middle, outcome) else (middle, end)
    reached = next((seconds for seconds, value in outcome.profile if value == request.optimum), math.inf)
    if reached < end:
        return Outcome(Status.FINISHED, outcome.profile, reached)
    if end == outcome.seconds:
        return outcome
    activity = outcome.notes.get("activity", {}).items()
    so_far = {plugin: [calls, wins, seconds * end / outcome.seconds] for plugin, (calls, wins, seconds) in activity}
    root = outcome.notes.get("root")
    notes = {**outcome.notes, "activity": so_far, "root": root if root and root <= end else None}
    return replace(outcome.until(end), notes=notes)


@dataclass
class Simulated:
    search: object
    busy: float
    requests: list

    @property
    def winner(self):
        return self.search.elites()[0]


def simulate(
    method,
    landscape,
    *,
    seconds=math.inf,
    runs=math.inf,
    workers=2,
    objective="hv",
    seed=0,
    instances=20,
    space=SPACE,
    initial=(),
    portfolio=(),
    resume_at=None,
    helpers=None,
):
    """After `resume_at` runs, a new search goes on from the history and the elites, as after an interruption."""
    history = new_history(landscape.time_limit, instances, seed)
    budget = Budget(seconds, runs, workers)
    problem = Problem(space, OBJECTIVES[objective], history, budget, random.Random(seed), initial, (), portfolio)
    search = method(problem := replace(problem, helpers=helpers) if helpers else problem)
    told = []
    running, requests, solving = [], [], 0.0
    while True:
        while len(running) < workers and budget.runs < runs and (request := search.ask()):
            budget.runs += 1
            requests.append(request)
            outcome = cut_short(landscape.solve(request.configuration.plan.flat(), request.block), request)
            solving += min(outcome.seconds, seconds - budget.seconds)
            heapq.heappush(running, (budget.seconds + outcome.seconds + RUN_OVERHEAD, budget.runs, request, outcome))
        if not running or running[0][0] > seconds:
            return Simulated(search, solving / workers / (seconds if running else budget.seconds), requests)
        budget.seconds, _, request, outcome = heapq.heappop(running)
        search.tell(request, outcome)
        told.append((request.configuration, request.block, outcome))
        if len(told) == resume_at:
            history, running, budget.runs = new_history(landscape.time_limit, instances, seed), [], len(told)
            for run in told:
                history.record(*run)
            search = method(replace(problem, history=history, elites=search.elites()))
