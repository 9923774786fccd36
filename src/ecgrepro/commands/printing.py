"""Output of a table to the terminal or to a CSV file."""

from pathlib import Path

from ecgrepro.core.destinations import write_destination
from ecgrepro.report.tables import Table


def print_table(table: Table) -> None:
    print(table.plain())


def save_table(table: Table, path: Path | None, stamp: str) -> None:
    """Write the table as CSV, if a path is given. `stamp` says which run the results come from."""
    if path:
        write_destination(path, table.csv(stamp).encode())
