import random
import statistics

import pytest

import scip_anytime
from scip_anytime.auctions.cats import read_cats
from scip_anytime.auctions.regions import regions_auction
from tests.helpers import ROOT, cli, refusal


def test_generated_auctions_resemble_regions200():
    auctions = [regions_auction(200, 1000, random.Random(seed), seed % 2) for seed in range(8)]
    bids = [bid for auction in auctions for bid in auction.bids]
    rows = statistics.mean(len({good for bid in auction.bids for good in bid.goods}) for auction in auctions)
    assert rows == pytest.approx(385, rel=0.05)
    assert statistics.mean(len(bid.goods) for bid in bids) == pytest.approx(13.3, rel=0.05)
    assert statistics.mean(bid.price for bid in bids) == pytest.approx(800, rel=0.05)


def best_revenue(bids, taken=frozenset()):
    if not bids:
        return 0
    first, *rest = bids
    with_it = first.price + best_revenue(rest, taken | set(first.goods)) if taken.isdisjoint(first.goods) else 0
    return max(with_it, best_revenue(rest, taken))


def test_both_formats_solve_to_the_optimum_found_by_enumeration(tmp_path):
    lp, cats = (scip_anytime.generate_regions(tmp_path, goods=16, bids=25, format=each)[0] for each in ("lp", "cats"))
    optimum = best_revenue(read_cats(cats.read_text(), cats).bids)
    assert [scip_anytime.run(file).profile[-1][1] for file in (lp, cats)] == pytest.approx([optimum] * 2)


def test_the_readme_of_instances_makes_the_bundled_sets(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    commands = [
        line.split()[1:] for line in (ROOT / "instances/README.md").read_text().splitlines() if line.startswith("scip-")
    ]
    made = [name for command in commands for name in cli(*command, "--count", 1).stdout.split()]
    assert len(made) == 2
    assert all((tmp_path / name).read_text() == (ROOT / name).read_text() for name in made)


def test_an_impossible_size_is_refused(tmp_path):
    assert "room for only" in refusal("generate", "regions", "--goods", 4, "--bids", 1000, "--out", tmp_path)
