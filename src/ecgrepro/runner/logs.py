"""Reading the end of a job's log."""

import os
import re
from pathlib import Path

TAIL_BYTES = 16_000


def tail(log: str) -> str:
    """Return the end of a log, with control characters and runs of spaces cleaned up, or "" if it cannot be read."""
    try:
        with Path(log).open("rb") as file:
            file.seek(max(0, file.seek(0, os.SEEK_END) - TAIL_BYTES))
            return re.sub(
                r"(?<=\S)[^\S\r\n]+|[\x00-\x09\x0b\x0c\x0e-\x1f]", " ", file.read().decode(errors="replace")
            ).strip()
    except OSError:
        return ""


def failure_in(log: str, since: float = 0) -> str:
    """Return the error message that a job wrote to its log, or else the last line of a traceback.

    Return "" if the log has neither, or if it was last modified before the time `since`.
    """
    if not Path(log).exists() or Path(log).stat().st_mtime < since:
        return ""
    text = tail(log)
    if errors := re.split(r"^error: ", text, flags=re.M)[1:]:
        return errors[-1]
    return text.splitlines()[-1] if re.search(r'^ *File ".*", line \d+', text, re.M) else ""
