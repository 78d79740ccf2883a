"""A winner as a list of ideas, any of which can be left out."""

from collections.abc import Iterable
from dataclasses import replace

from scip_anytime.plan import Idea, Plan
from scip_anytime.space.space import Configuration
from scip_anytime.targets.protocol import Vocabulary

_WARM_START, _LNS = Idea("a warm start from earlier solutions", ()), Idea("LNS", ())


class Ideas:
    def __init__(self, plan: Plan, vocabulary: Vocabulary) -> None:
        """A schedule is taken on one core. Its ideas are its opening's, the warm start and LNS."""
        self._schedule = schedule = plan.on_one_core()
        helpers = [_WARM_START] * bool(schedule.folders) + [_LNS] * any(
            stage.improve or stage.turns for stage in schedule
        )
        self.all = [*helpers, *vocabulary.ideas(schedule.opening.settings)]

    def configuration(self, ideas: Iterable[Idea]) -> Configuration:
        kept, stages = list(ideas), []
        names = {name for idea in kept for name in idea.names}
        for stage in self._schedule.stages:
            if stage == self._schedule.opening:
                stage = replace(stage, settings={name: v for name, v in stage.settings.items() if name in names})
            if stage.turns:  # a warm start is a part of its LNS
                stage = stage if _WARM_START in kept else replace(stage, recall=None, agreement=None)
                if _LNS not in kept and _WARM_START not in kept:
                    return Configuration.plain(stage.settings)
            elif not stage.is_whole:
                stage = replace(stage, improve=stage.improve and _LNS in kept)
                stage = stage if _WARM_START in kept else replace(stage, recall=None, agreement=None)
                stage = replace(stage, settings={}) if stage.is_whole else stage
            if stage.settings or not stage.is_whole or stage.seconds is None:
                stages.append(stage)
        return Configuration(Plan(tuple(stages)))
