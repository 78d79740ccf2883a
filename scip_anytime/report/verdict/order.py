"""Where the table stands among a verdict's paragraphs."""

import re
from collections.abc import Sequence

_GAIN = re.compile(r" (is better than|is worse than|cannot be told from|ties with) .*: it is ahead on ", re.DOTALL)


def split_at_the_table(verdict: Sequence[str]) -> tuple[Sequence[str], Sequence[str]]:
    """What to do and the gains come before it; the price, the caveats and the next command after it."""
    end = 1 + max((index for index, paragraph in enumerate(verdict) if _GAIN.search(paragraph)), default=0)
    return verdict[:end], verdict[end:]
