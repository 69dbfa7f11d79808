"""Says on a terminal what is being measured."""

import sys


def show(text: str) -> None:
    if sys.stderr.isatty():
        print(f"\033[K{text}", end="\r", file=sys.stderr)
