"""Classifying a lead as it arrives. `predict` and `monitor` differ only in the size of the pieces."""

from collections import deque
from functools import partial

import numpy as np

from ecgrepro.data.recordings.base import Recording
from ecgrepro.inference.model import Model
from ecgrepro.inference.rhythm.episodes import NOISE, Episode, Witness, no_witness
from ecgrepro.inference.rhythm.labeller import UNREADABLE, Prediction
from ecgrepro.inference.rhythm.witness import OtherLead, witness_of
from ecgrepro.signals.preparation import prepare
from ecgrepro.signals.stream import Resampler

__all__ = ["UNREADABLE", "Classifier", "Prediction", "readable_share", "shifted"]

VALUES_AT_ONCE = 200_000
# A beat is final within 5 s, so nothing older than this is needed again.
SETTLED_SECONDS = 6
PROBES, PROBE_SECONDS = 12, 20


class _Windows:
    """The lead at the model's rate, from which prepared windows are cut."""

    def __init__(self, model: Model, rate: float) -> None:
        self.form = model.card["input"]
        self.resampler = Resampler(rate, self.form["rate_hz"] or rate)
        self.seconds = self.form["length"] / self.resampler.rate
        self.signal, self.origin = np.zeros(0), 0

    def push(self, samples: np.ndarray, last: bool) -> None:
        self.signal = np.concatenate([self.signal, self.resampler.push(samples, last)])

    def _index(self, starts: np.ndarray) -> np.ndarray:
        return np.round(starts * self.resampler.rate).astype(int) - self.origin

    def holds(self, starts: np.ndarray) -> np.ndarray:
        return (starts >= 0) & (self._index(starts) + self.form["length"] <= len(self.signal))

    def inputs(self, starts: np.ndarray) -> np.ndarray:
        x = self.signal[self._index(starts)[:, None] + np.arange(self.form["length"])]
        x = prepare(x, self.form["prepare"], self.resampler.rate)
        if image := self.form["image"]:
            from ecgrepro.signals.timefrequency import render, through_jpeg

            return np.stack([through_jpeg(one) for one in render(x, **image)])
        return x

    def forget_before(self, seconds: float) -> None:
        spare = min(len(self.signal), max(0, int(seconds * self.resampler.rate) - 1 - self.origin))
        self.signal, self.origin = self.signal[spare:], self.origin + spare


