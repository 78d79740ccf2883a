"""Generated auctions beside real ones: their shape, their best values, and how hard SCIP's defaults find them."""

import statistics
import time
from pathlib import Path

import click

from benchmarks.common import load_instances, print_setting, scratch
from scip_anytime import generate_regions
from scip_anytime.plan import Plan
from scip_anytime.runs.pool import run_all
from scip_anytime.runs.target import Instance, Job
from scip_anytime.scip.catalogue import quiet_model
from scip_anytime.scip.setfile import read_settings
from scip_anytime.scoring.objectives import Scale, final_gap, primal_integral
from scip_anytime.targets.scip.run import ScipTarget

LIMIT = 5.0


def shape(instance: Instance) -> dict[str, float]:
    model = quiet_model()
    model.readProblem(str(instance.file))
    rows = [count for row in model.getConss() if (count := model.getConsNVars(row))]
    prices = [variable.getObj() for variable in model.getVars()]
    return {"rows": len(rows), "non-zeros a bid": sum(rows) / len(prices), "price": statistics.mean(prices)}


def difficulty(instances: list[Instance], good_settings: Path) -> list[dict[str, float]]:
    jobs = [
        Job(each, Plan.plain(settings), 0, LIMIT)
        for each in instances
        for settings in ({}, read_settings(good_settings))
    ]
    profiles = {(job.instance, bool(job.settings)): outcome.profile for job, outcome in run_all(ScipTarget(), jobs, 2)}
    rows = []
    for instance in instances:
        default, scale = (
            profiles[instance, False],
            Scale.of([profiles[instance, b] for b in (False, True)], "max", LIMIT),
        )
        rows.append(
            {
                "best value": scale.best,
                "defaults' integral": primal_integral(default, scale),
                "defaults' gap": final_gap(default, scale),
            }
        )
    return rows


@click.command()
@click.argument("real", type=Path)
@click.argument("good_settings", type=Path)
@click.option("--solved", default=40, help="How many of each set are solved, twice each.")
def main(real: Path, good_settings: Path, solved: int) -> None:
    """REAL is a folder of Regions200 auctions. Gaps are from the better of the defaults and GOOD_SETTINGS."""
    print_setting()
    with scratch() as folder:
        start = time.perf_counter()
        generate_regions(folder / "generated", count=40, seed=1)
        print(f"{(time.perf_counter() - start) / 40:.2f} s to make one")
        for name, path in (("generated", folder / "generated"), ("real", real)):
            instances = load_instances(path, folder)
            for rows in (list(map(shape, instances)), difficulty(instances[:solved], good_settings)):
                print(
                    f"{name} ({len(rows)}):",
                    ", ".join(f"{key} {statistics.mean(r[key] for r in rows):.5g}" for key in rows[0]),
                )


if __name__ == "__main__":
    main()
