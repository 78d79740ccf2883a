"""A comparison in plain words: what got better, by how much, how surely, and what got worse."""

from dataclasses import dataclass, field
from typing import Literal

from scip_anytime.errors import counted
from scip_anytime.report.comparison import Analysis
from scip_anytime.report.measures import LEAD
from scip_anytime.report.search_facts import BASELINE
from scip_anytime.report.time_spent import TimeSpent
from scip_anytime.report.verdict.caveats import alerts, caveats, nothing_to_compare
from scip_anytime.report.verdict.effects import dissent, loss_at_the_limit, plain_gain, price
from scip_anytime.scoring.statistics import FEWEST_BLOCKS

Judgement = Literal["better", "promising", "no gain"]
_MUCH = 0.15  # of the time


@dataclass(frozen=True)
class Verdict:
    judgement: Judgement
    headline: str | None
    """What to do. None if there is nothing to choose."""
    alerts: list[str] = field(default_factory=list)
    """What may have spoilt the figures."""
    gains: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    """The prices, the caveats, and the next command."""

    @property
    def before_the_table(self) -> list[str]:
        return [*filter(None, [self.headline]), *self.alerts, *self.gains]

    @property
    def paragraphs(self) -> list[str]:
        return [*self.before_the_table, *self.remarks]


def main_cause(ours: TimeSpent, theirs: TimeSpent, label: str, baseline: str) -> str | None:
    """`baseline` is its name in the sentence."""
    finder, found = next(iter(ours.finders.items()), ("", 0))
    saved = max(theirs.phases, key=lambda name: theirs.phases[name] - ours.phases.get(name, 0))
    spending = f"{baseline} spent {theirs.phases[saved]:.0%} of the time on {_WORDS.get(saved, saved)}"
    root = " and had not finished the root node" if theirs.root is None and theirs.nodes is not None else ""
    finding = f"{_WORDS.get(finder, finder)} found {found} of the {counted(sum(ours.finders.values()), 'improvement')}"
    if ours.nodes is None or theirs.nodes is None:
        return f"Why: {spending}{root}; in {label}, {finding}." if found else None
    if theirs.phases[saved] - ours.phases.get(saved, 0) >= _MUCH or (root and ours.root):
        work = f"{counted(ours.nodes, 'node')} against {theirs.nodes:,}"
        return f"Why: {spending}{root}; {label} spent {ours.phases.get(saved, 0):.0%} on that, and did {work}."
    return f"Why: the time goes to the same work, but in {label}, {finding}." if found else None


_WORDS = {
    "LP": "the LP",
    "cuts": "cutting planes",
    "other": "other work",
    "lns": "LNS",
    "model": "the main solve",
    "warm start": "the warm start",
    "tree": "the search tree",
}


def is_better(analysis: Analysis, label: str, column: str) -> bool:
    """Surely better than the baseline, and without a failure of its own."""
    if not analysis.findings or any(run.outcome.failed for run in analysis.comparison.runs_of(label)):
        return False
    gain = analysis.findings[column].gains[label]
    return gain.sure and gain.mean > 0


def is_within_noise(analysis: Analysis, label: str, column: str) -> bool:
    finding = analysis.findings[column]
    return abs(finding.gains[label].mean) <= finding.measure.timer_noise(analysis.comparison.time_limit)


def is_undecided(analysis: Analysis, column: str) -> bool:
    """Whether more runs could turn some difference from the baseline into a sure one."""
    gains = analysis.findings[column].gains if analysis.findings else {}
    return any(
        is_too_short(analysis) or not (gain.sure or is_within_noise(analysis, label, column))
        for label, gain in gains.items()
    )


def is_too_short(analysis: Analysis) -> bool:
    """Whether not even a win on every pair of runs could rule out chance."""
    return analysis.blocks < FEWEST_BLOCKS


def too_short(analysis: Analysis) -> str:
    pairs, seconds = counted(analysis.blocks, "pair"), analysis.comparison.time_limit
    return f"the test is too short to decide, with {pairs} of runs of up to {seconds:g} s"


def _is_only_sooner(analysis: Analysis, label: str, column: str) -> bool:
    """The search widens the cut-off, so its winner may trade small gaps for an early start, which hv-cut calls even."""
    if column != LEAD or not is_better(analysis, label, "primal_integral"):
        return False
    return not (analysis.findings[LEAD].gains[label].sure or loss_at_the_limit(analysis, label))


def _deciding(analysis: Analysis, label: str, column: str) -> str:
    return "primal_integral" if _is_only_sooner(analysis, label, column) else column


