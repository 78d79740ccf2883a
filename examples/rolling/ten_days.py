"""Ten days in the life of a rolling plan: solve each day from the days before, and tune each night.

python -m examples.rolling.ten_days FOLDER
"""

import datetime
from pathlib import Path

import click
import pyomo.environ as pyo

import scip_anytime
from examples.rolling.fuel import FIRST_DAY, plan_for


def by_day(model, today, folder, time_limit):
    (folder / "days").mkdir(parents=True, exist_ok=True)
    model.write(str(folder / f"days/{today}.mps"), io_options={"symbolic_solver_labels": True})
    tuned, solutions = folder / "current", folder / "solutions"
    config = tuned if tuned.exists() else "anytime"
    scip_anytime.solve(model, config, time_limit, start=solutions, solution=solutions)


def by_night(today, folder, time_limit, max_time):
    days, current = sorted((folder / "days").glob("*.mps"))[-30:], folder / "current"
    result = scip_anytime.tune(
        days,
        test_latest=2,
        schedule=True,
        initial=[folder / "solutions"],
        baseline=current if current.exists() else "anytime",
        time_limit=time_limit,
        max_time=max_time,
        out=folder / f"night-{today}",
    )
    (folder / "next").symlink_to(result.out.name)
    (folder / "next").replace(current)
    return result


@click.command()
@click.argument("folder", type=Path)
@click.option("--days", default=10, show_default=True)
@click.option("--time-limit", default=2.0, show_default=True, help="Seconds for each day's solve.")
@click.option("--max-time", default="90s", show_default=True, help="For each night's tuning, from the fifth day on.")
@click.option("--stations", default=40, show_default=True)
def main(folder, days, time_limit, max_time, stations):
    for number in range(days):
        today = FIRST_DAY + datetime.timedelta(number)
        by_day(model := plan_for(today, stations=stations), today, folder, time_limit)
        click.echo(f"{today}: {pyo.value(model.cost):,.0f}. {scip_anytime.report_of(model).start}")
        if number >= 4:
            click.echo(f"  At night: {by_night(today, folder, time_limit, max_time).verdict[0]}")


if __name__ == "__main__":
    main()
