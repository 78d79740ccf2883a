"""Users' files and code, as every kind of solver takes them: their names, and digests that show an edit."""

import ast
import contextlib
import functools
import hashlib
import inspect
import logging
import os
import shutil
import textwrap
import time
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence, Set
from pathlib import Path, PurePath
from types import CodeType, SimpleNamespace
from typing import Any, TypeVar

import numpy as np

from scip_anytime.errors import InputError
from scip_anytime.scoring.solu import solu_name

log = logging.getLogger(__name__)

_SCRIPTS = (".py", ".sh", ".r", ".jl", ".jar", ".pl", ".rb", ".js")
_CONSTANTS = (bool, int, float, str, bytes, PurePath, type(None))
Item = TypeVar("Item")
_MANY, _QUIET_SECONDS = 200, 3.0


def working_folder(wanted: str) -> Path:
    return Path(wanted) if Path(wanted).is_dir() else Path()


def program_file(name: str, folder: str) -> str | None:
    return shutil.which(working_folder(folder).absolute() / name if "/" in name else name)


def program_fingerprint(words: Sequence[str], folder: str) -> str:
    """Of the program and the scripts among its arguments. Other files there may be its output."""
    digest = hashlib.sha256()
    for file in filter(None, [program_file(words[0], folder), *(w for w in words[1:] if w.lower().endswith(_SCRIPTS))]):
        with contextlib.suppress(OSError):  # on a cluster, only the workers need to have it
            digest.update((working_folder(folder) / file).read_bytes())
    return digest.hexdigest()[:12]


def function_fingerprint(function: object) -> str:
    """Of its code, and of the constants and the functions of its own module that it uses. Comments do not count."""
    return hashlib.sha256(
        "\n".join(_parts(function, getattr(function, "__module__", None), set())).encode()
    ).hexdigest()[:12]


def data_fingerprint(function: object) -> str:
    """Also of the lists, dicts, sets, arrays and records that it uses. Stores of format 2 have only the other."""
    parts = _parts(function, getattr(function, "__module__", None), set(), with_data=True)
    return hashlib.sha256("\n".join(parts).encode(errors="replace")).hexdigest()[:12]


def _parts(thing: Any, module: str | None, seen: set[int], with_data: bool = False) -> Iterator[str]:
    def of(inner: object, module: str | None = module) -> Iterator[str]:
        return _parts(inner, module, seen, with_data)

    if isinstance(thing, _CONSTANTS):
        yield repr(thing)
    elif with_data and isinstance(thing, np.ndarray | np.generic | range):
        yield from of(np.asarray(thing).tolist())
    elif with_data and id(thing) not in seen and (content := _content(thing, module)) is not None:
        seen.add(id(thing))
        items = ["\n".join(of(each)) for each in content]
        yield f"[{','.join(sorted(items) if isinstance(thing, Set) else items)}]"
        seen.remove(id(thing))  # it only guards against a cycle, and a later object may get this id
    elif isinstance(thing, tuple):
        for item in thing:
            yield from of(item)
    elif isinstance(thing, functools.partial):
        yield from of((thing.func, thing.args, tuple(thing.keywords.items())), thing.func.__module__)
    elif inspect.ismethod(thing):
        yield from of((thing.__func__, type(thing.__self__), *([thing.__self__] if with_data else [])))
    elif callable(thing) and id(thing) not in seen and getattr(thing, "__module__", None) == module:
        seen.add(id(thing))
        if inspect.isfunction(thing := inspect.unwrap(thing)):
            yield _code(thing)
            scope = inspect.getclosurevars(thing).nonlocals
            used = tuple(thing.__globals__.get(name) for name in _names(thing.__code__))
            defaults = (thing.__defaults__, tuple((thing.__kwdefaults__ or {}).values()))
            yield from of((*defaults, tuple(scope.values()), used))
        else:
            yield from of(tuple(vars(thing).values()) if inspect.isclass(thing) else type(thing))


def _content(thing: Any, module: str | None) -> list[Any] | None:
    if isinstance(thing, list | Set | dict):
        return list(thing.items() if isinstance(thing, dict) else thing)
    is_record = isinstance(thing, SimpleNamespace) or (type(thing).__module__ == module and not inspect.isclass(thing))
    return [type(thing), *getattr(thing, "__dict__", {}).items()] if is_record else None


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for inner in filter(inspect.iscode, code.co_consts):
        yield from _names(inner)


def _code(function: Any) -> str:
    try:
        return ast.unparse(ast.parse(textwrap.dedent(inspect.getsource(function))))
    except (OSError, SyntaxError):  # typed at a prompt, or a lambda in the middle of a line
        code = function.__code__
        return repr((code.co_code, code.co_names, [each for each in code.co_consts if isinstance(each, _CONSTANTS)]))


def unique_names(files: Sequence[Path]) -> list[str]:
    """The name in a .solu file; where two collide, with the extension or the folders that tell them apart."""
    stems = Counter((file.parent, solu_name(file.name)) for file in files)
    leaves = [file.name if stems[file.parent, solu_name(file.name)] > 1 else solu_name(file.name) for file in files]
    names = list(leaves)
    for depth in range(1, max(len(file.parts) for file in files)):
        counts = Counter(names)
        for index, file in enumerate(files):
            if counts[names[index]] > 1:
                names[index] = "/".join((*file.parent.parts[-depth:], leaves[index]))
    return [os.fsencode(name).decode(errors="replace") for name in names]


def file_digest(file: Path) -> str:
    try:
        with file.open("rb") as content:
            return hashlib.file_digest(content, "sha256").hexdigest()
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror})", file) from None


def with_progress(doing: str, items: Iterable[Item], count: int) -> Iterator[Item]:
    """Says how far it has come, if it takes long enough for anyone to wonder."""
    due = time.monotonic() + (count < _MANY)
    for done, item in enumerate(items):
        if time.monotonic() >= due:
            due = time.monotonic() + _QUIET_SECONDS
            log.info("%s instances: %s of %s", doing, f"{done:,}", f"{count:,}", extra={"is_progress": True})
        yield item
