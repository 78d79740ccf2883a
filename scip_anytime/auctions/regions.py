"""The regions distribution of Leyton-Brown, Pearson and Shoham (2000): bidders want neighbouring plots of land."""

import math
import random
from collections.abc import Iterable
from dataclasses import dataclass

from scip_anytime.auctions.cats import Auction, Bid
from scip_anytime.errors import InputError

_EDGE_REMOVED = 0.1
_DIAGONAL_ADDED = 0.2
_ANOTHER_GOOD = 0.9
_JUMP = 0.05
_HIGHEST_VALUE = 100
_UNIFORM_DEVIATION = 50
_NORMAL_DEVIATION = 30
_ADDITIVITY = 0.2
_BUDGET_FACTOR = 1.5
_RESALE_FACTOR = 0.5
_MOST_SUBSTITUTES = 5
_PATIENCE = 5000  # bidders in a row that do not raise the number of bids, before we give up

Bundle = frozenset[int]


def regions_auction(goods: int, bids: int, rng: random.Random, normal_values: bool) -> Auction:
    neighbours = _map(goods, rng)
    common_values = [rng.uniform(1, _HIGHEST_VALUE) for _ in range(goods)]
    book = _Book()
    lowest_taste = 0.0 if normal_values else -_UNIFORM_DEVIATION
    most_bids = fruitless = 0
    while book.size < bids:
        if normal_values:
            tastes = [rng.gauss(0, _NORMAL_DEVIATION) for _ in range(goods)]
        else:
            tastes = [rng.uniform(-_UNIFORM_DEVIATION, _UNIFORM_DEVIATION) for _ in range(goods)]
        lowest_taste = min(lowest_taste, *tastes)
        appeal = [taste - lowest_taste + 1e-9 for taste in tastes]
        book.add(_Bidder(rng, neighbours, common_values, tastes, appeal).offers())
        fruitless = 0 if book.size > most_bids else fruitless + 1
        most_bids = max(most_bids, book.size)
        if fruitless > _PATIENCE:
            raise InputError(f"{goods} goods leave room for only about {most_bids} bids that are not dominated")
    return book.auction(goods)


def _map(goods: int, rng: random.Random) -> list[list[int]]:
    """Each good's neighbours on a square grid. Goods that do not fit the square have none."""
    side = math.isqrt(goods)
    edges = []
    for plot in range(side * side):
        has_east, has_south = plot % side < side - 1, plot // side < side - 1
        for exists, other in ((has_east, plot + 1), (has_south, plot + side)):
            if exists and rng.random() >= _EDGE_REMOVED:
                edges.append((plot, other))
        if has_east and has_south and rng.random() < _DIAGONAL_ADDED:
            edges.append(rng.choice([(plot, plot + side + 1), (plot + 1, plot + side)]))
    neighbours: list[list[int]] = [[] for _ in range(goods)]
    for one, other in edges:
        neighbours[one].append(other)
        neighbours[other].append(one)
    return neighbours


@dataclass
class _Bidder:
    rng: random.Random
    neighbours: list[list[int]]
    common_values: list[float]
    tastes: list[float]
    appeal: list[float]

    def offers(self) -> dict[Bundle, float]:
        """A bundle and its best substitutes, with their prices. At most one of them can win."""
        goods = len(self.tastes)
        wanted = {self.rng.choices(range(goods), self.appeal)[0]}
        while self.rng.random() < _ANOTHER_GOOD and len(wanted) < goods:
            self._extend(wanted)
        if (price := self._price(wanted)) <= 0:
            return {}
        substitutes = {}
        for start in sorted(wanted):
            bundle = {start}
            while len(bundle) < len(wanted):
                self._extend(bundle)
            affordable = 0 < (offer := self._price(bundle)) <= _BUDGET_FACTOR * price
            if affordable and bundle != wanted and self._resale(bundle) >= _RESALE_FACTOR * self._resale(wanted):
                substitutes[frozenset(bundle)] = offer
        best = sorted(substitutes.items(), key=lambda item: -item[1])[:_MOST_SUBSTITUTES]
        return {frozenset(wanted): price, **dict(best)}

    def _extend(self, bundle: set[int]) -> None:
        """Add a good, unless the bundle has no neighbour and the bidder does not jump."""
        if self.rng.random() < _JUMP:
            bundle.add(self.rng.choice([good for good in range(len(self.tastes)) if good not in bundle]))
        elif border := [good for held in sorted(bundle) for good in self.neighbours[held] if good not in bundle]:
            bundle.add(self.rng.choices(border, [self.appeal[good] for good in border])[0])

    def _resale(self, bundle: Iterable[int]) -> float:
        return math.fsum(self.common_values[good] for good in bundle)

    def _price(self, bundle: set[int]) -> float:
        private = math.fsum(self.tastes[good] for good in bundle)
        return round(self._resale(bundle) + private + math.pow(len(bundle), 1 + _ADDITIVITY), 3)


class _Book:
    """The bids that can still win. A lone bid dominates every bid that pays no more for at least its goods."""

    def __init__(self) -> None:
        self._bidders: list[dict[Bundle, float]] = []
        self._lone_bids: list[tuple[Bundle, float]] = []
        self.size = 0

    def add(self, offers: dict[Bundle, float]) -> None:
        kept = _undominated(offers, self._lone_bids)
        if len(kept) == 1:
            self._bidders = [left for bidder in self._bidders if (left := _undominated(bidder, kept.items()))]
            self._lone_bids += kept.items()
            self.size = sum(map(len, self._bidders))
        if kept:
            self._bidders.append(kept)
            self.size += len(kept)

    def auction(self, goods: int) -> Auction:
        bids = []
        dummies = 0
        for offers in self._bidders:
            exclusive = [goods + dummies] if len(offers) > 1 else []
            dummies += len(exclusive)
            bids += [Bid(price, (*sorted(bundle), *exclusive)) for bundle, price in offers.items()]
        return Auction(goods, dummies, tuple(bids))


def _undominated(offers: dict[Bundle, float], rivals: Iterable[tuple[Bundle, float]]) -> dict[Bundle, float]:
    return {
        bundle: price
        for bundle, price in offers.items()
        if not any(rival_price >= price and rival <= bundle for rival, rival_price in rivals)
    }
