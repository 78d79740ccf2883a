"""The honest end of a `tune`: does the test say to use the winner, or the defaults?"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from scip_anytime.report import verdict as words
from scip_anytime.report.analysis import Analysis
from scip_anytime.runs.store import Store
from scip_anytime.space.space import DEFAULTS
from scip_anytime.workflow.exporting import write_best


@dataclass(frozen=True)
class Ending:
    recommended: bool
    verdict: list[str]


def conclude(store: Store, facts: Mapping[str, Any], analysis: Analysis, column: str, is_final: bool) -> Ending:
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
    if winner == DEFAULTS:
        headline, details = "Keep the defaults: the search found nothing better.", []
    elif not analysis.findings:
        headline, details = "Keep the defaults for now: the tuned settings have not been tested against them.", []
    elif failed:
        headline = f"Keep the defaults: the tuned settings failed {where}, and are not exported."
    elif recommended:
        headline = f"Use the tuned settings: they beat the defaults {where}."
    elif analysis.findings[column].gains["tuned"].mean > 0:
        headline = f"Keep the defaults for now: the tuned settings are ahead {where}, but not better beyond chance."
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
