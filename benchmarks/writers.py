"""Random models with awkward names, from real modelling tools: what SCIP gets must be that model, or a refusal."""

import importlib.util
import sys

import click

from benchmarks.common import print_setting, scratch
from tests.scip.differential import compare
from tests.scip.random_models import TOOLS


@click.command()
@click.option("--models", default=10_000, help="Shared out among the tools. Each is written as LP and as MPS.")
def main(models: int) -> None:
    print_setting()
    tools = [tool for tool in TOOLS if tool != "gurobi" or importlib.util.find_spec("gurobipy")]
    each, faults = -(-models // len(tools)), []
    for place, tool in enumerate(tools, start=1):
        with scratch() as folder:
            tally, misread = compare(tool, folder, range(place * each, (place + 1) * each))
        print(tool, dict(tally), *misread, flush=True)
        faults += misread
    sys.exit(bool(faults))


if __name__ == "__main__":
    main()
