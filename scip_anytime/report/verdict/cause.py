"""The main cause of a gain, in one sentence that rests on the solver's statistics alone."""

from scip_anytime.errors import counted
from scip_anytime.report.time_spent import TimeSpent

_MUCH = 0.15  # of the time


def main_cause(ours: TimeSpent, theirs: TimeSpent, label: str, baseline: str) -> str | None:
    """`baseline` is its name in the sentence. Of a schedule, the figures of the tree are the last stage's."""
    finder, found = next(iter(ours.finders.items()), ("", 0))
    saved = max(theirs.phases, key=lambda name: theirs.phases[name] - ours.phases.get(name, 0))
    spending = f"{baseline} spent {theirs.phases[saved]:.0%} of the time on {_WORDS.get(saved, saved)}"
    root = " and had not finished the root node" * (theirs.root is None)
    finding = f"{_WORDS.get(finder, finder)} found {found} of the {counted(sum(ours.finders.values()), 'improvement')}"
    if "scouts" in ours.phases and found and finder.partition(" ")[0] in ("recall", "improver", "stage", "core"):
        return f"Why: {spending}{root}; in {label}, {finding}."
    if theirs.phases[saved] - ours.phases.get(saved, 0) >= _MUCH or (root and ours.root):
        work = f"{counted(ours.nodes, 'node')} against {theirs.nodes:,}"
        return f"Why: {spending}{root}; {label} spent {ours.phases.get(saved, 0):.0%} on that, and did {work}."
    return f"Why: the time goes to the same work, but in {label}, {finding}." if found else None


_WORDS = {
    "LP": "the LP",
    "cuts": "cutting planes",
    "other": "other work",
    "improver": "the improver",
    "tree": "the search tree",
}
