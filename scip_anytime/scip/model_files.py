"""Reading a model file rightly, however it was saved, or refusing it with the cause."""

import contextlib
import gzip
import hashlib
import logging
import os
import re
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from pyscipopt import Model

from scip_anytime.auctions.cats import looks_like_cats, read_cats, write_lp
from scip_anytime.errors import Error, InputError
from scip_anytime.files import (
    COMPRESSION_SUFFIXES,
    MAX_MODEL_BYTES,
    MAX_TABLE_BYTES,
    byte_chunks,
    lines_of,
    read_text,
    text_chunks,
)
from scip_anytime.plan import Settings
from scip_anytime.scip.catalogue import quiet_model, unfixed
from scip_anytime.scip.dialects.lp import LpMender
from scip_anytime.scip.dialects.mender import Counts, Mender
from scip_anytime.scip.dialects.mps import MpsMender
from scip_anytime.scip.native import Native
from scip_anytime.scratch import scratch_folder

log = logging.getLogger(__name__)

FORMATS = ("mps", "lp", "cip", "opb", "wbo", "fzn", "osil", "nl", "cnf", "pip", "rlp")
_MENDERS: dict[str, Callable[[Path], Mender]] = {"lp": LpMender, "rlp": LpMender, "mps": MpsMender}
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
_STANDARD_ERROR = threading.Lock()  # it belongs to the whole process
NO_VARIABLES = "not a model: SCIP finds no variables in it"

_ACT_ON_READING = ("reading/", "numerics/", "memory/", "misc/usevartable", "misc/useconstable", "misc/usesmalltables")


def model_format(path: Path) -> str | None:
    """One of FORMATS by the file's name, `cats` by its content, or None."""
    suffixes = [suffix.lower() for suffix in path.suffixes if suffix.lower() not in COMPRESSION_SUFFIXES]
    if suffixes and suffixes[-1][1:] in FORMATS:
        return suffixes[-1][1:]
    try:
        return "cats" if looks_like_cats(next(text_chunks(path, MAX_MODEL_BYTES), "")) else None
    except InputError:
        return None


@dataclass(frozen=True)
class Copy:
    file: Path
    digest: str
    """Of its content."""
    mends: frozenset[str] = frozenset()
    """What plain SCIP would not have read as it was meant."""
    true_names: Mapping[str, str] = field(default_factory=dict)
    """By those that stand for them in the copy."""
    counts: Counts | None = None
    unmended: str = ""
    """The digest that it would have without the mends."""


def clean_copy(source: Path, folder: Path, is_sound: Callable[[str], bool] = lambda digest: False) -> Copy:
    """Copy a model into `folder` as plain UTF-8. Content that is known to be sound is not searched for dialects."""
    kind = model_format(source)
    if kind is None:
        cause = f"not a model: expected .{', .'.join(FORMATS)} or a CATS auction"
        raise InputError(f"{cause}. For data from which your own code builds the model, give --model", source)
    compress = kind != "nl" and source.stat().st_size > _COMPRESS_ABOVE

    def written(chunks: Iterable[bytes], kind: str) -> Copy:
        try:
            return _written(chunks, folder, kind, compress)
        except OSError as error:
            raise Error(
                f"cannot copy {source} to {folder} ({error.strerror}); set TMPDIR to a folder with room"
            ) from None

    def text() -> Iterator[str]:
        return text_chunks(source, MAX_MODEL_BYTES)

    if kind == "cats":
        auction = read_cats(read_text(source, MAX_TABLE_BYTES), source)
        return written([write_lp(auction, "from a CATS auction").encode()], "lp")
    if kind == "nl" and next(byte_chunks(source, MAX_MODEL_BYTES), b"").startswith(b"b"):
        return written(byte_chunks(source, MAX_MODEL_BYTES), kind)
    copy = written(map(str.encode, _whole(text(), kind, source)), kind)
    if kind not in _MENDERS or is_sound(copy.digest):
        return copy
    mender = _MENDERS[kind](source)
    mender.survey(lines_of(text()))
    if not mender.reasons:
        return replace(copy, counts=mender.counts)
    copy.file.unlink()
    mended = written((f"{line}\n".encode() for line in mender.mended(lines_of(text()))), kind)
    return replace(
        mended,
        mends=frozenset(mender.reasons),
        true_names=mender.true_names,
        counts=mender.counts,
        unmended=copy.digest,
    )


