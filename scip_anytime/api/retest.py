import math
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from scip_anytime.api.options import Paths, check_positive
from scip_anytime.api.reopening import Reminders, reopened
from scip_anytime.solvers.kinds import OutsideTarget, OwnModel
from scip_anytime.study.outputs import Evaluation, publish
from scip_anytime.study.record import Study
from scip_anytime.study.retest import more_seeds
from scip_anytime.study.run_loop import Progress
from scip_anytime.study.train_test_split import Split
from scip_anytime.study.trial import run_the_test
from scip_anytime.textfiles import StrPath


def retest(
    folder: StrPath,
    *,
    seeds: int | None = None,
    instances: Paths = (),
    model: OwnModel | None = None,
    target: OutsideTarget | None = None,
    workers: int | None = None,
    on_progress: Callable[[Progress], None] | None = None,
) -> Evaluation:
    """Extend the test of a `tune` folder to more seeds, and write its verdict and its settings file again.

    `instances` are needed only if they have moved, and `model` or `target` only if `tune` got it as a function.
    """
    check_positive(seeds, "--seeds")
    with reopened(Path(folder), "test", Reminders(instances, model, target, workers, on_progress)) as (runner, found):
        work = runner.study.work
        work = replace(work, seeds=max(seeds or more_seeds(work), work.seeds))
        runner.study = study = Study.begin(runner.study.store, work, runner.study.provenance)
        run_the_test(runner, Split((), found, "given", work.seeds), deadline=math.inf)
        return publish(study, is_final=True)
