"""What a run's dual bound adds: the MIP gap, its integral, and the proof."""

import math

from scip_anytime.scoring.outcome import Outcome, Profile, Status, same_value

NEAR = 0.05
"""A solution with a gap of no more than this is a good one."""


def relative_gap(first: float, second: float) -> float:
    """Berthold's, from 0 to 1."""
    return 1.0 if first * second < 0 else abs(first - second) / (max(abs(first), abs(second)) or 1.0)


def mip_gaps(outcome: Outcome, constant: float = 0.0) -> Profile:
    """The gap between the run's own two bounds, at each time when it changes. It is 1 while either is missing."""
    if outcome.failed:
        return ((0.0, 1.0),)
    events = sorted(
        [*((at, 0, value) for at, value in outcome.profile), *((at, 1, value) for at, value in outcome.bounds or ())],
        key=lambda event: event[0],
    )
    gaps, latest = {0.0: 1.0}, dict[int, float]()
    for seconds, side, value in events:
        latest[side] = value
        if len(latest) == 2:
            gaps[seconds] = 0.0 if same_value(latest[0], latest[1], constant) else relative_gap(latest[0], latest[1])
    if outcome.is_proof:
        gaps = {seconds: gap for seconds, gap in gaps.items() if seconds < outcome.seconds} | {outcome.seconds: 0.0}
    return tuple(gaps.items())


def mip_gap(outcome: Outcome, constant: float = 0.0) -> float:
    return mip_gaps(outcome, constant)[-1][1]


def root_seconds(outcome: Outcome) -> float:
    """When the root node ended. A solver that gives no bounds has none to wait for."""
    if outcome.bounds is None:
        return 0.0
    return outcome.notes.get("root") or (math.inf if outcome.status == Status.STOPPED else outcome.seconds)


def seconds_to_get_going(outcome: Outcome, constant: float = 0.0) -> float:
    """Until the run had a solution that need not be a trivial one: past the root, near its bound, or its second."""
    if outcome.bounds is None:
        return outcome.profile[1][0] if outcome.profile[1:] else math.inf
    past_the_root = [max(seconds, root_seconds(outcome)) for seconds, _ in outcome.profile[:1]]
    return min(past_the_root + [at for at, gap in mip_gaps(outcome, constant) if gap <= NEAR], default=math.inf)


def primal_dual_integral(outcome: Outcome, end: float, constant: float = 0.0) -> float:
    steps = [step for step in mip_gaps(outcome, constant) if step[0] < end]
    ends = [*(seconds for seconds, _ in steps[1:]), end]
    return math.fsum((stop - start) * gap for (start, gap), stop in zip(steps, ends, strict=False))


def time_to_proof(outcome: Outcome, time_limit: float, constant: float = 0.0) -> float:
    """A run without a proof is behind every run with one, and such runs are ordered by their MIP gap."""
    return outcome.seconds if outcome.is_solved else time_limit * (2 + mip_gap(outcome, constant))
