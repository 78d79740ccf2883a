"""Turning a model file, however it was saved, into one that SCIP reads rightly, or refusing it by name."""

import gzip
import hashlib
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from scip_anytime.auctions.cats import looks_like_cats, read_cats, write_lp
from scip_anytime.errors import Error, InputError
from scip_anytime.textfiles import (
    COMPRESSION_SUFFIXES,
    MAX_MODEL_BYTES,
    MAX_TABLE_BYTES,
    byte_chunks,
    read_text,
    text_chunks,
)

FORMATS = ("mps", "lp", "cip", "opb", "wbo", "fzn", "osil", "nl", "cnf", "pip", "rlp")
_EDGE = 1 << 16
_COMPRESS_ABOVE = 20 << 20
# SCIP loads a truncated file in part, without a word. For each format: how a whole file ends.
_LP_END = (r"(?im)(^|\s)end\s*?(\\.*)?$", "End")
_ENDINGS = {
    "lp": _LP_END,
    "rlp": _LP_END,
    "pip": _LP_END,
    "mps": (r"(?im)^[ \t]*ENDATA\b", "ENDATA"),
    "cip": (r"(?im)^[ \t]*END\b", "END"),
    "osil": (r"</osil\s*>", "</osil>"),
    "fzn": (r"\b(satisfy|minimize|maximize)\b[^;]*;(\s|%.*)*+\Z", "a solve item"),
    "opb": (r";(\s|\*.*)*+\Z", "a semicolon"),
    "wbo": (r";(\s|\*.*)*+\Z", "a semicolon"),
}


def model_format(path: Path) -> str | None:
    """One of FORMATS by the file's name, `cats` by its content, or None."""
    suffixes = [suffix.lower() for suffix in path.suffixes if suffix.lower() not in COMPRESSION_SUFFIXES]
    if suffixes and suffixes[-1][1:] in FORMATS:
        return suffixes[-1][1:]
    try:
        return "cats" if looks_like_cats(next(text_chunks(path, MAX_MODEL_BYTES), "")) else None
    except InputError:
        return None


def clean_copy(source: Path, folder: Path) -> tuple[Path, str]:
    """Copy a model into `folder` as plain UTF-8. Returns the copy and the digest of its content."""
    kind = model_format(source)
    if kind is None:
        raise InputError(f"not a model: expected .{', .'.join(FORMATS)} or a CATS auction", source)
    if kind == "cats":
        auction = read_cats(read_text(source, MAX_TABLE_BYTES), source)
        kind, chunks = "lp", iter([write_lp(auction, "from a CATS auction").encode()])
    elif kind == "nl" and next(byte_chunks(source, MAX_MODEL_BYTES), b"").startswith(b"b"):
        chunks = byte_chunks(source, MAX_MODEL_BYTES)
    else:
        chunks = (chunk.encode() for chunk in _whole(text_chunks(source, MAX_MODEL_BYTES), kind, source))
    compress = kind != "nl" and source.stat().st_size > _COMPRESS_ABOVE
    draft, digest = folder / "draft", hashlib.sha256()
    try:
        file: Any
        with gzip.open(draft, "wb", compresslevel=1) if compress else draft.open("wb") as file:
            for chunk in chunks:
                digest.update(chunk)
                file.write(chunk)
    except OSError as error:
        raise Error(f"cannot copy {source} to {folder} ({error.strerror}); set TMPDIR to a folder with room") from None
    return draft.replace(folder / f"{digest.hexdigest()}.{kind}{'.gz' * compress}"), digest.hexdigest()


def _whole(chunks: Iterable[str], kind: str, source: Path) -> Iterator[str]:
    """Pass the text on, and raise at its end if it is not a whole file of its format."""
    head = tail = unfinished_line = ""
    statements = 0
    for chunk in chunks:
        head, tail = head or chunk[:_EDGE], (tail + chunk)[-_EDGE:]
        if kind in ("cnf", "opb"):
            lines, _, unfinished_line = (unfinished_line[-_EDGE:] + chunk).rpartition("\n")
            statements += _count_statements(lines, kind)
        yield chunk
    if not head.strip():
        raise InputError("the file is empty", source)
    if not tail.endswith("\n"):
        yield "\n"
    if kind in _ENDINGS and not re.search(_ENDINGS[kind][0], tail):
        raise InputError(f"truncated, or not a .{kind} model: it does not end with {_ENDINGS[kind][1]}", source)
    statements += _count_statements(unfinished_line, kind)
    header = re.search(r"(?m)^p\s+cnf\s+\d+\s+(\d{1,15})" if kind == "cnf" else r"#constraint=\s*(\d{1,15})", head)
    if kind in ("cnf", "opb") and header and statements < int(header[1]):
        raise InputError(f"truncated: it has {statements} of the {header[1]} constraints that it announces", source)


def _count_statements(lines: str, kind: str) -> int:
    content = re.sub(r"(?m)^[ \t]*[cp*%].*", "", lines)
    return len(re.findall(r"(?<!\S)0(?!\S)", content)) if kind == "cnf" else content.count("=")
