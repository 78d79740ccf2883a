"""A winner as a list of ideas, any of which can be left out."""

from collections.abc import Iterable
from dataclasses import replace

from scip_anytime.plan import LNS, LOCAL_SEARCH, WARM_START, Idea, Plan
from scip_anytime.space.space import Configuration
from scip_anytime.targets.protocol import Vocabulary

_MEMBERS = {
    WARM_START: Idea("a warm start from earlier solutions", ()),
    LOCAL_SEARCH: Idea("local search", ()),
    LNS: Idea("LNS", ()),
}


class Ideas:
    def __init__(self, plan: Plan, vocabulary: Vocabulary) -> None:
        """A schedule is taken on one core. Its ideas are its heuristic members, and its tree's settings."""
        self._plan = plan = plan.on_one_core()
        self.all = [
            *(idea for name, idea in _MEMBERS.items() if plan.first(name)),
            *vocabulary.ideas(plan.opening.settings),
        ]

    def configuration(self, ideas: Iterable[Idea]) -> Configuration:
        kept, opening = list(ideas), self._plan.opening
        names = {name for idea in kept for name in idea.names}
        settings = {name: value for name, value in opening.settings.items() if name in names}
        plan = self._plan.mapped(lambda member: replace(member, settings=settings) if member == opening else member)
        for name, idea in _MEMBERS.items():
            plan = plan if idea in kept else plan.without(name)
        return Configuration(plan if any(map(plan.first, _MEMBERS)) else Plan.plain(settings))
