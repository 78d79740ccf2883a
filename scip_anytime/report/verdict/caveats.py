"""What a reader must know beside the figures, and why there may be none."""

import statistics
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping

from scip_anytime.errors import counted, listing
from scip_anytime.report.comparison import Analysis, Comparison
from scip_anytime.scoring.outcome import CLAIMS, Outcome
from scip_anytime.scoring.statistics import FEWEST_BLOCKS

_TOO_FAST = 0.25  # seconds
_STALE = 0.5  # if less than this share of its gain is left
_BUSY = 1.3  # wall seconds for each CPU second


def alerts(comparison: Comparison) -> list[str]:
    busy = busy_machine([run.outcome for run in comparison.runs])
    return list(filter(None, [busy, doubtful_solu(comparison.solu_doubts)]))


def busy_machine(outcomes: Iterable[Outcome]) -> str | None:
    stretches = [each.notes["stretch"] for each in outcomes if "stretch" in each.notes]
    if not stretches or (stretch := statistics.median(stretches)) < _BUSY:
        return None
    return (
        f"The machine was busy: a typical run took {stretch:.1f} s on the wall for each CPU second. Other programs, or "
        "more --workers and --cores than there are cores, shared it, which makes the times noisy."
    )


def doubtful_solu(doubts: Mapping[str, str]) -> str | None:
    """By instance, what the defaults are accused of."""
    if not doubts:
        return None
    name, cause = min(doubts.items())
    return (
        f"The .solu file is probably wrong on {listing(sorted(doubts), 3)}, since even the settings to beat contradict "
        f"it. On {name} they {cause}. Check its values, and their signs."
    )


def nothing_to_compare(comparison: Comparison) -> str | None:
    if comparison.runs and comparison.scales.keys() == comparison.without_optimum.keys():
        kinds = " or ".join(sorted(set(comparison.without_optimum.values())))
        return f"Every instance is {kinds}, so no settings can do better. Check the models."
    if comparison.runs and not any(run.profile for run in comparison.runs):
        if all(run.outcome.failed for run in comparison.runs):
            return f"Every run failed. The first: {comparison.runs[0].outcome.detail}"
        cause = likely_cause([run.outcome for run in comparison.runs])
        return f"No run found a solution within {comparison.time_limit:g} s. {cause}"
    return None


def likely_cause(outcomes: list[Outcome]) -> str:
    """Of runs that have no solution."""
    notes = [outcome.notes for outcome in outcomes if "output" in outcome.notes]
    if not notes:
        return "Raise --time-limit; and for tune --max-time, which buys longer runs."
    output = next((each["output"] for each in reversed(notes) if each["output"]), "")
    quote = f" Its last output: {' / '.join(output.splitlines()[-3:])!r}." if output else ""
    if any(each["late"] for each in notes):
        return (
            "The target gave solutions, but all with times past the limit. Are the columns swapped? A line must be "
            f"SECONDS OBJECTIVE; for another order, give --target-pattern.{quote}"
        )
    if output:
        return (
            "No line of the target's output matched. A program must print SECONDS OBJECTIVE, or else you must give "
            f"--target-pattern; a function must call `report`.{quote}"
        )
    return "The target printed and reported nothing. Check that it does, or raise --time-limit."


def too_fast(comparison: Comparison) -> str | None:
    outcomes = [run.outcome for run in comparison.runs if run.label == comparison.defaults]
    if outcomes and all(outcome.status in CLAIMS and outcome.seconds < _TOO_FAST for outcome in outcomes):
        return f"The defaults solve these instances in under {_TOO_FAST:g} s: too fast for tuning to matter."
    return None


def caveats(analysis: Analysis) -> list[str]:
    comparison = analysis.comparison
    caveats = list(filter(None, [too_fast(comparison)]))
    if loose := sorted({run.label for run in comparison.runs if run.outcome.is_loose}):
        caveats.append(
            f"Looser tolerances than SCIP's own accepted the solutions of {', '.join(loose)}. They are no evidence "
            "against other runs, and are not in best-known.solu."
        )
    if analysis.blocks_are_seeds:
        scope = "this instance" if analysis.instances == 1 else f"these {analysis.instances} instances"
        caveats.append(f"The statistics are over seeds, so they speak of {scope} only.")
    elif analysis.blocks == 1 and len(comparison.labels) > 1:
        caveats.append("One instance allows no test of significance. More instances or seeds would.")
    if 1 < analysis.blocks < FEWEST_BLOCKS and len(comparison.labels) > 1:
        caveats.append(f"A decision takes at least {FEWEST_BLOCKS} pairs of runs.")
    if failures := Counter(run.label for run in comparison.runs if run.outcome.failed):
        each = ", ".join(f"{count} of {label}" for label, count in failures.items())
        caveats.append(f"Failed runs get the worst scores: {each}.")
    for names, cause in (
        ([name for name in comparison.faulty if name not in comparison.compared], "the defaults fail there"),
        (sorted(comparison.without_optimum), "there is no optimum (infeasible or unbounded)"),
        (comparison.incomplete, "some configuration has no run there"),
    ):
        if names:
            shown = ", ".join(names[:5]) + (", ..." if len(names) > 5 else "")
            caveats.append(f"{counted(len(names), 'instance')} left out of the statistics, as {cause}: {shown}.")
    return caveats


def share_of_the_defaults(analysis: Analysis, label: str) -> float | None:
    """Its mean primal integral."""
    means = analysis.findings["primal_integral"].means if analysis.findings else {}
    theirs = means.get(analysis.comparison.defaults or "")
    return means[label] / theirs if theirs else None


def staleness(analysis: Analysis, shares_when_tuned: Mapping[str, float]) -> Iterator[str]:
    """Whether the results of `tune` still do what they did then."""
    for label, then in shares_when_tuned.items():
        if (now := share_of_the_defaults(analysis, label)) is None:
            yield f"To see whether {label} has gone stale, add --config default."
            continue
        figures = f"its primal integral is {now:.2f} of the defaults' here, and was {then:.2f} when it was tuned"
        is_stale = then < 1 and 1 - now < _STALE * (1 - then)
        yield (
            f"{label} has gone stale: {figures}. Tune again." if is_stale else f"{label} has not gone stale: {figures}."
        )
    for label in analysis.comparison.labels:
        notes = [run.outcome.notes for run in analysis.comparison.runs_of(label)]
        if shares := [each["names_matched"] for each in notes if "names_matched" in each]:
            yield f"These models have {statistics.fmean(shares):.0%} of the names in the solutions of {label}."


def references(analysis: Analysis) -> str:
    referees = [referee for referee in analysis.comparison.referees.values() if referee.reference is not None]
    published = sum(referee.reference_is_published for referee in referees)
    sources = [f"the .solu file's value on {counted(published, 'instance')}"] if published else []
    if found := len(referees) - published:
        sources.append(f"the best solution that any run found on {counted(found, 'instance')}")
    if sources:
        return f"Gaps are measured from {', and from '.join(sources)}."
    return "No run found a solution." if analysis.comparison.runs else ""
