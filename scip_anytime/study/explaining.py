"""Pricing the winner's ideas: the path from the defaults to it, and what each idea is worth by itself."""

import itertools
import math
import time
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from scip_anytime.errors import Error, InputError, counted
from scip_anytime.plan import Idea
from scip_anytime.report.search_facts import Explanation, Priced
from scip_anytime.runs.target import Instance
from scip_anytime.scoring.claims import Referee
from scip_anytime.scoring.objectives import OBJECTIVES
from scip_anytime.scoring.statistics import paired_gain
from scip_anytime.search.history import Block, History
from scip_anytime.space.space import DEFAULTS, Configuration
from scip_anytime.study.exporting import remove_settings_file, short_file, stored_plan, write_settings_file
from scip_anytime.study.ideas import Ideas
from scip_anytime.study.record import Study
from scip_anytime.study.run_loop import Runner
from scip_anytime.study.trial import Trial

KEPT_SHARE, _SURELY_KEPT = 0.9, 0.5
_WIDEST_MARGIN = 1.0  # a share that is less certain than by the whole gain says nothing
_BUSY_SHARE = 0.85  # of the workers' time
_BLOCKS_FOR_THE_ORDER, _FEWEST_BLOCKS, _MOST_BLOCKS = 2, 6, 40
_OVERHEAD = 0.08  # seconds for each run
_STREAM = 500  # of blocks that no search has used


def explain_winner(runner: Runner, instances: Sequence[Instance], seconds: float) -> None:
    """The order is greedy, as in irace's ablation. The figures are from other blocks, so its luck is not in them."""
    study, state, deadline = runner.study, runner.study.state, time.monotonic() + seconds
    if not (ideas := Ideas(stored_plan(study, state.elites[0]), study.vocabulary)).all:
        raise InputError("there is nothing to explain: the search kept the defaults", study.folder)
    costs = _Costs(study, len(ideas.all), max(runner.pool.size, 1))
    reserve = costs.of_the_check if costs.of_the_check <= seconds / 3 else 0.0
    cutoff_time, earlier = costs.cutoff_time_within(seconds - reserve), state.explanation
    if earlier and earlier.winner == state.elites[0] and earlier.horizon > cutoff_time / 2:
        cutoff_time = earlier.horizon  # its runs then count again
    else:
        with study.saving():
            state.explanation = Explanation(state.elites[0], cutoff_time)
    bench = _Bench(runner, instances, cutoff_time)
    order = bench.greedy_order(ideas, deadline - (seconds + reserve) / 2)
    path = [ideas.configuration(order[:length]) for length in range(len(order) + 1)]
    lacking = [ideas.configuration(each for each in order if each != idea) for idea in order]
    is_checked = cutoff_time >= costs.whole_run
    losses = bench.losses(
        [*path, *lacking], bench.blocks[_BLOCKS_FOR_THE_ORDER:], deadline - (0 if is_checked else reserve)
    )
    if (blocks := len(losses[path[0]])) < 2:
        raise Error("the time ended before two rounds were done. The runs are stored; repeat it, or raise --max-time.")
    shares, ends = (
        _Shares(losses, path[0], path[-1]),
        [math.fsum(losses[each]) / blocks for each in (path[0], path[-1])],
    )
    steps = zip(order, itertools.pairwise(path), lacking, strict=True) if shares.has_gain else ()
    priced = [
        Priced(i.words, shares.of(b, path[0])[0], *shares.of(b, a), *shares.of(path[-1], rest))
        for i, (a, b), rest in steps
    ]
    found = Explanation(state.elites[0], cutoff_time, blocks, bench.measure, ends)
    widest = max((margin for each in priced for margin in (each.step_margin, each.without_margin)), default=math.inf)
    if widest > _WIDEST_MARGIN:
        found = replace(found, doubt=f"These runs cannot tell what each idea is worth. {costs.advice(found, widest)}")
    else:
        length = next(place for place, each in enumerate(priced, start=1) if each.reached >= KEPT_SHARE)
        found, three = replace(found, path=priced), (path[0], path[length], path[-1])
        if not is_checked:  # an idea that is worthless early on may be what counts at the limit
            long_runs = _Bench(runner, instances, costs.whole_run)
            blocks_to_run = long_runs.blocks[-_FEWEST_BLOCKS:]
            shares = _Shares(long_runs.losses(three, blocks_to_run, deadline if reserve else 0.0), path[0], path[-1])
        found = _with_shorter_settings(found, study, path[length], length, shares, costs)
    with study.saving():
        state.explanation = found
    if found.short:
        write_settings_file(study, short_file(study), stored_plan(study, found.short), short_heading(found))
    else:
        remove_settings_file(study, short_file(study))


