"""The program's entry. It imports nothing before it can answer Ctrl-C."""

import sys


def start() -> None:
    try:
        from scip_anytime.cli.main import main

        main(prog_name="scip-anytime")
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        sys.exit(130)


if __name__ == "__main__":
    start()
