"""Pricing the winner's ideas: the path from the defaults to it, and what each idea is worth by itself."""

import itertools
import math
import time
from collections.abc import Iterable, Sequence
from dataclasses import replace

from scip_anytime.errors import Error, InputError
from scip_anytime.plan import Idea
from scip_anytime.report.search_facts import Explanation, Priced
from scip_anytime.runs.target import Instance
from scip_anytime.scoring.claims import Referee
from scip_anytime.scoring.objectives import OBJECTIVES
from scip_anytime.scoring.statistics import paired_gain
from scip_anytime.search.history import Block, History
from scip_anytime.space.space import Configuration
from scip_anytime.study.exporting import short_file, stored_plan, write_settings_file
from scip_anytime.study.ideas import Ideas
from scip_anytime.study.run_loop import Runner
from scip_anytime.study.trial import Trial

KEPT_SHARE = 0.9
_BLOCKS_FOR_THE_ORDER, _FEWEST_BLOCKS, _MOST_BLOCKS = 2, 6, 40
_OVERHEAD = 0.08  # seconds for each run
_STREAM = 500  # of blocks that no search has used


def explain_winner(runner: Runner, instances: Sequence[Instance], seconds: float) -> None:
    """The order is greedy, as in irace's ablation. The figures are from other blocks, so its luck is not in them."""
    study, state = runner.study, runner.study.state
    if not (ideas := Ideas(stored_plan(study, state.elites[0]), study.vocabulary)).all:
        raise InputError("there is nothing to explain: the search kept the defaults", study.folder)
    if state.explanation is None or state.explanation.winner != state.elites[0]:
        count, workers = len(ideas.all), max(runner.pool.size, 1)
        runs = _BLOCKS_FOR_THE_ORDER * count * (count + 1) / 2 + _FEWEST_BLOCKS * 2 * count
        longest = min(state.horizon or math.inf, study.work.setup.time_limit)
        cutoff_time = min(max(0.85 * seconds * workers / runs - _OVERHEAD, _OVERHEAD), longest)
        with study.saving():
            state.explanation = Explanation(state.elites[0], float(f"{cutoff_time:.2g}"))
    bench, deadline = _Bench(runner, instances, state.explanation.horizon), time.monotonic() + seconds
    order = bench.greedy_order(ideas, deadline - seconds / 2)
    path = [ideas.configuration(order[:length]) for length in range(len(order) + 1)]
    lacking = [ideas.configuration(each for each in order if each != idea) for idea in order]
    losses = bench.losses([*path, *lacking], bench.blocks[_BLOCKS_FOR_THE_ORDER:], deadline)
    if len(losses[path[0]]) < 2:
        raise Error("the time ended before two rounds were done. The runs are stored; repeat it, or raise --max-time.")
    whole = paired_gain(losses[path[-1]], losses[path[0]]).mean

    def share(better: Configuration, worse: Configuration) -> tuple[float, float]:
        gain = paired_gain(losses[better], losses[worse])
        return gain.mean / whole, ((gain.interval or (0, 0))[1] - gain.mean) / whole

    steps = zip(order, itertools.pairwise(path), lacking, strict=True) if whole > 0 else ()
    priced = [Priced(i.words, share(b, path[0])[0], *share(b, a), *share(path[-1], rest)) for i, (a, b), rest in steps]
    length = next((place for place, each in enumerate(priced, start=1) if each.reached >= KEPT_SHARE), 0)
    ends = [math.fsum(losses[each]) / len(losses[each]) for each in (path[0], path[-1])]
    with study.saving():
        short = study.store.configuration_id(path[length]) if length else None
        found = Explanation(
            state.elites[0], bench.cutoff_time, len(losses[path[0]]), bench.measure, ends, priced, short, length
        )
        state.explanation = found
    if short:
        write_settings_file(study, short_file(study), path[length].plan, short_heading(found))
    else:
        short_file(study).unlink(missing_ok=True)


def short_heading(explanation: Explanation) -> list[str]:
    kept = f"{explanation.short_ideas} of its {len(explanation.path)} ideas"
    share = explanation.path[explanation.short_ideas - 1].reached
    where = f"on training instances, in runs of {explanation.horizon:g} s"
    return [f"The winner with {kept}. They gave {share:.0%} of its gain {where}, and have not been tested."]


class _Bench:
    def __init__(self, runner: Runner, instances: Sequence[Instance], cutoff_time: float) -> None:
        self._runner, self._instances, self.cutoff_time = runner, instances, cutoff_time
        setup = runner.study.work.setup
        self.measure = setup.objective if OBJECTIVES[setup.objective].goal != "solutions" else "primal-integral"
        self.blocks = list(itertools.islice(self._history().blocks(_STREAM), _MOST_BLOCKS))

    def _history(self) -> History:
        work = self._runner.study.work
        known = {key: each.known for key, each in work.training_instances.items()}
        referees = {i.key: Referee(i.sense, known[i.key], constant=i.constant) for i in self._instances}
        return History(referees, self.cutoff_time, work.setup.seed, keeps_bounds=True)

    def greedy_order(self, ideas: Ideas, deadline: float) -> list[Idea]:
        """If the time runs out, the remaining ideas keep the ranking of the last step."""
        order: list[Idea] = []
        left = list(ideas.all)
        while len(left) > 1 and time.monotonic() < deadline:
            options = {ideas.configuration([*order, each]): each for each in left}
            losses = self.losses(options, self.blocks[:_BLOCKS_FOR_THE_ORDER], deadline)
            best, *left = [options[each] for each in sorted(options, key=lambda each: sum(losses[each]))]
            order.append(best)
        return order + left

    def losses(
        self, configurations: Iterable[Configuration], blocks: list[Block], deadline: float
    ) -> dict[Configuration, list[float]]:
        """On those of the blocks that all have finished by the deadline."""
        study, wanted = self._runner.study, list(dict.fromkeys(configurations))
        until = study.state.explain_seconds + deadline - time.monotonic()
        self._runner.run(
            Trial(study.store, wanted, blocks, until, cutoff_time=self.cutoff_time, phase="explain"), self._instances
        )
        history, stored = self._history(), study.store.configurations()
        for run in study.runs("explain"):
            if run.instance in history.referees:
                history.record(stored[run.configuration], Block(run.instance, run.seed), run.outcome)
        done = [block for block in blocks if all(block in history.covered(each, self.cutoff_time) for each in wanted)]

        def loss(configuration: Configuration, block: Block) -> float:
            run = history.runs[configuration][block].until(self.cutoff_time)
            return OBJECTIVES[self.measure].loss(
                replace(run, profile=()) if run.failed else run, history.scale(block.instance)
            )

        return {each: [loss(each, block) for block in done] for each in wanted}
