import random
from pathlib import Path
from typing import Literal

from scip_anytime.auctions.cats import write_cats, write_lp
from scip_anytime.auctions.regions import regions_auction
from scip_anytime.errors import InputError
from scip_anytime.textfiles import StrPath, make_folder, write_atomically


def generate_regions(
    out: StrPath,
    *,
    goods: int = 200,
    bids: int = 1000,
    count: int = 1,
    seed: int = 0,
    format: Literal["lp", "cats"] = "lp",
) -> list[Path]:
    """Write `count` auctions into the folder `out`. Each depends only on the sizes, the seed and its number."""
    if goods < 4 or bids < 1 or count < 1 or seed < 0:
        raise InputError("there must be at least 4 goods, 1 bid and 1 auction, and the seed cannot be negative")
    if format not in ("lp", "cats"):
        raise InputError(f"the format must be lp or cats, not {format!r}")
    write, suffix = (write_lp, "lp") if format == "lp" else (write_cats, "txt")
    make_folder(Path(out))
    files = []
    for number in range(count):
        auction = regions_auction(goods, bids, random.Random(f"{seed}/{number}"), normal_values=number % 2 == 1)
        comment = f"Auction {number} of: scip-anytime generate regions --goods {goods} --bids {bids} --seed {seed}"
        files.append(Path(out, f"regions-g{goods}-b{bids}-s{seed}-{number:03}.{suffix}"))
        write_atomically(files[-1], write(auction, comment))
    return files
