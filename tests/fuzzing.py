"""Damaged copies of good files, for every parser that we wrote. Each must read its file or raise InputError."""

import contextlib

from scip_anytime.auctions.cats import read_cats
from scip_anytime.errors import InputError
from scip_anytime.files import read_text
from scip_anytime.report.profile_reader import read_profiles
from scip_anytime.scip.model_files import clean_copy
from scip_anytime.scip.setfile import read_settings
from scip_anytime.scoring.solu import read_solu
from scip_anytime.space.files import read_outside_space
from scip_anytime.space.irace_format import read_table, write_irace
from scip_anytime.space.parameter import Parameter
from scip_anytime.space.pcs_format import write_pcs
from scip_anytime.space.space import Space
from scip_anytime.space.toml_format import write_toml
from scip_anytime.study.instances import find_files
from scip_anytime.targets.scip.solver import Scip

_TOML = """\
ordered = [["separating/maxcuts", "separating/maxcutsroot"]]
forbidden = ['lp/pricing == "s" && separating/maxcuts > 150']
[parameters."lp/pricing"]
type = "categorical"
default = "l"
values = ["l", "s"]
[parameters."separating/maxcuts"]
type = "integer"
default = 100
range = [1, 200]
log = true
special = [0]
condition = 'lp/pricing %in% c("l")'
[parameters.mine]
type = "ordinal"
default = "a"
values = ["a", "b"]
expands.b = {"lp/scaling" = 2}
"""
_IRACE = """\
lp.pricing "-p " c ("l", s) # x
lp.solvefreq "" i,log (1, 9) | lp.pricing != "s"
[forbidden]
!(lp.solvefreq * 2 < 15)
"""
_LP = """\
\\* t *\\
Maximise
 o: 2y + x[a,1] + end + [ end ^ 2 ]/2
st
 r: -1 <= x[a,1]
  + end <= 4
Bounds
 end free
Generals
end
End
"""
_MPS = """\
*SENSE:Maximize
OBJSENSE
 MAX
NAME t
ROWS
 N  o
 L  c 1
COLUMNS
 x y  o  1  c 1  2
RHS
 R  c 1  4
BOUNDS
 UP B  x y  3
ENDATA
"""
_PIECES = [
    *b"\0\n\r\t\"'#=,;()[]|-.\\\xff0",
    b"1e999",
    b"nan",
    b"9" * 5000,
    b"\xff\xfe",
    b"\x1f\x8b",
    "²".encode(),
    b"[[]]",
    b"true",
]


def _use_space(file, for_scip):
    space = Scip().read_space(file)[0] if for_scip else read_outside_space(file)
    return space.configuration({}), space.allows({}), write_toml(space), write_irace(space), write_pcs(space)


PARSERS = {
    "x.set": (
        "emphasis: easycip\nlp/pricing = s fix # c\nseparating/maxcuts = 1e2\nbranching/clamp = 0.3\n",
        read_settings,
    ),
    "x.solu": ("=opt= a 1.5\n=inf= b\n=bestdual= c -2\n", read_solu),
    "x.test": ("# list\nx.test\nDONE\n", lambda file: find_files([file], bool)),
    "x.csv": ('t\nconfig;instance;seed;time;objective\n"a";i;0;1,5;1.200,5\nb;i;1;;\n', read_profiles),
    "cats.txt": (
        "% c\ngoods 2\nbids 2\ndummy 1\n0 5.5 0 2 #\n1 4 1 2 #\n",
        lambda file: read_cats(read_text(file), file),
    ),
    "x.cnf": ("p cnf 2 2\n1 -2 0\n2 0\n", lambda file: clean_copy(file, file.parent).file.unlink()),
    "x.lp": (_LP, lambda file: clean_copy(file, file.parent).file.unlink()),
    "x.mps": (_MPS, lambda file: clean_copy(file, file.parent).file.unlink()),
    "scip.toml": (_TOML, lambda file: _use_space(file, for_scip=True)),
    "outside.toml": (_TOML.split("\n", 1)[1], lambda file: _use_space(file, for_scip=False)),
    "scip.txt": (_IRACE, lambda file: _use_space(file, for_scip=True)),
    "dependent.txt": (
        'a "" i (1, 9)\nb "" r (0, "abs(a)^2") | a %in% 2:4',
        lambda file: _use_space(file, for_scip=False),
    ),
    "x.pcs": (
        "a [1, 9] [2]il\nb ordinal {x, y} [x]\na | b > x\n{a=1, b=y}",
        lambda file: _use_space(file, for_scip=False),
    ),
    "table.txt": (
        'lp.pricing\n1 "s"\n',
        lambda file: read_table(read_text(file), file, Space([Parameter("lp/pricing", "ordinal", "s", ("s",))])),
    ),
    "instances.txt": ("# list\ninstances.txt\n", lambda file: find_files([file], bool)),
    "outside.txt": (_IRACE, lambda file: _use_space(file, for_scip=False)),
}


def damaged(content, rng):
    for _ in range(rng.randint(1, 3)):
        start, other = rng.randint(0, len(content)), rng.randint(0, len(content))
        piece = rng.choice([b"", content[other : other + rng.randint(1, 12)], rng.choice(_PIECES)])
        piece = bytes([piece]) if isinstance(piece, int) else piece
        content = content[:start] + piece + content[start + rng.choice([0, 0, 1, 3, 20]) :]
    return content


def is_accepted(name, content, folder):
    (folder / name).write_bytes(content)
    with contextlib.suppress(InputError):
        PARSERS[name][1](folder / name)
        return True
    return False
