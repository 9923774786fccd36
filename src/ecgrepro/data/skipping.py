"""Skipping the records that cannot be processed, so that one odd record does not stop a study."""

import sys
import traceback
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field

from ecgrepro.core.errors import RecordError, UserError

# This is the margin that `analysis.fidelity` allows before it says that a run had less data than its paper.
LARGEST_SKIPPED_SHARE = 0.2
MOST_RECORDS_NAMED = 10


def merge_causes(groups: Iterable[Mapping[str, str]]) -> dict[str, str]:
    """Merge several mappings of record to cause into one, sorted by the records' names."""
    return dict(sorted(item for causes in groups for item in causes.items()))


def list_causes(causes: Mapping[str, str]) -> list[str]:
    """Return one indented line for each of the first few records, and a count of the others."""
    lines = [f"  {record}: {causes[record]}" for record in sorted(causes)[:MOST_RECORDS_NAMED]]
    if len(causes) > len(lines):
        lines.append(f"  ... and {len(causes) - len(lines)} more.")
    return lines


@dataclass
class SkippedRecords:
    """The records of one source that were skipped, with the cause of each and the number lost."""

    database: str
    wanted: int = 0  # how many records the source should give
    lost: int = 0  # how many of those are lost; `causes` may also name records that would not have been chosen
    causes: dict[str, str] = field(default_factory=dict)  # keyed by "<database>/<record>"

    def note(self, record: str, cause: str) -> None:
        """Record why a record was skipped."""
        self.causes[f"{self.database}/{record}"] = cause

    @contextmanager
    def on_failure(self, record: str) -> Iterator[None]:
        """Note why the block failed on this record, in place of raising the error.

        A fault of the machine or the network is still raised, since a result must not depend on such luck.
        """
        try:
            yield
        except RecordError as error:
            self.note(record, error.cause)
        except (UserError, OSError, MemoryError, ImportError):
            raise
        except Exception as error:
            # The job's log keeps what is printed here.
            traceback.print_exc(file=sys.stdout)
            self.note(record, f"Processing it raised {type(error).__name__}: {' '.join(str(error).split())}")

    def expect(self, wanted: int, found: int) -> None:
        """Record how many of the wanted records are left, and raise an error if more than a fifth are lost.

        The loss of a single record never raises it, however small the source is.
        """
        self.wanted = wanted
        self.lost = wanted - found
        if self.lost > max(1, LARGEST_SKIPPED_SHARE * self.wanted):
            lines = [
                f"{self.lost} of the {self.wanted} records wanted from {self.database} cannot be used. That is more "
                f"than {LARGEST_SKIPPED_SHARE:.0%}, so a result from the others would mislead.",
                *list_causes(self.causes),
                "Mend or replace those files, then run the same command.",
            ]
            raise UserError("\n".join(lines))
