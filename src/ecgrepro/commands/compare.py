"""`ecgrepro compare`, which compares two finished runs."""

from argparse import Namespace

from ecgrepro.api.comparing import compare


def run(options: Namespace) -> None:
    """Print the settings that differ between two runs, and the paired change in each score."""
    comparison = compare(options.first, options.second, options.only)
    if options.output:
        comparison.write_csv(options.output)
    print(comparison)
