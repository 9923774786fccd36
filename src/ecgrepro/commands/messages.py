"""Messages for the user, which go to standard error because standard output carries the CSV."""

import sys


def say(*lines: str) -> None:
    """Print lines to standard error, and flush them."""
    print(*lines, sep="\n", file=sys.stderr, flush=True)
