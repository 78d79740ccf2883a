"""The one place where users' files become text, however they were saved, and where ours are written safely."""

import codecs
import contextlib
import io
import json
import lzma
import math
import os
import re
import stat
import threading
import zlib
from collections.abc import Generator, Iterable, Iterator
from pathlib import Path
from typing import Any

from scip_anytime.errors import Error, InputError, quoted

StrPath = str | os.PathLike[str]

MAX_MODEL_BYTES = 16 << 30
MAX_TABLE_BYTES = 1 << 30
MAX_SETTINGS_BYTES = 16 << 20
# Models compress by a factor of 5 to 100. Past this ratio we need not unpack gigabytes to know that it is no model.
MAX_EXPANSION = 500
COMPRESSION_SUFFIXES = (".gz", ".bz2", ".xz")

_CHUNK = 1 << 20
_EXPANSION_ALLOWANCE = 16 << 20
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)

STORE_FILE = "runs.sqlite"


def _as_western(error: UnicodeError) -> tuple[str, int]:
    """Bytes that are not UTF-8 are Windows-1252, which contains Latin-1's letters."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("scip_anytime.western", _as_western)


def _chunks(path: Path, max_bytes: int, as_text: bool) -> Iterator[Any]:
    from xopen import xopen

    too_large = f"larger than the limit of {max_bytes >> 20:,} MB"
    try:
        if path.stat().st_size > max_bytes:
            raise InputError(too_large, path)
        # Without its name, xopen goes by the content. Browsers unpack files, and keep their names.
        with os.fdopen(os.open(path, os.O_RDONLY), "rb") as packed, xopen(packed, "rb", threads=0) as unpacked:
            stream: Any = unpacked
            if as_text:
                encoding = json.detect_encoding(stream.peek(4)[:4])  # any of Unicode's, with its mark or without
                stream = io.TextIOWrapper(stream, encoding, "scip_anytime.western" if "8" in encoding else None)
            size = 0
            while chunk := stream.read(_CHUNK):
                size += len(chunk)
                if size > max_bytes:
                    raise InputError(f"{too_large} when unpacked", path)
                if size > _EXPANSION_ALLOWANCE + MAX_EXPANSION * packed.tell():
                    raise InputError(f"unpacks to over {MAX_EXPANSION} times its size, which is the limit", path)
                yield chunk
    except FileNotFoundError:
        raise InputError("no such file", path) from None
    except IsADirectoryError:
        raise InputError("is a folder, not a file", path) from None
    except UnicodeError:
        raise InputError("not a text file", path) from None
    except (EOFError, zlib.error, lzma.LZMAError) as error:
        raise InputError(f"truncated or damaged ({error})", path) from None
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror or error})", path) from None


def byte_chunks(path: Path, max_bytes: int) -> Iterator[bytes]:
    """The unpacked bytes of a file, piece by piece."""
    return _chunks(path, max_bytes, as_text=False)


def text_chunks(path: Path, max_bytes: int) -> Generator[str]:
    """The unpacked and decoded text of a file, piece by piece, with plain line ends and spaces."""
    for chunk in _chunks(path, max_bytes, as_text=True):
        if "\0" in chunk:
            raise InputError("not a text file", path)
        yield chunk.replace("\ufeff", "").replace("\x1a", "").replace("\xa0", " ")


def lines_of(chunks: Iterable[str]) -> Iterator[str]:
    unfinished: list[str] = []
    for chunk in chunks:
        first, *others = chunk.split("\n")
        unfinished.append(first)
        if others:
            yield "".join(unfinished)
            yield from others[:-1]
            unfinished = others[-1:]
    yield from filter(None, ["".join(unfinished)])


def read_text(path: StrPath, max_bytes: int = MAX_SETTINGS_BYTES) -> str:
    return "".join(text_chunks(Path(path), max_bytes))


def numbered_lines(text: str) -> Iterator[tuple[int, str]]:
    """The stripped lines that are not blank, numbered as an editor numbers them."""
    for number, line in enumerate(text.split("\n"), start=1):
        if stripped := line.strip():
            yield number, stripped


def parse_number(text: str) -> float:
    """A finite decimal number. Unlike `float`, it refuses `nan`, `inf` and `1_0`."""
    plain = text.strip().replace("−", "-")
    if not _NUMBER.fullmatch(plain) or not math.isfinite(number := float(plain)):
        raise ValueError(f"{quoted(text)} is not a number")
    return number


def is_stream(path: Path) -> bool:
    """A pipe, a device, or a name like /dev/stdout, whose file is not ours to replace."""
    is_descriptor = re.match(r"/dev/(fd/|std)|/proc/", os.path.abspath(path))  # noqa: PTH100  links must not be followed
    return bool(is_descriptor) or (path.exists() and not (path.is_file() or path.is_dir()))


def write_file(path: Path, content: str | bytes, mode: int | None = None) -> None:
    """A crash or a full disk leaves the old file whole. Links and permissions stay, and a new file gets the `mode`."""
    content = content.encode("utf-8", "replace") if isinstance(content, str) else content
    file = Path(os.path.realpath(path))
    draft = file.with_name(f".{file.name[:100]}.{os.getpid()}-{threading.get_ident()}.tmp")
    try:
        old = None if is_stream(path) or not file.exists() else file.stat()
        if is_stream(path) or (old and old.st_nlink > 1):  # a new file would not be what its other names lead to
            with path.open("wb" if old else "ab") as stream:
                stream.write(content)
            return
        mode = stat.S_IMODE(old.st_mode) if old else mode
        draft.touch(0o666 if mode is None else 0o600)
        draft.write_bytes(content)
        if old:
            with contextlib.suppress(OSError):
                os.chown(draft, old.st_uid, old.st_gid)
        if mode is not None:
            draft.chmod(mode)
        draft.replace(file)
    except OSError as error:
        if draft.is_file():
            draft.unlink()
        raise Error(f"{path}: cannot be written ({error.strerror})") from None


def make_folder(path: Path) -> None:
    try:
        path.mkdir(parents=True, exist_ok=True)
    except (FileExistsError, NotADirectoryError):
        raise InputError("is a file, not a folder", path) from None
    except OSError as error:
        raise InputError(f"cannot be created ({error.strerror})", path) from None
    if not os.access(path, os.W_OK):
        raise InputError("the folder is read-only", path)


def is_json(source: str | Path) -> bool:
    return Path(source).suffix.lower() == ".json"


def read_json(source: str | Path) -> dict[str, Any]:
    try:
        settings = json.loads(read_text(source))
    except json.JSONDecodeError as error:
        raise InputError(f"not valid JSON: {error.msg}", source, error.lineno) from None
    if not isinstance(settings, dict):
        raise InputError("expected one object of parameter values", source)
    return settings
