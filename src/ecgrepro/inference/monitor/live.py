"""The live monitor's state, and the sources that feed it. What it holds has a fixed size."""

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
from ecgrepro.inference.monitor.status import SECONDS, heart_rate, state_of
from ecgrepro.inference.rhythm import episodes
from ecgrepro.inference.rhythm.episodes import ALARMS, IN_WORDS, Episode

TICK_SECONDS = 0.1
STALLED_AFTER_SECONDS = 2.0
KEPT_SECONDS = 20
SHOWN_SECONDS = 10
EVENT_MARGIN_SECONDS = 1.5
LONGEST_LINE = 1000
# Samples; or how many are missing, in a long gap; or None while the source has stalled.
Piece = np.ndarray | int | None


def _plain(samples: np.ndarray) -> list[float | None]:
    return [float(f"{value:.5g}") if np.isfinite(value) else None for value in samples]


class Monitor:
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
        self.raised: list[Episode] = []  # by the latest piece
        self.status = "running"
        self.running = threading.Event()
        self.running.set()
        self._classifier = Classifier.of(model, recording) if recording else Classifier(model, rate, in_millivolts)
        self._lock = threading.Lock()
        self._trace = np.zeros(0)
        self._received = 0
        self._latest: Prediction | None = None
        self._event_end = -1.0
        self._rows: list[Prediction] = []  # the last few seconds' of the model
        self._beats: list[Prediction] = []  # and of the default one
        self._under_way: list[str] = []
        self._recent: dict[tuple[float, str], Episode] = {}  # by start and rhythm; an open one has no end

    def _save_event(self, start: float, end: float, label: str, is_episode: bool) -> None:
        origin = self._received - len(self._trace)
        first = max(origin, int((start - EVENT_MARGIN_SECONDS) * self.rate))
        samples = self._trace[first - origin : max(0, int((end + EVENT_MARGIN_SECONDS) * self.rate) - origin)]
        trace = {"rate_hz": self.rate, "trace_start_s": first / self.rate, "trace": _plain(samples)}
        self.events.add(label, grade_of(label, is_episode), start, self._received / self.rate, trace)

    def _is_news(self, episode: Episode, told: list[Episode]) -> bool:
        """A ventricular rhythm can be found twice, from the signal and from its beats. A graver one hides a rate."""
        if any(one.rhythm == episode.rhythm and one.end > episode.start for one in told):
            return False
        graver = (episodes.VENTRICULAR, episodes.ATRIAL_FIBRILLATION)
        is_a_rate = episode.rhythm in (episodes.BRADYCARDIA, episodes.TACHYCARDIA)
        hiding = [one for one in self._recent.values() if one.rhythm in graver and one.end >= episode.end]
        return not (is_a_rate and any(one.start <= episode.start + SECONDS for one in hiding))

    def _follow_rhythm(self, predictions: list[Prediction]) -> None:
        oldest = self._received / self.rate - KEPT_SECONDS
        self._rows = [row for row in (*self._rows, *predictions) if row.start > oldest]
        self._beats = [row for row in (*self._beats, *self._classifier.beats) if row.start > oldest]
        self._under_way = self._classifier.under_way
        opened, closed = self._classifier.take()
        told = list(self._recent)
        self._recent |= {(one.start, one.rhythm): one._replace(end=np.inf) for one in opened}
        self._recent |= {(one.start, one.rhythm): one for one in closed}
        self.raised = []
        for episode in (one for one in opened if one.rhythm in ALARMS):
            if self._is_news(episode, [self._recent[key] for key in told]):
                self._save_event(*episode, is_episode=True)
                self.raised.append(episode)
            told.append((episode.start, episode.rhythm))
        self._recent = {key: one for key, one in self._recent.items() if one.end > oldest}

    def _follow(self, predictions: list[Prediction]) -> None:
        self._follow_rhythm(predictions)
        for prediction in predictions:
            self._latest = prediction
            # Windows overlap, and one stretch should be one event.
            if prediction.label in self.abnormal and prediction.start >= self._event_end - 1e-3:
                self._save_event(prediction.start, prediction.end, prediction.label, is_episode=False)
                self._event_end = prediction.end

    def feed(self, samples: np.ndarray, last: bool = False) -> list[Prediction]:
        predictions = self._classifier.push(samples, last)
        with self._lock:
            self._trace = np.concatenate([self._trace[-int(KEPT_SECONDS * self.rate) :], samples])
            self._received += len(samples)
            self._follow(predictions)
        return predictions

    def skip(self, samples: int) -> list[Prediction]:
        predictions = self._classifier.skip(samples)
        with self._lock:
            self._follow(predictions)
            self._trace = np.zeros(0)
            self._received += samples
        return predictions

    def acknowledge(self, number: int) -> None:
        with self._lock:
            self.events.acknowledge(number)

    def _heart_rate(self, now: float) -> int | None:
        """Fibrillation's waves pass for beats, and give a rate that means nothing."""
        stopped = [one for one in self._recent.values() if one.rhythm in episodes.URGENT and one.end > now - SECONDS]
        return None if stopped else heart_rate(self._beats, now)

    def state(self) -> dict[str, Any]:
        with self._lock:
            step, latest = max(1, int(self.rate // 125)), self._latest
            now = self._received / self.rate
            return {
                "model": Path(self.model.name).name,
                "track_record": self.model.track_record(),
                "status": self.status if self.running.is_set() or self.status == "ended" else "stopped",
                "time_s": now,
                "rate_hz": self.rate / step,
                "trace": _plain(self._trace[-int(SHOWN_SECONDS * self.rate) :][(self._received - 1) % step :: step]),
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
                "words": IN_WORDS,
                "unacknowledged": list(self.events.unacknowledged),
                "episodes": list(self.events.episodes)[::-1],
                "events": list(self.events.notices)[::-1],
            }


def replay(recording: Recording, speed: float, running: threading.Event) -> Iterator[Piece]:
    """At `speed` times real time, but for long gaps. Stopping pauses it."""
    size, due = max(1, int(recording.rate * min(TICK_SECONDS * speed, 60))), time.monotonic()
    for chunk in recording.pieces():
        if isinstance(chunk, int):
            yield chunk
            continue
        for start in range(0, len(chunk), size):
            if not running.is_set():
                running.wait()
                due = time.monotonic()
            piece = chunk[start : start + size]
            due += len(piece) / recording.rate / speed
            time.sleep(max(0, due - time.monotonic()))
            yield piece


def _number(line: bytes) -> float:
    try:
        return value if abs(value := float(line)) < LARGEST_SAMPLE else np.nan
    except ValueError:
        return np.nan


def from_pipe(descriptor: int, scale: float, decimal: str, running: threading.Event) -> Iterator[np.ndarray | None]:
    """One sample a line; any other line but a blank one is a missing sample. None says that it has stalled.

    A sensor cannot be paused, so its samples count as missing while the monitor is stopped.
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
        *lines, rest = (rest[-LONGEST_LINE:] + block + b"\n" * ended).split(b"\n")
        samples = np.array([_number(line.replace(decimal.encode(), b".")) for line in lines if line.strip()]) * scale
        yield samples if running.is_set() else np.full(len(samples), np.nan)
