"""The files that users name as outputs. None of them destroys anything."""

import contextlib
import io
import os
import re
import shutil
import stat
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from scip_anytime.errors import Error, InputError
from scip_anytime.files import COMPRESSION_SUFFIXES, StrPath, is_stream, make_folder, text_chunks, write_file
from scip_anytime.scratch import scratch_folder

_HEAD = 1 << 14  # characters, in which a file shows its kind


@dataclass(frozen=True)
class Kind:
    words: str
    mark: str
    """A pattern that the head of every such file has, if we wrote it."""
    suffixes: tuple[str, ...] = ()
    """A file with one of these is of this kind, whoever wrote it."""


SOLUTION = Kind("a solution", r"\A\s*(solution status|objective value)\s*:", (".sol", ".mst"))
LOG = Kind("a log of SCIP's", r"(?m)^(scip-anytime shares|SCIP (Status|version)|presolving:|feasible solution found)")
AUCTION = Kind("a generated auction", "scip-anytime generate")
_SUFFIXES_OF_EXPORTS = {"set": ".set", "json": ".json", "jump": ".jl", "scip-batch": ".batch"}


def export_kind(format: str) -> Kind:
    heading = r"(?m)^# .*(Tuned for|Elite \d|What the search had|The winner with)"
    return Kind(f"an export as {format}", heading, (_SUFFIXES_OF_EXPORTS.get(format, ".py"),))


class Output:
    """Making one changes nothing, and raises InputError if writing to it would lose something.

    An older file of its kind is kept beside it, as NAME.previous.SUFFIX. Links, pipes, devices and permissions stay.
    """

    def __init__(
        self, place: StrPath, kind: Kind, option: str, others: Iterable[object] = (), stays: bool = False
    ) -> None:
        """`others` are the command's inputs and other outputs. An older file that `stays` does so until a write."""
        self.path, self._kind, self._stays = Path(place), kind, stays
        self.is_stream = is_stream(self.path)
        self._file = self.path if self.is_stream else Path(os.path.realpath(self.path))
        self._mode: int | None = None
        self._has_begun = False
        if self.is_stream:
            return
        if self._file.is_dir():
            raise InputError(f"{option} needs a file, and this is a folder", place)
        others = list(others)
        for file in (self._file, self._previous) if self._file.exists() else (self._file,):
            if any(is_same_place(file, other) for other in others):
                raise InputError(f"{option} would overwrite a file that this command also uses", file)
            if file.exists() and not self._is_of_its_kind(file):
                raise InputError(f"{option} would overwrite a file that is not {kind.words}. Choose another name", file)
        folder = next(each for each in self._file.parents if each.exists())
        if not (folder.is_dir() and os.access(folder, os.W_OK)) or (
            self._file.exists() and not os.access(self._file, os.W_OK)
        ):
            raise InputError(f"{option} cannot be written there", place)

    @property
    def _previous(self) -> Path:
        stem, suffix = _split(self._file)
        return self._file.with_name(f"{stem}.previous{suffix}")

    def _is_of_its_kind(self, file: Path) -> bool:
        if file.is_file() and (not file.stat().st_size or _split(file)[1].lower().startswith(self._kind.suffixes)):
            return True
        with contextlib.suppress(InputError), contextlib.closing(text_chunks(file, 1 << 60)) as chunks:
            return bool(re.search(self._kind.mark, next(chunks, "")[:_HEAD]))
        return False

    def begin(self) -> None:
        """Set an older file aside, so that it is neither lost nor taken for this command's."""
        if self._has_begun or self.is_stream:
            return
        self._has_begun, file, previous = True, self._file, self._previous
        make_folder(file.parent)
        try:
            if model := next((each for each in (file, previous) if each.exists()), None):
                self._mode = stat.S_IMODE(model.stat().st_mode)
            if not file.exists() or not file.stat().st_size:
                return
            if not self._stays and file.stat().st_nlink == 1:
                file.replace(previous)
                return
            write_file(previous, file.read_bytes(), self._mode)
            shutil.copystat(file, previous)
            if not self._stays:  # its other names must get the new content too
                os.truncate(file, 0)
        except OSError as error:
            raise Error(f"{file}: cannot be kept as {previous.name} ({error.strerror})") from None

    def write(self, content: str | bytes) -> None:
        """In place of what this command wrote before. It is compressed if its name says so."""
        self.begin()
        content = content.encode("utf-8", "replace") if isinstance(content, str) else content
        write_file(self._file, _packed(content, self.path.suffix.lower()), self._mode)

    @contextlib.contextmanager
    def to_append_to(self) -> Iterator[Path]:
        """A path for a program that only appends plain text, and says nothing if it cannot."""
        if not self.is_stream:
            self.write("")
        if self.path.suffix.lower() not in COMPRESSION_SUFFIXES:
            yield self._file.absolute()
            return
        with scratch_folder() as folder:
            (plain := folder / "plain").touch()
            try:
                yield plain
            finally:
                self.write(plain.read_bytes())


def is_same_place(one: object, other: object) -> bool:
    """By any link. Whatever is not a path is no place."""
    if not (isinstance(one, str | os.PathLike) and isinstance(other, str | os.PathLike)):
        return False
    with contextlib.suppress(OSError, ValueError):
        return Path(one).samefile(other)
    return os.path.realpath(one) == os.path.realpath(other)


def _split(file: Path) -> tuple[str, str]:
    """Its stem, and its suffix with that of any compression."""
    suffix = "".join(file.suffixes[-2:]) if file.suffix.lower() in COMPRESSION_SUFFIXES else file.suffix
    return file.name.removesuffix(suffix), suffix


def _packed(content: bytes, suffix: str) -> bytes:
    if suffix not in COMPRESSION_SUFFIXES:
        return content
    from xopen import xopen

    with xopen(packed := io.BytesIO(), "wb", format=suffix[1:], threads=0) as file:
        file.write(content)
    return packed.getvalue()
