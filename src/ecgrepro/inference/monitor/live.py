"""The live monitor's state, and the sources that feed it from a file or a pipe."""

import os
import queue
import threading
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ecgrepro.data.recordings.base import LARGEST_SAMPLE, Recording
from ecgrepro.inference.classify import Classifier, Prediction
from ecgrepro.inference.model import Model
from ecgrepro.inference.monitor.events import EventLog, grade_of
from ecgrepro.inference.monitor.status import STATUS_SECONDS, heart_rate, state_of
from ecgrepro.inference.rhythm import episodes
from ecgrepro.inference.rhythm.episodes import ALARMS, RHYTHM_DESCRIPTIONS, Episode

TICK_SECONDS = 0.1
STALLED_AFTER_SECONDS = 2.0
KEPT_SECONDS = 20
SHOWN_SECONDS = 10
EVENT_MARGIN_SECONDS = 1.5
MAX_LINE_BYTES = 1000
# A source yields an array of samples, or the number of samples missing in a long gap, or None while it has stalled.
Chunk = np.ndarray | int | None


def _json_samples(samples: np.ndarray) -> list[float | None]:
    """Return the samples to five significant digits, with None for missing ones, since JSON has no NaN."""
    return [float(f"{value:.5g}") if np.isfinite(value) else None for value in samples]


