"""The functions that make inputs for tuning: spaces and instances."""

import random
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Literal

from scip_anytime.auctions.cats import write_cats, write_lp
from scip_anytime.auctions.regions import regions_auction
from scip_anytime.errors import InputError, check_choice
from scip_anytime.files import StrPath, make_folder
from scip_anytime.output import AUCTION, Output
from scip_anytime.space.files import write_json, write_table
from scip_anytime.space.irace_format import write_irace, write_irace_3, write_irace_forbidden
from scip_anytime.space.pcs_format import write_pcs
from scip_anytime.space.space import Selection, Space
from scip_anytime.space.toml_format import write_toml
from scip_anytime.targets.kinds import read_any_space

_SPACE_WRITERS: dict[str, Callable[[Space], str]] = {
    "table": write_table,
    "json": write_json,
    "toml": write_toml,
    "irace": write_irace,
    "irace-3": write_irace_3,
    "irace-forbidden": write_irace_forbidden,
    "pcs": write_pcs,
}


def describe_space(
    space: StrPath = "anytime", *, format: str = "table", keep: str | Sequence[str] = (), drop: str | Sequence[str] = ()
) -> str:
    """A built-in space or a space file, as text in `format`. A file with SCIP's names is checked against SCIP."""
    check_choice("format", format, _SPACE_WRITERS)
    return _SPACE_WRITERS[format](Selection.of(keep, drop).applied_to(read_any_space(space)))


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
    files = [Path(out, f"regions-g{goods}-b{bids}-s{seed}-{number:03}.{suffix}") for number in range(count)]
    for number, output in enumerate([Output(file, AUCTION, "--out") for file in files]):
        auction = regions_auction(goods, bids, random.Random(f"{seed}/{number}"), normal_values=number % 2 == 1)
        comment = f"Auction {number} of: scip-anytime generate regions --goods {goods} --bids {bids} --seed {seed}"
        text = write(auction, comment)
        if not (output.path.is_file() and output.path.read_bytes() == text.encode()):
            output.write(text)
    return files
