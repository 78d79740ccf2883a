from collections.abc import Callable, Sequence

from scip_anytime.errors import check_choice
from scip_anytime.solvers.kinds import read_any_space
from scip_anytime.space.irace_format import write_irace, write_irace_3, write_irace_forbidden
from scip_anytime.space.pcs_format import write_pcs
from scip_anytime.space.selection import Selection
from scip_anytime.space.space import Space
from scip_anytime.space.table_format import write_json, write_table
from scip_anytime.space.toml_format import write_toml
from scip_anytime.textfiles import StrPath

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
