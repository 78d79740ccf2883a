"""Digests that tell whether a user's solver has been edited since the runs in a store were made."""

import ast
import functools
import hashlib
import inspect
import shutil
import textwrap
from collections.abc import Iterator, Sequence
from pathlib import Path, PurePath
from types import CodeType
from typing import Any

_SCRIPTS = (".py", ".sh", ".r", ".jl", ".jar", ".pl", ".rb", ".js")
_CONSTANTS = (bool, int, float, str, bytes, PurePath, type(None))


def program_fingerprint(words: Sequence[str]) -> str:
    """Of the program and the scripts among its arguments. Other files there may be its output."""
    digest = hashlib.sha256()
    for file in filter(None, [shutil.which(words[0]), *(w for w in words[1:] if w.lower().endswith(_SCRIPTS))]):
        try:
            digest.update(Path(file).read_bytes())
        except OSError:
            continue  # on a cluster, only the workers need to have it
    return digest.hexdigest()[:12]


def function_fingerprint(function: object) -> str:
    """Of its code, and of the constants and the functions of its own module that it uses. Comments do not count."""
    return hashlib.sha256(
        "\n".join(_parts(function, getattr(function, "__module__", None), set())).encode()
    ).hexdigest()[:12]


def _parts(thing: Any, module: str | None, seen: set[int]) -> Iterator[str]:
    if isinstance(thing, _CONSTANTS):
        yield repr(thing)
    elif isinstance(thing, tuple):
        for item in thing:
            yield from _parts(item, module, seen)
    elif isinstance(thing, functools.partial):
        yield from _parts((thing.func, thing.args, tuple(thing.keywords.items())), thing.func.__module__, seen)
    elif inspect.ismethod(thing):
        yield from _parts((thing.__func__, type(thing.__self__)), module, seen)
    elif callable(thing) and id(thing) not in seen and getattr(thing, "__module__", None) == module:
        seen.add(id(thing))
        if inspect.isfunction(thing := inspect.unwrap(thing)):
            yield _code(thing)
            scope = inspect.getclosurevars(thing).nonlocals
            used = tuple(thing.__globals__.get(name) for name in _names(thing.__code__))
            defaults = (thing.__defaults__, tuple((thing.__kwdefaults__ or {}).values()))
            yield from _parts((*defaults, tuple(scope.values()), used), module, seen)
        else:
            yield from _parts(tuple(vars(thing).values()) if inspect.isclass(thing) else type(thing), module, seen)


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
