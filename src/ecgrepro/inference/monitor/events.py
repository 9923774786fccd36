"""The monitor's events. All go to a file with their traces, and only the newest stay in memory."""

import json
import secrets
from collections import deque
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import Any

from ecgrepro.inference.rhythm.episodes import ALARMS, URGENT

LISTED = 50  # of episodes, and again of beats, so that neither pushes out the other
Event = dict[str, Any]
IN_A_LIST = ("number", "clock", "time_s", "label", "raised_s", "grade")


def grade_of(label: str, is_episode: bool) -> str:
    if not (is_episode and label in ALARMS):
        return "notice"
    return "urgent" if label in URGENT else "warning"


class EventLog:
    def __init__(self, path: Path, model: str) -> None:
        self.count = 0
        self.episodes: deque[Event] = deque(maxlen=LISTED)
        self.notices: deque[Event] = deque(maxlen=LISTED)
        self.unacknowledged: deque[Event] = deque(maxlen=LISTED)  # the urgent ones
        self._path = path
        self._model = model
        self._run = secrets.token_hex(4)  # the file may hold other runs' events
        self._earlier_bytes = path.stat().st_size if path.is_file() else 0

    def add(self, label: str, grade: str, time: float, now: float, trace: dict[str, Any]) -> None:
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
        record = {"format": "ecgrepro-event", "version": 1, "model": self._model, "run": self._run, **event, **trace}
        # One line in one write, appended, so that earlier events survive anything.
        with self._path.open("a", encoding="utf-8") as file:
            file.write(json.dumps(record) + "\n")

    def acknowledge(self, number: int) -> None:
        """Up to the one that the user saw, since another may have come meanwhile."""
        while self.unacknowledged and self.unacknowledged[0]["number"] <= number:
            self.unacknowledged.popleft()

    def _lines(self) -> Iterator[str]:
        if self._path.is_file():
            with self._path.open("rb") as file:
                file.seek(self._earlier_bytes)
                mark = f'"run": "{self._run}"'.encode()
                yield from (line.decode() for line in file if mark in line and line.endswith(b"\n"))

    def with_trace(self, number: int) -> Event | None:
        return next((json.loads(line) for line in self._lines() if f'"number": {number},' in line), None)

    def before(self, number: int, of_episodes: bool) -> list[Event]:
        """Newest first."""
        events = (json.loads(line.partition(', "rate_hz"')[0] + "}") for line in self._lines())
        wanted = (one for one in events if one["number"] < number and (one["grade"] != "notice") == of_episodes)
        return [{key: one[key] for key in IN_A_LIST} for one in reversed(deque(wanted, maxlen=LISTED))]
