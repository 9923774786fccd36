"""The monitor's event log."""

import json
import secrets
from collections import deque
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import Any

from ecgrepro.inference.rhythm.episodes import ALARMS, URGENT

# The limit applies to episodes and to beats separately, so that neither pushes out the other.
MAX_LISTED = 50
Event = dict[str, Any]
SUMMARY_KEYS = ("number", "clock", "time_s", "label", "raised_s", "grade")


def grade_of(label: str, is_episode: bool) -> str:
    """Return "urgent" or "warning" for an episode of an abnormal rhythm, and "notice" for anything else."""
    if not (is_episode and label in ALARMS):
        return "notice"
    return "urgent" if label in URGENT else "warning"


class EventLog:
    """A log that appends every event and its trace to a JSON Lines file, and keeps the newest events in memory."""

    def __init__(self, path: Path, model: str) -> None:
        self.count = 0
        self.episodes: deque[Event] = deque(maxlen=MAX_LISTED)
        self.notices: deque[Event] = deque(maxlen=MAX_LISTED)
        self.unacknowledged: deque[Event] = deque(maxlen=MAX_LISTED)  # urgent events only
        self._path = path
        self._model = model
        self._run_id = secrets.token_hex(4)  # the file may hold other runs' events
        self._earlier_bytes = path.stat().st_size if path.is_file() else 0

    def add(self, label: str, grade: str, time: float, now: float, trace: dict[str, Any]) -> None:
        """Record an event that began at `time` and was raised at `now`, both in seconds of signal."""
        self.count += 1
        event = {
            "number": self.count,
            "clock": datetime.now().astimezone().isoformat(timespec="seconds"),
            "time_s": round(time, 3),
            "label": label,
            "raised_s": round(now, 3),
            "grade": grade,
        }
        (self.notices if grade == "notice" else self.episodes).append(event)
        if grade == "urgent":
            self.unacknowledged.append(event)
        record = {"format": "ecgrepro-event", "version": 1, "model": self._model, "run": self._run_id, **event, **trace}
        # Each event is appended in a single write, so that a crash cannot damage earlier events.
        with self._path.open("a", encoding="utf-8") as file:
            file.write(json.dumps(record) + "\n")

    def acknowledge(self, number: int) -> None:
        """Acknowledge urgent events up to `number`, and leave later ones, which the user may not have seen."""
        while self.unacknowledged and self.unacknowledged[0]["number"] <= number:
            self.unacknowledged.popleft()

    def _lines_of_this_run(self) -> Iterator[str]:
        """Yield the complete lines that this run of the monitor wrote to the file."""
        if self._path.is_file():
            with self._path.open("rb") as file:
                file.seek(self._earlier_bytes)
                mark = f'"run": "{self._run_id}"'.encode()
                yield from (line.decode() for line in file if mark in line and line.endswith(b"\n"))

    def with_trace(self, number: int) -> Event | None:
        """Read an event and its trace back from the file, or return None if there is no such event."""
        return next((json.loads(line) for line in self._lines_of_this_run() if f'"number": {number},' in line), None)

    def before(self, number: int, of_episodes: bool) -> list[Event]:
        """Return a page of the episodes, or of the notices, that precede event `number`, newest first."""
        events = (json.loads(line.partition(', "rate_hz"')[0] + "}") for line in self._lines_of_this_run())
        wanted = (one for one in events if one["number"] < number and (one["grade"] != "notice") == of_episodes)
        return [{key: one[key] for key in SUMMARY_KEYS} for one in reversed(deque(wanted, maxlen=MAX_LISTED))]
