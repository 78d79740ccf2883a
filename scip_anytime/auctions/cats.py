"""Auctions as CATS writes them, and their winner determination problem as a .lp file."""

import re
import textwrap
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

from scip_anytime.errors import InputError, quoted
from scip_anytime.files import numbered_lines, parse_number

_COUNT = re.compile(r"(goods|bids|dummy)\s+([0-9]{1,12})", re.IGNORECASE)


@dataclass(frozen=True)
class Bid:
    price: float
    goods: tuple[int, ...]


@dataclass(frozen=True)
class Auction:
    goods: int
    dummies: int
    """Goods numbered from `goods` up, which make one bidder's bids exclusive."""
    bids: tuple[Bid, ...]


def looks_like_cats(text: str) -> bool:
    lines = (line.partition("%")[0].strip() for _, line in numbered_lines(text))
    return bool(_COUNT.fullmatch(next(filter(None, lines), "")))


def read_cats(text: str, source: Path) -> Auction:
    counts: dict[str, int] = {}
    bids = []
    for number, line in numbered_lines(text):
        line = line.partition("%")[0].strip()
        try:
            if count := _COUNT.fullmatch(line):
                counts[count[1].lower()] = int(count[2])
            elif line:
                bids.append(_bid(line, counts))
        except ValueError as error:
            raise InputError(str(error), source, number) from None
    if not bids or len(bids) < counts["bids"]:
        raise InputError(f"truncated: it has {len(bids)} bids, and announces {counts.get('bids', 'none')}", source)
    return Auction(counts["goods"], counts.get("dummy", 0), tuple(bids))


def _bid(line: str, counts: dict[str, int]) -> Bid:
    if not {"goods", "bids"} <= counts.keys():
        raise ValueError(f"expected 'goods N' and 'bids N' before {quoted(line)}")
    fields = line.removesuffix("#").split()
    if not line.endswith("#") or len(fields) < 2:
        raise ValueError(f"a bid is 'id price good ... #', not {quoted(line)}")
    total = counts["goods"] + counts.get("dummy", 0)
    for good in fields[2:]:
        if not good.isdecimal() or int(good) >= total:
            raise ValueError(f"{quoted(good)} is not a good: they are numbered from 0 to {total - 1}")
    return Bid(parse_number(fields[1]), tuple(sorted(set(map(int, fields[2:])))))


def write_cats(auction: Auction, comment: str) -> str:
    lines = [f"% {comment}", f"goods {auction.goods}", f"bids {len(auction.bids)}", f"dummy {auction.dummies}", ""]
    lines += ["\t".join(map(str, (index, bid.price, *bid.goods, "#"))) for index, bid in enumerate(auction.bids)]
    return "\n".join(lines) + "\n"


def write_lp(auction: Auction, comment: str) -> str:
    """Take the bids that pay most, with no good sold twice."""
    bids_on: dict[int, list[str]] = defaultdict(list)
    for index, bid in enumerate(auction.bids):
        for good in bid.goods:
            bids_on[good].append(f"x{index}")
    revenue = " ".join(f"{bid.price:+} x{index}" for index, bid in enumerate(auction.bids))
    rows = [f"good{good}: {' + '.join(bids_on[good])} <= 1" for good in sorted(bids_on)]
    binaries = " ".join(f"x{index}" for index in range(len(auction.bids)))
    sections = {"Maximize": [f"revenue: {revenue}"], "Subject To": rows, "Binary": [binaries], "End": []}
    wrapper = textwrap.TextWrapper(120, initial_indent=" ", subsequent_indent="   ", break_on_hyphens=False)
    lines = [f"\\ {comment}"]
    for heading, statements in sections.items():
        lines += [heading, *map(wrapper.fill, statements)]
    return "\n".join(lines) + "\n"
