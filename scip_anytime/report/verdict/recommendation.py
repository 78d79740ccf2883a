"""The honest end of a `tune`: does the test say to use the winner, or what it had to beat?"""

from collections.abc import Callable
from dataclasses import replace

from scip_anytime.errors import counted
from scip_anytime.report.analysis import Analysis
from scip_anytime.report.search_facts import SearchFacts
from scip_anytime.report.verdict.caveats import nothing_to_compare, too_fast
from scip_anytime.report.verdict.gains import baseline_name, condition, is_within_noise, judged, verdict
from scip_anytime.report.verdict.parts import Verdict
from scip_anytime.report.verdict.prices import proof_seconds
from scip_anytime.report.verdict.shares import by_group, shares_of_the_gain


def has_failed(analysis: Analysis) -> bool:
    comparison = analysis.comparison
    return any(run.outcome.failed and run.instance not in comparison.faulty for run in comparison.runs_of("tuned"))


def recommend(analysis: Analysis, search: SearchFacts, column: str, split: str, retest: Callable[[], str]) -> Verdict:
    """`retest` gives the advice for a test that is undecided."""
    found = verdict(analysis, column, only="tuned")
    found = replace(found, alerts=list(dict.fromkeys([*found.alerts, *search.alerts])))
    if early := _without_a_test(analysis, search, retest):
        return replace(early, alerts=found.alerts, remarks=[*early.remarks, *_hint(search)])
    keep, where = f"Keep {baseline_name(analysis)}", _where(analysis, search, split)
    winner, beats, are = (
        ("schedule", "it beats", "is") if search.is_schedule else ("tuned settings", "they beat", "are")
    )
    judgement = (
        "no gain"
        if has_failed(analysis) or nothing_to_compare(analysis.comparison)
        else judged(analysis, "tuned", column)
    )
    if has_failed(analysis):
        headline = f"{keep}: the {winner} failed {where}, and {are} not exported."
    elif judgement == "better":
        only, but = condition(analysis, "tuned", column)
        headline = f"Use the {winner}{only}: {beats} {baseline_name(analysis)} {where}{but}."
    elif judgement == "promising":
        headline = f"Promising, but unconfirmed: the {winner} {are} ahead {where}, in too few runs to rule out chance."
    elif nothing_to_compare(analysis.comparison):
        headline = f"{keep} for now: the test {where} says nothing."
    elif is_within_noise(analysis, "tuned", column):
        headline = f"{keep}: {where}, the difference is within the timer's noise."
    else:
        headline = f"{keep}: the {winner} {are} not better {where}."
    remarks = [*by_group(analysis, search, column), *found.remarks, *_on_the_search(analysis, search)]
    gains = [*found.gains, *shares_of_the_gain(analysis)]
    return Verdict(
        judgement, headline, found.alerts, gains, [*remarks, retest()] if judgement == "promising" else remarks
    )


def _without_a_test(analysis: Analysis, search: SearchFacts, retest: Callable[[], str]) -> Verdict | None:
    """If no test can speak."""
    comparison, keep = analysis.comparison, f"Keep {baseline_name(analysis)}"
    more = "To search on, repeat the command with a larger --max-time."
    if not comparison.runs and not search.is_finished:
        remarks = [_so_far(search), "Repeat the command with the same --out to carry on."]
        if search.is_new:
            headline = "Promising, but unconfirmed: the search has not finished, and its best settings are untested."
            return Verdict("promising", headline, remarks=remarks)
        return Verdict("no gain", f"{keep} for now: the search has not finished.", remarks=remarks)
    if not search.has_solutions and not any(run.profile for run in comparison.runs):
        cause = nothing_to_compare(comparison) or "No run found a solution. Raise --time-limit or --max-time."
        return Verdict("no gain", cause)
    if not search.is_new and search.is_race_open:
        headline = f"{keep} for now: the race is unfinished, as the budget ended before all starts had run."
        return Verdict("no gain", headline, remarks=[more])
    if not search.is_new:
        return Verdict("no gain", f"{keep}: the search found nothing better.", remarks=[too_fast(comparison) or more])
    if not analysis.findings:
        headline = "Promising, but unconfirmed: the tuned settings have not been tested."
        return Verdict("promising", headline, remarks=[_so_far(search), retest()])
    return None


def _where(analysis: Analysis, search: SearchFacts, split: str) -> str:
    where = {
        "given": f"on {counted(analysis.instances, 'test instance')}",
        "held-back": f"on {counted(analysis.instances, 'held-back instance')}",
        "fresh-seeds": "on fresh seeds of the training instances",
    }[split]
    seen = analysis.comparison.time_limit
    return where + f", over the first {seen:g} s of {search.time_limit:g}" * (seen < search.time_limit)


def _on_the_search(analysis: Analysis, search: SearchFacts) -> list[str]:
    remarks = ["The race is unfinished: a larger --max-time may find better settings."] * search.is_race_open
    if search.handovers:
        both = proof_seconds(analysis, "tuned").keys() & proof_seconds(analysis, analysis.comparison.baseline).keys()
        unknown = " No pair of test runs had proofs, so their delay was not measured, and may be longer." * (not both)
        remarks.append(f"The schedule's scouts take up to {search.handovers[-1]:g} s before the defaults.{unknown}")
    elif search.horizon < search.time_limit and search.is_finished and not search.is_schedule:
        remarks.append(f"The search saw these settings only in runs of up to {search.horizon:.3g} s.")
    return remarks + _hint(search)


def _hint(search: SearchFacts) -> list[str]:
    cause = "The best solutions of the training instances agree far beyond chance"
    return [f"{cause}, so --schedule, which reuses them, may gain much more."] * search.solutions_agree


def _so_far(search: SearchFacts) -> str:
    progress = f"After {counted(search.runs, 'run')} of the search, in {search.seconds:.0f} s"
    if not search.is_new:
        return f"{progress}, nothing has taken the lead."
    return f"{progress}, the best settings have {counted(search.changes, 'change')}."
