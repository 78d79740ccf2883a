"""Feed damaged files to our parsers for a while. Anything but a result or an InputError ends it with a traceback."""

import logging
import random
import time
from collections import Counter

import click

from benchmarks.common import scratch
from tests.fuzzing import PARSERS, damaged, is_accepted


@click.command()
@click.option("--seconds", default=60.0)
@click.option("--seed", default=0)
def main(seconds: float, seed: int) -> None:
    logging.disable(logging.WARNING)
    rng, counts, slowest = random.Random(seed), Counter[bool](), 0.0
    # What a parser accepts is damaged further, which reaches deeper than starting afresh.
    corpus = {name: [good.encode()] for name, (good, _) in PARSERS.items()}
    deadline = time.monotonic() + seconds
    with scratch() as folder:
        while (start := time.monotonic()) < deadline:
            name = rng.choice(sorted(corpus))
            content = damaged(rng.choice([corpus[name][0], rng.choice(corpus[name])]), rng)
            try:
                accepted = is_accepted(name, content, folder)
            except Exception as error:
                error.add_note(f"{name}: {content[:2000]!r}")
                raise
            corpus[name] += [content] * accepted
            counts[accepted] += 1
            slowest = max(slowest, time.monotonic() - start)
    print(
        f"{counts.total():,} files: {counts[True]:,} read, {counts[False]:,} refused; the slowest took {slowest:.2f} s"
    )


if __name__ == "__main__":
    main()
