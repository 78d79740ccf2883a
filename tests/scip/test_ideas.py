"""Settings in plain words."""

import random

from scip_anytime.scip.ideas import ideas_of
from scip_anytime.scip.setfile import write_settings
from scip_anytime.scip.spaces import built_in_space
from tests.helpers import random_configuration


def test_the_usual_changes_have_their_words():
    settings = {f"heuristics/{name}diving/freq": -1 for name in ("frac", "guided", "pscost", "veclen", "farkas")}
    settings |= {"separating/maxrounds": 0, "separating/maxroundsroot": 0, "branching/pscost/priority": 10**6}
    words = [idea.words.partition(" (")[0] for idea in ideas_of(settings)]
    assert words == ["no cutting planes", "pseudo-cost branching", "five dives off"]
    assert "# == no cutting planes ==" in write_settings(settings)


def test_every_setting_is_in_exactly_one_idea():
    space, rng = built_in_space("full"), random.Random(0)
    for _ in range(40):
        settings = dict(random_configuration(space, rng, share=rng.choice([0.002, 0.05])).settings)
        assert sorted(name for idea in ideas_of(settings) for name in idea.names) == sorted(settings)
