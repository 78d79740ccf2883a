"""The honest end of a `tune`: does the test say to use the winner, or the defaults?"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from scip_anytime.report import verdict as words
from scip_anytime.report.analysis import Analysis
from scip_anytime.report.search_story import SearchStory
from scip_anytime.runs.store import Store
from scip_anytime.space.space import DEFAULTS
from scip_anytime.workflow import retest
from scip_anytime.workflow.exporting import write_best


@dataclass(frozen=True)
class Ending:
    recommended: bool
    verdict: list[str]


def conclude(
    store: Store, facts: Mapping[str, Any], analysis: Analysis, story: SearchStory, column: str, is_final: bool
) -> Ending:
    """If `is_final`, the conclusion is also stored, and written at the top of the settings file."""
    number = facts.get("elites", [None])[0]
    winner = store.configurations().get(number, DEFAULTS)
    comparison = analysis.comparison
    failed = any(run.outcome.failed and run.instance not in comparison.faulty for run in comparison.runs_of("tuned"))
    recommended = winner != DEFAULTS and words.is_better(analysis, "tuned", column)
    where = {
        "given": f"on {words.counted(analysis.instances, 'test instance')}",
        "held-back": f"on {words.counted(analysis.instances, 'held-back instance')}",
        "fresh-seeds": "on fresh seeds of the training instances",
    }[facts["split"]]
    details = words.verdict(analysis, column)
    if not comparison.runs and not facts.get("budget_spent"):
        headline = "Keep the defaults for now: the search has not finished, and its best settings are untested."
        details = [_so_far(story, len(winner.settings)), "Repeat the command with the same --out to carry on."]
    elif not story.has_solutions and not any(run.profile for run in comparison.runs):
        cause = words.nothing_to_compare(comparison)
        headline, details = cause or "No run found a solution. Raise --time-limit and --max-time.", []
    elif winner == DEFAULTS:
        headline = "Keep the defaults: the search found nothing better."
        details = [words.too_fast(comparison) or "To search on, repeat the command with a larger --max-time."]
    elif not analysis.findings:
        headline = "Keep the defaults for now: the tuned settings have not been tested against them."
        details = [_so_far(story, len(winner.settings)), retest.advice(store.folder, facts)]
    elif failed:
        headline = f"Keep the defaults: the tuned settings failed {where}, and are not exported."
    elif recommended:
        price = words.loss_at_the_limit(analysis, "tuned").replace("but much", "but are much")
        headline = (
            f"Use the tuned settings{' only if you stop early' * bool(price)}: they beat the defaults {where}{price}."
        )
    elif words.nothing_to_compare(comparison):
        headline = f"Keep the defaults for now: the test {where} says nothing."
    elif words.is_within_noise(analysis, "tuned", column):
        headline = f"Keep the defaults: {where}, the difference is within the timer's noise."
    elif analysis.findings[column].gains["tuned"].mean > 0:
        headline = f"Keep the defaults for now: the tuned settings are ahead {where}, but not better beyond chance."
        details.append(retest.advice(store.folder, facts))
    else:
        headline = f"Keep the defaults: the tuned settings are not better {where}."
    if is_final:
        setup = facts["setup"]
        origin = f"Tuned for {setup['objective']} at a limit of {setup['time limit']:g} s, with {setup['solver']}."
        heading = [headline, *details[:1], origin]
        with store.transaction():
            store.set_facts(ending={"winner": number, "failed": failed, "heading": heading})
        write_best(store, {} if failed else dict(winner.settings), heading)
    return Ending(recommended, [headline, *details])


def _so_far(story: SearchStory, changes: int) -> str:
    progress = f"After {words.counted(story.runs, 'run')} in {story.seconds:.0f} s"
    if not changes:
        return f"{progress}, the defaults still lead."
    losses = [loss for _, loss in story.trajectory[1:]]
    share = f", and {losses[-1]:.2f} of the defaults' loss on the training runs" if losses else ""
    return f"{progress}, the best settings have {words.counted(changes, 'change')}{share}."
