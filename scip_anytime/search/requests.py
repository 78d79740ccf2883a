"""What a search asks for."""

from dataclasses import dataclass
from typing import NamedTuple

from scip_anytime.scoring.objectives import Cap
from scip_anytime.space.space import Configuration


class Block(NamedTuple):
    instance: str
    seed: int


@dataclass(frozen=True)
class Request:
    configuration: Configuration
    block: Block
    horizon: float | None = None
    cap: Cap | None = None
    optimum: float | None = None