class Monitor:
    """A live classifier that logs abnormal events and keeps the recent signal for the web page.

    Its memory use does not grow with time. A lock lets the web server's threads read the state while it is being fed.
    """

    def __init__(
        self,
        model: Model,
        rate: float,
        events_path: Path,
        abnormal: list[str],
        in_millivolts: bool = False,
        recording: Recording | None = None,
    ) -> None:
        self.model = model
        self.rate = rate
        self.abnormal = abnormal
        self.events = EventLog(events_path, model.name)
        self.raised: list[Episode] = []  # the alarms raised by the latest chunk
        self.status = "running"
        self.running = threading.Event()
        self.running.set()
        self._classifier = Classifier.of(model, recording) if recording else Classifier(model, rate, in_millivolts)
        self._lock = threading.Lock()
        self._trace = np.zeros(0)
        self._received = 0
        self._latest: Prediction | None = None
        self._event_end = -1.0
        self._rows: list[Prediction] = []  # the chosen model's recent predictions
        self._beats: list[Prediction] = []  # the rhythm labeller's recent predictions
        self._under_way: list[str] = []
        # Recent episodes, keyed by start and rhythm. An open episode ends at infinity.
        self._recent: dict[tuple[float, str], Episode] = {}

    def _save_event(self, start: float, end: float, label: str, is_episode: bool) -> None:
        """Log an event with the trace around it."""
        origin = self._received - len(self._trace)
        first = max(origin, int((start - EVENT_MARGIN_SECONDS) * self.rate))
        samples = self._trace[first - origin : max(0, int((end + EVENT_MARGIN_SECONDS) * self.rate) - origin)]
        trace = {"rate_hz": self.rate, "trace_start_s": first / self.rate, "trace": _json_samples(samples)}
        self.events.add(label, grade_of(label, is_episode), start, self._received / self.rate, trace)

    def _needs_alarm(self, episode: Episode, reported: list[Episode]) -> bool:
        """Return whether a newly opened episode should raise an alarm.

        It should not if it overlaps a reported episode of the same rhythm. That happens because a ventricular rhythm is
        detected both from the signal and from its beats. An extreme rate is not reported either if a more serious
        rhythm covers it.
        """
        if any(one.rhythm == episode.rhythm and one.end > episode.start for one in reported):
            return False
        more_serious = (episodes.VENTRICULAR, episodes.ATRIAL_FIBRILLATION)
        is_a_rate = episode.rhythm in (episodes.BRADYCARDIA, episodes.TACHYCARDIA)
        hiding = [one for one in self._recent.values() if one.rhythm in more_serious and one.end >= episode.end]
        return not (is_a_rate and any(one.start <= episode.start + STATUS_SECONDS for one in hiding))

    def _update_episodes(self, predictions: list[Prediction]) -> None:
        """Update the recent predictions and episodes, and raise an alarm for each new abnormal episode."""
        oldest = self._received / self.rate - KEPT_SECONDS
        self._rows = [row for row in (*self._rows, *predictions) if row.start > oldest]
        self._beats = [row for row in (*self._beats, *self._classifier.beats) if row.start > oldest]
        self._under_way = self._classifier.under_way
        opened, closed = self._classifier.take()
        reported = list(self._recent)
        self._recent |= {(one.start, one.rhythm): one._replace(end=np.inf) for one in opened}
        self._recent |= {(one.start, one.rhythm): one for one in closed}
        self.raised = []
        for episode in (one for one in opened if one.rhythm in ALARMS):
            if self._needs_alarm(episode, [self._recent[key] for key in reported]):
                self._save_event(*episode, is_episode=True)
                self.raised.append(episode)
            reported.append((episode.start, episode.rhythm))
        self._recent = {key: one for key, one in self._recent.items() if one.end > oldest}

    def _update(self, predictions: list[Prediction]) -> None:
        """Update the episodes, and log an event for each abnormal beat or window."""
        self._update_episodes(predictions)
        for prediction in predictions:
            self._latest = prediction
            # Windows overlap, so skip those that begin inside the previous event.
            if prediction.label in self.abnormal and prediction.start >= self._event_end - 1e-3:
                self._save_event(prediction.start, prediction.end, prediction.label, is_episode=False)
                self._event_end = prediction.end

    def feed(self, samples: np.ndarray, last: bool = False) -> list[Prediction]:
        """Classify a chunk of samples, log any events, and return the predictions that are now final."""
        predictions = self._classifier.push(samples, last)
        with self._lock:
            self._trace = np.concatenate([self._trace[-int(KEPT_SECONDS * self.rate) :], samples])
            self._received += len(samples)
            self._update(predictions)
        return predictions

    def skip(self, samples: int) -> list[Prediction]:
        """Skip a long gap of this many samples, and return the predictions up to its end."""
        predictions = self._classifier.skip(samples)
        with self._lock:
            self._update(predictions)
            self._trace = np.zeros(0)
            self._received += samples
        return predictions

    def acknowledge(self, number: int) -> None:
        with self._lock:
            self.events.acknowledge(number)

    def _heart_rate(self, now: float) -> int | None:
        """Return the current heart rate, or None during or just after an urgent episode.

        Fibrillation waves can be detected as beats, which would give a meaningless rate.
        """
        urgent = [
            one for one in self._recent.values() if one.rhythm in episodes.URGENT and one.end > now - STATUS_SECONDS
        ]
        return None if urgent else heart_rate(self._beats, now)

    def state(self) -> dict[str, Any]:
        """Return everything that the web page shows, ready to be encoded as JSON."""
        with self._lock:
            step, latest = max(1, int(self.rate // 125)), self._latest
            now = self._received / self.rate
            return {
                "model": Path(self.model.name).name,
                "track_record": self.model.track_record(),
                "status": self.status if self.running.is_set() or self.status == "ended" else "stopped",
                "time_s": now,
                "rate_hz": self.rate / step,
                "trace": _json_samples(
                    self._trace[-int(SHOWN_SECONDS * self.rate) :][(self._received - 1) % step :: step]
                ),
                "label": latest.label if latest else None,
                "label_time_s": latest.start if latest else None,
                "by_beat": self.model.by_beat,
                "abnormal": bool(latest and latest.label in self.abnormal),
                "present": state_of(self._rows, self._under_way, self.abnormal, self.model.by_beat, now)._asdict(),
                "heart_rate": self._heart_rate(now),
                "marks": [
                    (row.start, row.label)
                    for row in (self._rows if self.model.by_beat else self._beats)
                    if row.start > now - SHOWN_SECONDS
                ],
                "words": RHYTHM_DESCRIPTIONS,
                "unacknowledged": list(self.events.unacknowledged),
                "episodes": list(self.events.episodes)[::-1],
                "events": list(self.events.notices)[::-1],
            }


def replay(recording: Recording, speed: float, running: threading.Event) -> Iterator[Chunk]:
    """Yield a recording's samples at `speed` times real time, without waiting through long gaps.

    The replay pauses while `running` is cleared.
    """
    size, due = max(1, int(recording.rate * min(TICK_SECONDS * speed, 60))), time.monotonic()
    for block in recording.pieces():
        if isinstance(block, int):
            yield block
            continue
        for start in range(0, len(block), size):
            if not running.is_set():
                running.wait()
                due = time.monotonic()
            chunk = block[start : start + size]
            due += len(chunk) / recording.rate / speed
            time.sleep(max(0, due - time.monotonic()))
            yield chunk


def _parse_sample(line: bytes) -> float:
    """Return the number on a line, or NaN if the line is not a number or the number is implausibly large."""
    try:
        return value if abs(value := float(line)) < LARGEST_SAMPLE else np.nan
    except ValueError:
        return np.nan


def from_pipe(descriptor: int, scale: float, decimal: str, running: threading.Event) -> Iterator[np.ndarray | None]:
    """Yield chunks of samples from a pipe with one sample per line, or None while the pipe has stalled.

    Blank lines are skipped, and any other line that is not a number is a missing sample. A sensor cannot be paused, so
    its samples are reported as missing while the monitor is stopped.
    """
    blocks: queue.Queue[bytes] = queue.Queue(maxsize=16)

    def read() -> None:
        while block := os.read(descriptor, 65_536):
            blocks.put(block)
        blocks.put(b"")

    threading.Thread(target=read, daemon=True).start()
    rest, ended = b"", False
    while not ended:
        try:
            block = blocks.get(timeout=STALLED_AFTER_SECONDS)
        except queue.Empty:
            yield None
            continue
        ended = not block
        *lines, rest = (rest[-MAX_LINE_BYTES:] + block + b"\n" * ended).split(b"\n")
        samples = (
            np.array([_parse_sample(line.replace(decimal.encode(), b".")) for line in lines if line.strip()]) * scale
        )
        yield samples if running.is_set() else np.full(len(samples), np.nan)
