"""`ecgrepro check-split`, which looks for leakage between the parts of any split."""

import sys
from argparse import Namespace

from ecgrepro.api.split_check import check_split

LEAK_STATUS = 3


def run(options: Namespace) -> None:
    """Print what is on both sides of each pair of parts, and exit with `LEAK_STATUS` unless the split passes."""
    check = check_split(options.table, options.windows)
    print(check)
    if not check.passes:
        sys.exit(LEAK_STATUS)
