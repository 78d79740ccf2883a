from collections.abc import Callable
from pathlib import Path

from scip_anytime.api.options import Paths, seconds
from scip_anytime.api.reopening import Reminders, reopened
from scip_anytime.solvers.kinds import OutsideTarget, OwnModel
from scip_anytime.study.explaining import explain_winner
from scip_anytime.study.outputs import Evaluation, publish
from scip_anytime.study.run_loop import Progress
from scip_anytime.textfiles import StrPath


def explain(
    folder: StrPath,
    max_time: float | str = "100s",
    *,
    instances: Paths = (),
    model: OwnModel | None = None,
    target: OutsideTarget | None = None,
    workers: int | None = None,
    on_progress: Callable[[Progress], None] | None = None,
) -> Evaluation:
    """Price each idea of a `tune` folder's winner, and write its report again. Calling it again adds runs.

    `instances` are needed only if they have moved, and `model` or `target` only if `tune` got it as a function.
    """
    budget, given = seconds(max_time, "--max-time"), Reminders(instances, model, target, workers, on_progress)
    with reopened(Path(folder), "training", given) as (runner, found):
        explain_winner(runner, found, budget)
        return publish(runner.study)