def judged(analysis: Analysis, label: str, column: str) -> Judgement:
    if is_better(analysis, label, _deciding(analysis, label, column)):
        return "better"
    # On a few short runs, the cut-off can hide a lead that the primal integral shows on every one of them.
    early = analysis.findings["primal_integral"].gains[label]
    deciding = "primal_integral" if column == LEAD and early.wins and not early.losses else column
    is_ahead = any(
        analysis.findings[each].gains[label].mean > 0 and not is_within_noise(analysis, label, each)
        for each in (column, deciding)
    )
    has_failed = any(run.outcome.failed for run in analysis.comparison.runs_of(label))
    return "promising" if is_ahead and not has_failed else "no gain"


def condition(analysis: Analysis, label: str, column: str) -> tuple[str, str]:
    """Two pieces of the advice to use a better configuration, if that holds only for those who stop early."""
    is_only_sooner = _is_only_sooner(analysis, label, column)
    but = (
        ", by good solutions early more than by the last one" if is_only_sooner else loss_at_the_limit(analysis, label)
    )
    return " only if you stop early" if but else "", but


def _what_to_do(analysis: Analysis, column: str) -> tuple[Judgement, str]:
    lead, baseline = analysis.findings[column], baseline_name(analysis)
    ranked = sorted(lead.gains, key=lead.means.__getitem__, reverse=lead.measure.larger_is_better)
    judgements = {label: judged(analysis, label, column) for label in ranked}
    if best := next((each for each in ranked if judgements[each] == "better"), None):
        rivals = ", ".join(each for each in ranked if each in lead.like_the_best and each != best)
        only, but = condition(analysis, best, column)
        others = f"; {rivals} may be as good" if rivals else ""
        return "better", f"Use {best}{only}: it beats {baseline}{but}{others}.{dissent(analysis, best)}"
    if best := next((each for each in ranked if judgements[each] == "promising"), None):
        standing = f"{best} is ahead of {baseline}, in too few runs to rule out chance"
        return "promising", f"Promising, but unconfirmed: {standing}.{dissent(analysis, best)}"
    if is_too_short(analysis):
        return "no gain", f"Keep {baseline} for now: {too_short(analysis)}."
    is_any_ahead = any(gain.mean > 0 and is_within_noise(analysis, each, column) for each, gain in lead.gains.items())
    return (
        "no gain",
        f"Keep {baseline}: nothing is better{' by more than the noise of the timer' if is_any_ahead else ''}.",
    )


def verdict(analysis: Analysis, column: str = LEAD, only: str | None = None) -> Verdict:
    """For each configuration, or `only` one, its gain over the baseline by the measure `column`, and its price."""
    comparison = analysis.comparison
    if cause := nothing_to_compare(comparison):
        return Verdict("no gain", cause, alerts(comparison))
    if not analysis.findings:
        return Verdict("no gain", "Nothing can be compared: no instance has a finished run of every configuration.")
    lead = analysis.findings[column]
    if not lead.gains:
        headline = f"There is nothing to compare {comparison.baseline} with."
        return Verdict("no gain", headline, alerts(comparison), remarks=caveats(analysis))
    labels = [only] if only else sorted(lead.gains, key=lambda label: -lead.gains[label].mean)
    ahead = [label for label in labels if judged(analysis, label, column) != "no gain"]
    gains = [_against_baseline(analysis, label, _deciding(analysis, label, column)) for label in labels]
    ours, theirs = (comparison.time_spent.get(each) for each in (ahead[0] if ahead else "", comparison.baseline))
    if ours and theirs and (why := main_cause(ours, theirs, ahead[0], baseline_name(analysis))):
        gains.append(why)
    headings = {label: f"The price of {label}" if len(labels) > 1 else "The price" for label in ahead}
    prices = [f"{headings[label]}: {price(analysis, label) or 'none that these runs show'}." for label in ahead]
    return Verdict(*_what_to_do(analysis, column), alerts(comparison), gains, [*prices, *caveats(analysis)])


def baseline_name(analysis: Analysis) -> str:
    comparison = analysis.comparison
    return (
        "the defaults"
        if comparison.defaults
        else {BASELINE: "the baseline"}.get(comparison.baseline, comparison.baseline)
    )


def _against_baseline(analysis: Analysis, label: str, column: str) -> str:
    gain = analysis.findings[column].gains[label]
    baseline = baseline_name(analysis)
    blocks = f"{gain.wins} of {counted(analysis.blocks, 'paired run' if analysis.blocks_are_seeds else 'instance')}"
    if gain.sure:
        standing = "better" if gain.mean > 0 else "worse"
        opening = f"{label} is {standing} than {baseline}, with 95% confidence: it is ahead on {blocks}."
    elif not gain.is_a_tie:  # the headline says whether that could be chance
        opening = f"{label} is ahead of {baseline} on {blocks}."
    else:
        opening = f"{label} ties with {baseline}: it is ahead on {blocks}."
    if not gain.is_a_tie and is_within_noise(analysis, label, column):
        return f"{opening} The difference is within the timer's noise."
    return f"{opening} {plain_gain(analysis, label, column, baseline)}"
