"""The SCIP study of López-Ibáñez and Stützle (2014, section 7): tune for the hypervolume, for the time to the optimum
and for the final quality, and compare those with the defaults. The untuned `solve` joins them.

Repeat the command to resume it.
"""

from pathlib import Path

import click

import scip_anytime

OBJECTIVES = {"auto anytime": "hv", "auto time": "time", "auto quality": "final"}
"""By the paper's names for the results."""


def auctions_in(folder, count, goods, bids):
    for seed, role in enumerate(("train", "test")):
        if len(list((folder / role).glob("*.lp"))) < count:
            scip_anytime.generate_regions(folder / role, goods=goods, bids=bids, count=count, seed=seed)
    return folder


@click.command(context_settings={"show_default": True})
@click.argument("out", type=Path)
@click.option("--auctions", type=Path, help="A folder with train/ and test/.  [default: generate them]")
@click.option("--count", default=20, help="Test auctions; and if they are generated, training auctions.")
@click.option("--goods", default=200)
@click.option("--bids", default=1000)
@click.option("--time-limit", default=300.0)
@click.option("--max-time", help="For each tuning.  [default: 20m, unless --max-runs is given]")
@click.option("--max-runs", type=int, help="For each tuning. The paper had 5000.")
@click.option("--method", default="fast", help="The paper's is ifrace.")
@click.option("--space", help="The paper's has 207 parameters.  [default: anytime]")
@click.option("--solu", type=Path, help="Known values.")
@click.option("--scheduler", help="The address of a Dask cluster.")
def main(out, auctions, count, goods, bids, max_time, max_runs, method, space, **options):
    auctions = auctions or auctions_in(out / "auctions", count, goods, bids)
    search = {
        "max_time": max_time or (None if max_runs else "20m"),
        "max_runs": max_runs,
        "method": method,
        "space": space,
    }
    configs = {"default": "default"}
    for label, objective in OBJECTIVES.items():
        result = scip_anytime.tune(auctions / "train", objective=objective, out=out / objective, **search, **options)
        click.echo(f"{label}: {result.verdict[0]}")
        configs[label] = result.out
    tests = sorted((auctions / "test").iterdir())[:count]
    # None of the paper's measures needs a proof, so the defaults find the optima, and the compared runs end there.
    solved = scip_anytime.evaluate(tests, {"default": "default"}, out=out / "optima", **options)
    options |= {"solu": solved.out / "best-known.solu", "stop_at_optimum": any(solved.scores.status == "optimal")}
    evaluation = scip_anytime.evaluate(tests, configs | {"solve": "anytime"}, out=out / "comparison", **options)
    click.echo(f"\n{evaluation.table}\n\n{evaluation.ranks}\n\nFigures and LaTeX: {evaluation.out}")


if __name__ == "__main__":
    main()
