"""Settings as the ideas that they stand for. The words come from the parameters' names, by rule."""

import re
from collections.abc import Iterator

from scip_anytime.errors import listing
from scip_anytime.plan import Idea, Settings, Value
from scip_anytime.scip.catalogue import FIX, catalogue, unfixed
from scip_anytime.scip.presets import coarse_choices
from scip_anytime.space.parameter import spell

_NOUNS = {
    "heuristics": "heuristic",
    "separating": "separator",
    "presolving": "presolver",
    "propagating": "propagator",
    "constraints": "constraint handler",
    "branching": "branching rule",
    "nodeselection": "node selector",
}
_WORK = {"separating": "cutting planes", "propagating": "propagation", "nodeselection": "node selection", "lp": "LP"}
# SCIP's abbreviations. Any other part of a name stands as it is.
_STEMS = {
    "pscost": "pseudo-cost",
    "dfs": "depth-first",
    "bfs": "best-first",
    "rel": "reliable",
    "restart": "restarting",
}
_NUMBERS = ("no", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten")
_CALLS = re.compile(r"freq|max(pre)?rounds")
_LESS_IS_MORE = re.compile(r"freq(ofs)?|\w*waitingnodes")
_MORE_IS_MORE = re.compile(r"max\w+|\w+quot|\w+ofs")


def ideas_of(settings: Settings) -> list[Idea]:
    """Every setting is in exactly one."""
    left, ideas = unfixed(settings), list[Idea]()
    for rule in (_presets, _loops, _first_choices, _plugins, _single):
        for idea in list(rule(left)):
            if left.keys() >= set(idea.names):
                left = {name: value for name, value in left.items() if name not in idea.names}
                ideas.append(idea)
    return [Idea(each.words, (*each.names, *(n + FIX for n in each.names if n + FIX in settings))) for each in ideas]


def _presets(settings: Settings) -> Iterator[Idea]:
    for choice in coarse_choices():
        for level, expansion in choice.expands.items():
            if len(expansion) > 2 and expansion.items() <= settings.items():
                group = choice.name.partition("-")[0]
                yield Idea(f"{'no' if level == 'off' else level} {_WORK.get(group, group)}", tuple(expansion))


def _loops(settings: Settings) -> Iterator[Idea]:
    """A whole family's rounds, in the tree and at the root."""
    for family in dict.fromkeys(name.partition("/")[0] for name in settings):
        names = [name for name in (f"{family}/maxrounds", f"{family}/maxroundsroot") if name in settings]
        tree, root = (settings.get(f"{family}/maxrounds{place}") for place in ("", "root"))
        root, work = root if f"{family}/maxroundsroot" in catalogue() else tree, _WORK.get(family, family)
        if tree == root == 0:
            yield Idea(f"no {work}", tuple(names))
        elif tree == 0 and root is None:
            yield Idea(f"{work} at the root only", tuple(names))
        elif root is not None and tree in (0, None, root):
            amount = "no" if root == 0 else "unlimited" if root == -1 else f"at most {root} rounds of"
            place = "" if tree == root else " at the root" + (", and none later" if tree == 0 else "")
            yield Idea(f"{amount} {work}{place}", tuple(names))


def _first_choices(settings: Settings) -> Iterator[Idea]:
    for name, value in settings.items():
        if match := re.fullmatch(r"(branching|nodeselection)/(\w+)/(priority|stdpriority)", name):
            rivals = (e.default for n, e in catalogue().items() if re.fullmatch(rf"{match[1]}/\w+/{match[3]}", n))
            if float(value) > max(map(float, rivals)):
                yield Idea(f"{_spelt_out(match[2])} {_WORK.get(match[1], match[1])}", (name,))


def _spelt_out(word: str) -> str:
    parts = re.findall("|".join(_STEMS), word)
    return " ".join(map(_STEMS.__getitem__, parts)) if "".join(parts) == word else word


def _plugins(settings: Settings) -> Iterator[Idea]:
    """Plug-ins of one kind that are changed in one direction."""
    changes: dict[tuple[str, str], dict[str, Value]] = {}
    for name, value in settings.items():
        family, *rest = name.split("/", 2)
        if len(rest) == 2 and family in _NOUNS:
            changes.setdefault((family, rest[0]), {})[name] = value
    alike: dict[tuple[str, str], dict[str, list[str]]] = {}
    for (family, plugin), own in changes.items():
        noun = "dive" if "diving" in plugin else _NOUNS[family]
        alike.setdefault((noun, _direction(own)), {})[plugin] = list(own)
    for (noun, direction), plugins in alike.items():
        count = _NUMBERS[len(plugins)] if len(plugins) < len(_NUMBERS) else len(plugins)
        subject = f"{count} {noun}s" if len(plugins) > 1 else f"the {noun} {next(iter(plugins))}"
        which = f" ({listing(plugins, 4)})" if len(plugins) > 1 else ""
        yield Idea(direction.format(subject) + which, tuple(name for names in plugins.values() for name in names))


def _direction(settings: Settings) -> str:
    votes = set()
    for name, value in settings.items():
        leaf, default = name.rpartition("/")[2], catalogue()[name].default
        if _CALLS.fullmatch(leaf) and (off := -1 if leaf == "freq" else 0) in (value, default):
            return "{} off" if value == off else "{} on"
        if isinstance(value, bool | str) or isinstance(default, str) or min(value, default) < 0:
            votes.add(0)
        elif _LESS_IS_MORE.fullmatch(leaf):
            is_root_only = leaf == "freq" and 0 in (value, default)
            votes.add(1 if (value < default) != is_root_only else -1)
        else:
            votes.add(bool(_MORE_IS_MORE.fullmatch(leaf)) * (1 if value > default else -1))
    return "more of {}" if votes == {1} else "less of {}" if votes == {-1} else "{} adjusted"


def _single(settings: Settings) -> Iterator[Idea]:
    for name, value in settings.items():
        family, _, leaf = name.partition("/")
        if not value and (match := re.fullmatch(r"(max|use)(\w+)|enable", leaf)):
            yield Idea(f"no {match[2] or f'{family} analysis'}".replace("symmetry", "symmetry handling"), (name,))
        elif option := re.search(rf"(\w*)'{re.escape(str(value))}'([\w -]*)", catalogue()[name].description):
            yield Idea(f"{_WORK.get(family, family)} {leaf}: {option[1]}{value}{option[2]}".strip(), (name,))
        else:
            yield Idea(f"{name} = {spell(value)}", (name,))
