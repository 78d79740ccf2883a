"""`solve` with other members or other numbers, as a solver for `benchmarks.untuned`. For example:

--solver "alone=python -m benchmarks.variants --members 'local search=1e9'"
--solver "peer=python -m benchmarks.variants --members localmip,tree,lns"
--solver "patient=python -m benchmarks.variants --params least_patience=2"
"""

import ast
import math
import threading
import time
from dataclasses import replace

import click
import numpy as np

from benchmarks import contestants
from scip_anytime.api.solve import prepared, solve_translated
from scip_anytime.front_ends.translation import translated
from scip_anytime.plan import MAIN_SOLVE, MemberPlan, Plan
from scip_anytime.solving.members import MEMBERS
from scip_anytime.solving.members.local_search import LocalSearch
from scip_anytime.solving.params import SolveParams
from scip_anytime.solving.plans import built_in_plan


class LocalMip(LocalSearch):
    """The package `localmip` in the place of our kernel. It starts again whenever another member has beaten it."""

    name = "localmip"

    def run(self, seat):
        import localmip_py

        start, model = time.process_time(), self._prepared(seat.task.original, localmip_py)
        least_seconds, pause = 0.05 + (time.process_time() - start) / 2, 0.01 + seat.task.original.native.size / 2e6
        while True:
            search, best, began = localmip_py.LocalMIP(model), seat.pool.best(), time.process_time()
            search.set_log_obj(False)
            search.set_time_limit(1e6)
            if best:
                search.set_start_cbk(lambda context, *_, values=best[1]: _fill(context.current_values, values))
            (thread := threading.Thread(target=search.run, daemon=True)).start()
            known = best[0].cost if best else math.inf
            while seat.pool.best_cost() >= known or time.process_time() < began + least_seconds:
                thread.join(pause)
                if search.is_feasible() and (cost := search.get_obj_value()) < known - 1e-9 * abs(cost):
                    known = min(cost, seat.submit(np.array(search.get_solution())).cost)
                if not thread.is_alive():
                    return
            search.terminate()
            thread.join()

    @staticmethod
    def _prepared(original, localmip):
        builder, columns, (terms, lhs, rhs) = localmip.ModelBuilder(), original.matrix.columns, original.matrix.rows
        lower, upper, lhs, rhs = (each.clip(-1e20, 1e20).tolist() for each in (columns.lower, columns.upper, lhs, rhs))
        for at, (cost, is_integer) in enumerate(zip(columns.objective.tolist(), columns.is_integer, strict=True)):
            whole = localmip.VarType.binary if (lower[at], upper[at]) == (0, 1) else localmip.VarType.general_integer
            builder.add_var(str(at), lower[at], upper[at], cost, whole if is_integer else localmip.VarType.real)
        starts, items, values = (each.tolist() for each in terms)
        for row in np.flatnonzero(terms.lengths).tolist():
            span = slice(starts[row], starts[row + 1])
            builder.add_con(lhs[row], rhs[row], items[span], values[span])
        builder.set_obj_offset(original.constant_cost)
        return builder.prepare()


def _fill(target, values):
    for at, value in enumerate(values.tolist()):
        target[at] = value


def plan_with(members: str) -> Plan:
    weights = {name: float(weight or 1) for name, _, weight in (each.partition("=") for each in members.split(","))}
    weights.setdefault(MAIN_SOLVE, 1.0)
    return Plan((tuple(MemberPlan(name, MEMBERS[name].usual_settings(), each) for name, each in weights.items()),))


@click.command()
@click.argument("file")
@click.argument("limit", type=float)
@click.option("--members", help="NAME or NAME=WEIGHT, with commas between them.")
@click.option("--params", multiple=True, help="NAME=VALUE, for a field of SolveParams.")
@click.option("--cores", default=1)
def main(file: str, limit: float, members: str | None, params: tuple[str, ...], cores: int) -> None:
    if members and LocalMip.name in members:
        import localmip_py  # noqa: F401  so that its import is not on the clock

        MEMBERS[LocalMip.name] = LocalMip
    config = (plan_with(members) if members else built_in_plan()).flat()
    numbers = SolveParams(
        **{name: ast.literal_eval(value) for name, _, value in (each.partition("=") for each in params)}
    )

    def solve(model, on_solution):
        plan, options = prepared(model, config, limit, cores, on_solution)
        solve_translated(model, translated(model, {}), plan, replace(options, params=numbers))

    contestants.follow(file, solve)


if __name__ == "__main__":
    main()