def _written(chunks: Iterable[bytes], folder: Path, kind: str, compress: bool) -> Copy:
    draft, digest = folder / "draft", hashlib.sha256()
    file: Any
    with gzip.open(draft, "wb", compresslevel=1) if compress else draft.open("wb") as file:
        for chunk in chunks:
            digest.update(chunk)
            file.write(chunk)
    return Copy(draft.replace(folder / f"{digest.hexdigest()}.{kind}{'.gz' * compress}"), digest.hexdigest())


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


def _reader(settings: Settings) -> Model:
    model = quiet_model()
    model.setParams(dict(for_reading(settings)))
    return model


def read_model(file: Path, settings: Settings) -> Model:
    model = _reader(settings)
    model.readProblem(str(file))
    return model


def read_users_file(file: Path, settings: Settings, remarks: bool = True) -> Model:
    """Checked and mended as for any run, but with the file's own names."""
    if not file.is_file():
        raise InputError("is a folder, not a model" if file.is_dir() else "no such file", file)
    with scratch_folder() as scratch:
        copy = clean_copy(file, scratch)
        model = _reader(settings)
        try:
            with _complaints_into(complaints := scratch / "complaints"):
                model.readProblem(str(copy.file))
        except Exception:
            raise unreadable(complaints.read_text(errors="replace"), copy.file, file) from None
        with contextlib.suppress(OSError):
            os.write(2, complaints.read_bytes())  # whatever other threads have printed meanwhile
    if not model.getNVars():
        raise InputError(NO_VARIABLES, file)
    if copy.counts:
        check_counts(copy.counts, Counts(*Native(model).counts()), file)
    if copy.mends and remarks:
        log.warning("Plain SCIP would not read %s as we do, because of %s.", file, "; ".join(sorted(copy.mends)))
    if copy.true_names:
        Native(model).rename(copy.true_names)
    return model


@contextlib.contextmanager
def _complaints_into(file: Path) -> Iterator[None]:
    """SCIP only prints why it cannot read a file."""
    with _STANDARD_ERROR, file.open("w") as sink, os.fdopen(os.dup(2)) as earlier:
        os.dup2(sink.fileno(), 2)
        try:
            yield
        finally:
            os.dup2(earlier.fileno(), 2)


def check_counts(ours: Counts, scips: Counts, source: Path) -> None:
    pairs = zip(Counts._fields, ours, scips, strict=True)
    if differences := [
        f"{theirs:,} {name.replace('_', '-')} of {own:,}" for name, own, theirs in pairs if own != theirs
    ]:
        raise InputError(f"SCIP reads another problem than the file's: it finds {', '.join(differences)}", source)


def unreadable(output: str, copy: Path, source: Path) -> InputError:
    """From what SCIP printed as it gave up on the copy."""
    complaint = re.search(r"ERROR: (.+)", output)
    cause = complaint[1] if complaint else output.partition("\n")[0]
    line = re.search(r"\bline:? (\d+)", output, re.IGNORECASE)
    cause = cause.replace(str(copy), source.name).strip()
    cause = re.sub(r"(\S{40})\S{10,}", r"\1...", cause)  # a long name must not push the cause out
    return InputError(f"SCIP cannot read it: {cause[:300]}", source, int(line[1]) if line else None)


def for_reading(settings: Settings) -> tuple[tuple[str, object], ...]:
    """Those of the settings that must be set before the model is read."""
    return tuple(sorted(each for each in unfixed(settings).items() if each[0].startswith(_ACT_ON_READING)))
