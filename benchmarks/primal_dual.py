"""Our primal-dual integral against the one that SCIP keeps, from every change of its bounds, in the same solve."""

import statistics
from dataclasses import replace
from pathlib import Path

import click

from benchmarks.common import load_instances, print_setting, scratch
from scip_anytime.plan import Plan
from scip_anytime.runs.pool import run_all
from scip_anytime.runs.target import Ending, Job, Reporter
from scip_anytime.scoring.bounds import primal_dual_integral
from scip_anytime.targets.scip.loading import Loaded, Loader
from scip_anytime.targets.scip.run import ScipTarget

LIMIT = 60.0


class _Keeper(Loader):
    def load(self, job: Job) -> Loaded:
        self.last = super().load(job)
        return self.last


class AskingScip(ScipTarget):
    def solve(self, job: Job, reporter: Reporter) -> Ending:
        keeper = self._loader = _Keeper(None)
        ending = super().solve(job, reporter)
        return replace(ending, notes={"integral": keeper.last.model.getPrimalDualIntegral() / 100})  # SCIP's is in %


@click.command()
@click.argument("models", type=Path)
def main(models: Path) -> None:
    """SCIP's clock is the wall's, so the machine must be quiet."""
    print_setting()
    with scratch() as folder:
        jobs = [Job(each, Plan(), 0, LIMIT) for each in load_instances(models, folder)]
        differences, total = [], 0.0
        for job, outcome in run_all(AskingScip(), jobs):
            ours, theirs = primal_dual_integral(outcome, LIMIT), outcome.notes["integral"]
            differences.append(abs(ours - theirs))
            total += theirs
            print(f"{job.instance.name:20} {outcome.seconds:6.2f} s   ours {ours:.4f}   SCIP's {theirs:.4f}")
    print(
        f"{len(jobs)} models differ by a median of {1000 * statistics.median(differences):.1f} ms, "
        f"by {1000 * max(differences):.1f} ms at most, and by {sum(differences) / total:.1%} in all"
    )


if __name__ == "__main__":
    main()