def _with_shorter_settings(
    found: Explanation, study: Study, short: Configuration, length: int, shares: "_Shares", costs: "_Costs"
) -> Explanation:
    where, none = f"in runs of {costs.whole_run:g} s", "No shorter settings are offered"
    if shares.blocks < _FEWEST_BLOCKS:
        needed = _spelt(3 * costs.of_the_check)
        return replace(found, doubt=f"{none}: they must first be seen {where}. --max-time {needed} would do.")
    share, margin = shares.of(short, DEFAULTS) if shares.has_gain else (0.0, 0.0)
    if share - margin < _SURELY_KEPT:
        return replace(
            found, doubt=f"{none}: {where}, the first {counted(length, 'idea')} did not surely keep half of the gain."
        )
    with study.store.transaction():
        number = study.store.configuration_id(short)
    evidence = f"They gave {min(share, 1):.0%} ± {margin:.0%} of its gain on training instances, {where}"
    return replace(found, short=number, short_ideas=length, short_evidence=evidence)


class _Shares:
    """Of the winner's gain over the defaults."""

    def __init__(
        self, losses: Mapping[Configuration, list[float]], defaults: Configuration, winner: Configuration
    ) -> None:
        self._losses, self.blocks = losses, len(losses[winner])
        whole = paired_gain(losses[winner], losses[defaults]) if self.blocks else None
        self._whole = whole.mean if whole and whole.sure else 0.0
        self.has_gain = self._whole > 0

    def of(self, better: Configuration, worse: Configuration) -> tuple[float, float]:
        """With half of its 95% interval."""
        gain = paired_gain(self._losses[better], self._losses[worse])
        return gain.mean / self._whole, ((gain.interval or (0, 0))[1] - gain.mean) / self._whole


class _Costs:
    """In wall seconds."""

    def __init__(self, study: Study, ideas: int, workers: int) -> None:
        self._ideas, self._workers, limit = ideas, _BUSY_SHARE * workers, study.work.setup.time_limit
        self.whole_run = study.state.test_horizon or limit
        """As long as those of the test."""
        self._longest = min(study.state.horizon or math.inf, limit)
        self.of_the_check = 3 * _FEWEST_BLOCKS * (self.whole_run + _OVERHEAD) / self._workers

    def _runs(self, blocks: float) -> float:
        return _BLOCKS_FOR_THE_ORDER * self._ideas * (self._ideas + 1) / 2 + blocks * 2 * self._ideas

    def cutoff_time_within(self, seconds: float) -> float:
        affordable = max(seconds * self._workers / self._runs(_FEWEST_BLOCKS) - _OVERHEAD, _OVERHEAD)
        return self._longest if affordable >= self._longest else float(f"{affordable:.2g}")

    def advice(self, found: Explanation, margin: float) -> str:
        """First the runs get as long as those that chose the winner, and then more."""
        most = _MOST_BLOCKS - _BLOCKS_FOR_THE_ORDER
        if found.horizon >= self._longest and found.blocks >= most:
            return "The winner's gain is too small beside the noise, and more time would not help."
        factor = min(margin / _WIDEST_MARGIN, 2) ** 2 if found.horizon >= self._longest else 1
        blocks = min(max(factor * found.blocks, 2 * _FEWEST_BLOCKS), most)
        seconds = self._runs(blocks) * (self._longest + _OVERHEAD) / self._workers + self.of_the_check
        return f"--max-time {_spelt(seconds)} buys {blocks:.0f} runs each of {self._longest:.3g} s, which may."


def _spelt(seconds: float) -> str:
    return f"{math.ceil(seconds)}s" if seconds < 180 else f"{math.ceil(seconds / 60)}m"


def short_heading(explanation: Explanation) -> list[str]:
    kept = f"{explanation.short_ideas} of its {len(explanation.path)} ideas"
    evidence = explanation.short_evidence or f"They were chosen in runs of {explanation.horizon:g} s"
    return [f"The winner with {kept}. {evidence}, and have not been tested."]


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
