"""The wrapper for SMAC3 and irace. A fault in it would flatter `tune`."""

from benchmarks.common import load_instances
from benchmarks.peers import Arena, plan_of, space_for_peers
from scip_anytime.runs.pool import LocalPool
from scip_anytime.scip.catalogue import quiet_model
from scip_anytime.scip.portfolio import members
from scip_anytime.space.parameter import spell
from scip_anytime.targets.scip.solver import Scip
from tests.solving.models import optimum_of


def as_a_peer_names_it(space, changes):
    return {name: spell(value) for name, value in (space.active_values({}) | changes).items()}


def test_a_peer_that_gets_our_starts_runs_the_defaults_and_the_very_portfolio():
    space = space_for_peers(has_our_starts=True)
    starts = Arena(space, [], {}, 1.0, None).starts
    plans = [plan_of(space, as_a_peer_names_it(space, each)) for each in starts]
    assert [each.settings for each in plans] == [{}, *members()]


def test_a_peers_own_value_overrides_its_start():
    space = space_for_peers(has_our_starts=True)
    plan = plan_of(space, as_a_peer_names_it(space, {"start": "member1", "separating/maxroundsroot": 5}))
    assert plan.settings == {**members()[0], "separating/maxroundsroot": 5}


def test_a_run_costs_its_primal_integral_from_the_reference(small_auctions, tmp_path):
    instance = load_instances(small_auctions, tmp_path)[0]
    space, pool = space_for_peers(has_our_starts=False), LocalPool(Scip().target, 1)

    def cost(reference):
        arena = Arena(space, [instance], {instance.name: reference}, 100.0, pool)
        arena.submit("ticket", {}, instance=0, seed=1)
        while not (costs := arena.costs()):
            pass
        return dict(costs)["ticket"]

    (model := quiet_model()).readProblem(str(min(small_auctions.iterdir())))
    optimum = optimum_of(model)
    try:
        assert cost(optimum) < 5
        assert 50 <= cost(2 * optimum) < 55  # half of the reference is missing for the whole limit
    finally:
        pool.close()
