"""The honest end of a `tune`: does the test say to use the winner, or the defaults?"""

from collections.abc import Callable
from dataclasses import dataclass

from scip_anytime.errors import counted
from scip_anytime.report.analysis import Analysis
from scip_anytime.report.measures import LEAD
from scip_anytime.report.search_facts import SearchFacts
from scip_anytime.report.verdict.caveats import nothing_to_compare, too_fast
from scip_anytime.report.verdict.gains import is_better, is_within_noise, verdict
from scip_anytime.report.verdict.prices import loss_at_the_limit


@dataclass(frozen=True)
class Recommendation:
    recommended: bool
    has_failed: bool
    verdict: list[str]


def recommend(
    analysis: Analysis, search: SearchFacts, column: str, split: str, retest: Callable[[], str]
) -> Recommendation:
    """`retest` gives the advice for a test that is undecided."""
    comparison = analysis.comparison
    failed = any(run.outcome.failed and run.instance not in comparison.faulty for run in comparison.runs_of("tuned"))
    is_only_sooner = column == LEAD and _is_only_sooner(analysis)
    column = "primal_integral" if is_only_sooner else column
    recommended = search.changes > 0 and is_better(analysis, "tuned", column)
    where = {
        "given": f"on {counted(analysis.instances, 'test instance')}",
        "held-back": f"on {counted(analysis.instances, 'held-back instance')}",
        "fresh-seeds": "on fresh seeds of the training instances",
    }[split]
    details, next_command = verdict(analysis, column), []
    if comparison.time_limit < search.time_limit:
        where += f", over the first {comparison.time_limit:g} s of {search.time_limit:g}"
    if not comparison.runs and not search.is_finished:
        headline = "Keep the defaults for now: the search has not finished, and its best settings are untested."
        details = [_so_far(search), "Repeat the command with the same --out to carry on."]
    elif not search.has_solutions and not any(run.profile for run in comparison.runs):
        cause = nothing_to_compare(comparison)
        headline, details = cause or "No run found a solution. Raise --time-limit and --max-time.", []
    elif not search.changes:
        headline = "Keep the defaults: the search found nothing better."
        details = [too_fast(comparison) or "To search on, repeat the command with a larger --max-time."]
    elif not analysis.findings:
        headline = "Keep the defaults for now: the tuned settings have not been tested against them."
        details = [_so_far(search), retest()]
    elif failed:
        headline = f"Keep the defaults: the tuned settings failed {where}, and are not exported."
    elif recommended:
        headline = _use_it(analysis, where, bool(search.handovers), is_only_sooner)
    elif nothing_to_compare(comparison):
        headline = f"Keep the defaults for now: the test {where} says nothing."
    elif is_within_noise(analysis, "tuned", column):
        headline = f"Keep the defaults: {where}, the difference is within the timer's noise."
    elif analysis.findings[column].gains["tuned"].mean > 0:
        headline = f"Keep the defaults for now: the tuned settings are ahead {where}, but not better beyond chance."
        next_command = [retest()]
    else:
        headline = f"Keep the defaults: the tuned settings are not better {where}."
    if search.handovers:
        stages = f"The schedule runs the tuned settings for {search.handovers[0]:g} s, and then the defaults"
        details.append(f"{stages}, so expect a proof about that much later.")
    elif search.changes and search.horizon < search.time_limit and search.is_finished:
        details.append(f"The search saw these settings only in runs of up to {search.horizon:.3g} s.")
    return Recommendation(recommended, failed, [headline, *details, *next_command])


def _is_only_sooner(analysis: Analysis) -> bool:
    """The search widens the cut-off, so its winner may trade small gaps for an early start, which hv-cut calls even."""
    if not is_better(analysis, "tuned", "primal_integral"):
        return False
    return not (analysis.findings[LEAD].gains["tuned"].sure or loss_at_the_limit(analysis, "tuned"))


def _use_it(analysis: Analysis, where: str, is_schedule: bool, is_only_sooner: bool) -> str:
    winner, beats, are = ("schedule", "it beats", "is") if is_schedule else ("tuned settings", "they beat", "are")
    price = loss_at_the_limit(analysis, "tuned").replace("but much", f"but {are} much")
    caveat = " in the primal integral, but not surely in hv-cut" if is_only_sooner else price
    return f"Use the {winner}{' only if you stop early' * bool(caveat)}: {beats} the defaults {where}{caveat}."


def _so_far(search: SearchFacts) -> str:
    progress = f"After {counted(search.runs, 'run')} in {search.seconds:.0f} s"
    if not search.changes:
        return f"{progress}, the defaults still lead."
    losses = [loss for _, loss in search.trajectory[1:]]
    share = f", and {losses[-1]:.2f} of the defaults' loss on the training runs" if losses else ""
    return f"{progress}, the best settings have {counted(search.changes, 'change')}{share}."