class _PlainModel:
    """One network with no companions: on windows, or on the beats that SleepECG finds."""

    def __init__(self, model: Model, rate: float) -> None:
        self.model = model
        self._windows = None if model.card["input"]["placing"] == "detected" else _Windows(model, rate)
        if model.by_beat:
            from ecgrepro.signals.beats import BeatStream  # its detector is slow to import

            self._beats = BeatStream(rate)
        self._waiting: deque[Prediction] = deque()
        self._readable, self._first_second, self._next_second = np.zeros(0, bool), 0, 0

    @property
    def _judged(self) -> int:
        return self._first_second + len(self._readable)

    def _is_readable(self, start: float, end: float) -> bool:
        return bool(
            self._readable[int(start) - self._first_second : int(np.ceil(end - 1e-3)) - self._first_second].all()
        )

    def _answers(self, x: np.ndarray) -> list[tuple[str, np.ndarray]]:
        return [(self.model.classes[row.argmax()], row) for row in self.model.lite.predict(x)] if len(x) else []

    def _window_answers(self, windows: _Windows, starts: np.ndarray) -> list[tuple[str, np.ndarray]]:
        batch = max(1, VALUES_AT_ONCE // int(np.prod(self.model.lite.input["shape"])))
        return [
            one for at in range(0, len(starts), batch) for one in self._answers(windows.inputs(starts[at : at + batch]))
        ]

    def _by_window(self, windows: _Windows) -> list[Prediction]:
        starts = np.arange(self._next_second, self._judged, dtype=float)
        starts = starts[windows.holds(starts) & (starts + windows.seconds <= self._judged + 1e-3)]
        good = [start for start in starts if self._is_readable(start, start + windows.seconds)]
        answers = dict(zip(good, self._window_answers(windows, np.array(good)), strict=True))
        self._next_second += len(starts)
        return [Prediction(start, start + windows.seconds, *answers.get(start, (UNREADABLE, None))) for start in starts]

    def _by_beat(self, samples: np.ndarray, last: bool) -> list[Prediction]:
        times, features = self._beats.push(samples, last)
        if windows := self._windows:
            times = times[windows.holds(times - windows.seconds / 2)]
        answers = self._window_answers(windows, times - windows.seconds / 2) if windows else self._answers(features)
        self._waiting.extend(Prediction(time, time, *answer) for time, answer in zip(times, answers, strict=True))
        predictions: list[Prediction] = []

        def pass_seconds(end: int) -> None:
            unreadable = (
                second for second in range(self._next_second, end) if not self._is_readable(second, second + 1)
            )
            predictions.extend(Prediction(second, second, UNREADABLE, None) for second in unreadable)
            self._next_second = max(self._next_second, end)

        while self._waiting and (self._waiting[0].start < self._judged or (last and self._judged)):
            beat = self._waiting.popleft()
            second = min(int(beat.start), self._judged - 1)  # a last part of a second goes with the one before
            pass_seconds(second)
            if self._is_readable(second, second + 1):
                predictions.append(beat)
        pass_seconds(self._judged if last else self._judged - SETTLED_SECONDS)
        return predictions

    def push(self, samples: np.ndarray, readable: np.ndarray, last: bool) -> list[Prediction]:
        """`readable` is the default model's verdict on each second that it has newly settled."""
        self._readable = np.concatenate([self._readable, readable])
        if self._windows:
            self._windows.push(samples, last)
        predictions = (
            self._by_window(self._windows) if self._windows and not self.model.by_beat else self._by_beat(samples, last)
        )
        self._readable, self._first_second = self._readable[self._next_second - self._first_second :], self._next_second
        if self._windows:
            self._windows.forget_before(self._next_second - 1)
        return predictions


def shifted(rows: list[Prediction], seconds: float) -> list[Prediction]:
    return [row._replace(start=row.start + seconds, end=row.end + seconds) for row in rows] if seconds else rows


class Classifier:
    """Window models answer once a second. Beat models answer once a beat, and once for each unreadable second.

    Whatever the model, the default one follows the rhythm, and says what can be read.
    """

    def __init__(self, model: Model, rate: float, in_millivolts: bool = False, witness: Witness = no_witness) -> None:
        self.model = model
        self.beats: list[Prediction] = []  # the default model's rows, from the latest push
        self._rate = rate
        self._in_millivolts = in_millivolts
        self._witness = witness
        self._received = 0
        self._opened: list[Episode] = []
        self._closed: list[Episode] = []
        self._begin()

    @classmethod
    def of(cls, model: Model, recording: Recording) -> "Classifier":
        def other_leads() -> list[OtherLead]:
            return [
                (partial(model.labeller, one.rate, bool(one.millivolts_per_unit)), one.rate, one.between)
                for one in recording.other_leads()
            ]

        return cls(model, recording.rate, bool(recording.millivolts_per_unit), witness_of(other_leads))

    def _begin(self) -> None:
        self._origin = origin = self._received / self._rate
        self._plain = None if self.model.reads_context else _PlainModel(self.model, self._rate)
        self._labeller = self.model.labeller(
            self._rate, self._in_millivolts, lambda start, end: self._witness(origin + start, origin + end)
        )

    @property
    def under_way(self) -> list[str]:
        return self._labeller.under_way

    def push(self, samples: np.ndarray, last: bool = False) -> list[Prediction]:
        """Samples in mV, or at any gain if the model does not need mV; NaN where missing."""
        self._received += len(samples)
        self.beats = shifted(self._labeller.push(samples, last), self._origin)
        for kept, new in zip((self._opened, self._closed), self._labeller.take(), strict=True):
            kept += [one._replace(start=one.start + self._origin, end=one.end + self._origin) for one in new]
        if self._plain:
            return shifted(self._plain.push(samples, self._labeller.ordinary, last), self._origin)
        return self.beats

    def skip(self, samples: int) -> list[Prediction]:
        """A long gap, at no cost. It gets one unreadable row, and what follows is read as a new recording."""
        rows = self.push(np.zeros(0), last=True)
        start = self._received / self._rate
        self._received += samples
        self._begin()
        self._closed.append(Episode(start, self._origin, NOISE))
        self.beats = [*self.beats, Prediction(start, start, UNREADABLE, None)]
        return [*rows, Prediction(start, start if self.model.by_beat else self._origin, UNREADABLE, None)]

    def take(self) -> tuple[list[Episode], list[Episode]]:
        """The episodes that have opened, and those that have closed, since the last call. They may overlap."""
        taken = self._opened, self._closed
        self._opened = []
        self._closed = []
        return taken


def readable_share(model: Model, recording: Recording) -> float:
    """From a few pieces, to choose among leads."""
    seconds = []
    for piece in recording.probes(PROBES, round(PROBE_SECONDS * recording.rate)):
        labeller = model.labeller(recording.rate, bool(recording.millivolts_per_unit))
        labeller.push(piece, last=True)
        seconds += labeller.ordinary.tolist()
    return float(np.mean(seconds)) if seconds else 0
