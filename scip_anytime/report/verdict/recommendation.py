"""The end of a `tune`: whether the test says to use the winner, and where its gain comes from."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from scip_anytime.errors import counted, duration
from scip_anytime.report.comparison import Analysis
from scip_anytime.report.search_facts import NO_WARM_START, ONE_CORE, SearchFacts
from scip_anytime.report.verdict.caveats import nothing_to_compare, too_fast
from scip_anytime.report.verdict.gains import (
    Verdict,
    baseline_name,
    condition,
    is_too_short,
    is_within_noise,
    judged,
    too_short,
    verdict,
)

_CLEARLY_WORSE = 1.2
_TRIES_FOR_A_PARAMETER = 2  # with fewer configurations, most parameters have not even moved both ways


def has_failed(analysis: Analysis) -> bool:
    comparison = analysis.comparison
    return any(run.outcome.failed and run.instance not in comparison.faulty for run in comparison.runs_of("tuned"))


def recommend(
    analysis: Analysis, search: SearchFacts, column: str, split: str, retest: Callable[[], str], retest_seconds: float
) -> Verdict:
    """`retest` gives the advice for a test that is undecided."""
    found = verdict(analysis, column, only="tuned")
    found = replace(found, alerts=list(dict.fromkeys([*found.alerts, *search.alerts])))
    if early := _without_a_test(analysis, search, retest, retest_seconds):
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
    is_open = judgement == "promising"
    if has_failed(analysis):
        headline = f"{keep}: the {winner} failed {where}, and {are} not exported."
    elif judgement == "better":
        only, but = condition(analysis, "tuned", column)
        headline = f"Use the {winner}{only}: {beats} {baseline_name(analysis)} {where}{but}."
    elif judgement == "promising":
        headline = f"Promising, but unconfirmed: the {winner} {are} ahead {where}, in too few runs to rule out chance."
    elif nothing_to_compare(analysis.comparison):
        headline = f"{keep} for now: the test {where} says nothing."
    elif is_too_short(analysis):
        headline, is_open = f"{keep} for now: {where}, {too_short(analysis)}.", True
    elif analysis.findings[column].gains["tuned"].is_a_tie:
        headline = f"{keep}: {where}, it is a tie in the {analysis.findings[column].measure.title}."
    elif is_within_noise(analysis, "tuned", column):
        headline = f"{keep}: {where}, the difference is within the timer's noise."
    else:
        headline = f"{keep}: the {winner} {are} not better {where}."
    outlook = whether_more_time_helps(search, retest_seconds if is_open else 0.0)
    remarks = [*by_group(analysis, search, column), *found.remarks, *_on_the_search(search), *_hint(search), outlook]
    gains = [*found.gains, *shares_of_the_gain(analysis)]
    return Verdict(judgement, headline, found.alerts, gains, [*remarks, retest()] if is_open else remarks)


def whether_more_time_helps(search: SearchFacts, retest_seconds: float = 0.0) -> str:
    test = f"; the test needs about {duration(retest_seconds)} more to decide" if retest_seconds else ""
    if search.space_size is not None and search.tried >= search.space_size:
        whole_space = counted(search.space_size, "configuration")
        return f"A larger --max-time can find nothing new: all {whole_space} were tried{test}."
    tried = f"{counted(search.tried, 'configuration')} of {counted(search.parameters, 'parameter')} tried"
    facts = [f"{counted(search.runs, 'run')} were made, with {tried}" if search.runs != 1 else "1 run was made"]
    if search.is_race_open:
        count = search.unjudged_starts
        facts.append(
            f"{counted(count, 'start') if count else 'some starts'} {'is' if count == 1 else 'are'} not yet judged"
        )
    if search.is_new:
        facts.append(f"the best last changed after {search.changed_at:.0f} s of {search.seconds:.0f}")
    else:
        facts.append(f"nothing took the lead in {search.seconds:.0f} s")
    is_hardly_sampled = search.tried < _TRIES_FOR_A_PARAMETER * search.parameters
    is_recent = search.is_new and search.changed_at > search.seconds / 2
    may_help = search.is_race_open or is_recent or is_hardly_sampled
    outlook = "may find better settings" if may_help else "is unlikely to gain much"
    return f"A larger --max-time {outlook}: {'; '.join(facts)}{test}."


def _without_a_test(
    analysis: Analysis, search: SearchFacts, retest: Callable[[], str], retest_seconds: float
) -> Verdict | None:
    """If no test can speak."""
    comparison, keep = analysis.comparison, f"Keep {baseline_name(analysis)}"
    more = whether_more_time_helps(search)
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
        headline = "Promising, but unconfirmed: the test has not seen a single pair of runs to their end."
        outlook = whether_more_time_helps(search, retest_seconds)
        return Verdict("promising", headline, remarks=[_so_far(search), *_on_the_search(search), outlook, retest()])
    return None


def _where(analysis: Analysis, search: SearchFacts, split: str) -> str:
    where = {
        "given": f"on {counted(analysis.instances, 'test instance')}",
        "held-back": f"on {counted(analysis.instances, 'held-back instance')}",
        "latest": f"on the latest {counted(analysis.instances, 'instance')}",
        "fresh-seeds": "on fresh seeds of the training instances",
    }[split]
    seen = analysis.comparison.time_limit
    return where + (f", over the first {seen:g} s of {search.time_limit:g}" if seen < search.time_limit else "")


def _on_the_search(search: SearchFacts) -> list[str]:
    remarks = []
    if search.member_worths:
        remarks.append(f"In training, the loss without each member changed by: {'; '.join(search.member_worths)}.")
    if search.cutoff_time < search.time_limit and search.is_finished and not search.is_schedule:
        remarks.append(f"The search saw these settings only in runs of up to {search.cutoff_time:.3g} s.")
    return remarks


def _hint(search: SearchFacts) -> list[str]:
    cause = "The best solutions of the training instances agree far beyond chance"
    return [f"{cause}, so --schedule, which reuses them, may gain much more."] if search.solutions_agree else []


def _so_far(search: SearchFacts) -> str:
    progress = f"After {counted(search.runs, 'run')} of the search, in {search.seconds:.0f} s"
    if not search.is_new:
        return f"{progress}, nothing has taken the lead."
    return f"{progress}, the best settings have {counted(search.changes, 'change')}."


def shares_of_the_gain(analysis: Analysis) -> Iterator[str]:
    finding, last = analysis.findings["primal_integral"], analysis.findings["final_gap"]
    theirs, ours = finding.means[analysis.comparison.baseline], finding.means["tuned"]
    for label, part, without in (
        (NO_WARM_START, "The warm start", "without it"),
        (ONE_CORE, "The use of further cores", "on one core"),
    ):
        if (lesser := finding.means.get(label)) is not None and ours < theirs:
            share = f"{min((lesser - ours) / (theirs - ours), 1):.0%}" if lesser > ours else "none"
            figures = f"{finding.measure.text(ours)}, and {finding.measure.text(lesser)} {without}"
            gaps = " against ".join(last.measure.text(last.means[each]) for each in ("tuned", label))
            yield f"{part} gives {share} of the gain: the primal integral is {figures}. The final gap is {gaps}."


def by_group(analysis: Analysis, search: SearchFacts, column: str) -> Iterator[str]:
    finding = analysis.findings[column]
    finding = analysis.findings["primal_integral"] if finding.measure.larger_is_better else finding
    table = analysis.by_instance[finding.measure.column]
    for group in search.groups:
        own = " It would do clearly better with its own tuning."
        if (rows := table[table.index.isin(group.tested)]).empty:
            yield f"Group {group.name} went untested.{own if group.has_a_better_rival else ''}"
            continue
        ours, theirs = rows["tuned"].mean(), rows[analysis.comparison.baseline].mean()
        figures = f"{finding.measure.text(ours)}, against {finding.measure.text(theirs)} for {baseline_name(analysis)}"
        is_harmed = ours > _CLEARLY_WORSE * theirs + finding.measure.timer_noise(analysis.comparison.time_limit)
        advice = own if group.has_a_better_rival or is_harmed else ""
        where = counted(len(rows), "test instance")
        yield f"Group {group.name}, on {where}: the {finding.measure.title} is {figures}.{advice}"
