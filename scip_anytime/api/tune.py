from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from scip_anytime.api.configs import Config
from scip_anytime.api.options import (
    Limits,
    Paths,
    RunOptions,
    output_folder,
)
from scip_anytime.api.tune_preparation import SearchOptions, allowance_of, prepared
from scip_anytime.scoring.outcome import Sense
from scip_anytime.solvers.kinds import OutsideTarget, OwnModel, SolverOptions
from scip_anytime.space.expression import Value
from scip_anytime.space.selection import Selection
from scip_anytime.study.outputs import publish
from scip_anytime.study.run_loop import Progress
from scip_anytime.study.search_phase import search
from scip_anytime.study.settings_files import best_file, elite_settings
from scip_anytime.study.trial import put_to_the_test
from scip_anytime.textfiles import StrPath


@dataclass(frozen=True)
class TuneResult:
    out: Path
    settings_file: Path
    settings: dict[str, Value]
    recommended: bool
    """Whether the settings beat the defaults, or the baseline, in the test."""
    verdict: list[str]
    summary: dict[str, Any]
    """The content of summary.json."""
    table: str = ""


def tune(
    instances: Paths,
    *,
    test: Paths = (),
    time_limit: float | str = 300,
    max_time: float | str | None = None,
    max_runs: int | None = None,
    objective: str | None = None,
    method: str = "fast",
    schedule: bool = False,
    space: StrPath | None = None,
    keep: str | Sequence[str] = (),
    drop: str | Sequence[str] = (),
    base_settings: Config | None = None,
    initial: Sequence[Config] = (),
    solu: StrPath | None = None,
    at: float | str | None = None,
    memory_limit: float | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    model: OwnModel | None = None,
    target: OutsideTarget | None = None,
    target_pattern: str | None = None,
    sense: Sense | None = None,
    seed: int = 0,
    out: StrPath | None = None,
    on_progress: Callable[[Progress], None] | None = None,
    cores: int = 1,
    gap: float | str | None = None,
    recall: bool = True,
    baseline: Config | None = None,
) -> TuneResult:
    """Tune SCIP, or `target`, on `instances`. The same call on the same `out` carries on where it stopped.

    The arguments are the options of `scip-anytime tune`. `scheduler` may also be a Dask client.
    """
    choice, limits = SolverOptions(target, target_pattern, sense, model), Limits.of(time_limit, memory_limit, at)
    running = RunOptions(choice, limits, solu, workers, scheduler, on_progress, cores, gap)
    allowance = allowance_of(max_time, max_runs)
    searching = SearchOptions(
        allowance,
        objective,
        method,
        space,
        base_settings,
        initial,
        seed,
        schedule or cores > 1,
        Selection.of(keep, drop),
        recall,
        baseline,
    )

    with prepared(instances, test, running, searching, output_folder(out, "tune")) as (runner, starts, split):
        search(runner, starts, split, allowance)
        put_to_the_test(runner, split, allowance.max_seconds)
        study = runner.study
        published = publish(study, is_final=True)
        settings, summary = study.vocabulary.plain(elite_settings(study)), published.summary
        return TuneResult(
            study.folder,
            best_file(study),
            settings,
            summary["recommended"],
            published.verdict,
            summary,
            published.table,
        )
