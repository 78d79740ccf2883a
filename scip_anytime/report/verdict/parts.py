"""A verdict, in the parts that the terminal, the page and the settings file each place in their own way."""

from dataclasses import dataclass, field
from typing import Literal

Judgement = Literal["better", "promising", "no gain"]


@dataclass(frozen=True)
class Verdict:
    judgement: Judgement
    headline: str | None
    """What to do. None if there is nothing to choose."""
    alerts: list[str] = field(default_factory=list)
    """What may have spoilt the figures."""
    gains: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    """The prices, the caveats, and the next command."""

    @property
    def before_the_table(self) -> list[str]:
        return [*filter(None, [self.headline]), *self.alerts, *self.gains]

    @property
    def paragraphs(self) -> list[str]:
        return [*self.before_the_table, *self.remarks]
