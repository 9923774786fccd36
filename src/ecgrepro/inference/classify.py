"""Streaming classification of one lead. `predict` and `monitor` share it, and differ only in their chunk size."""

from collections import deque
from collections.abc import Sequence
from functools import partial

import numpy as np

from ecgrepro.core.errors import UserError
from ecgrepro.data.recordings.base import Recording
from ecgrepro.inference.model import Model
from ecgrepro.inference.rhythm.episodes import NOISE, Episode, OtherLeadCheck, no_other_leads
from ecgrepro.inference.rhythm.labeller import UNREADABLE, Prediction
from ecgrepro.inference.rhythm.other_leads import OtherLead, make_other_lead_check
from ecgrepro.signals.preparation import prepare
from ecgrepro.signals.stream import Resampler

__all__ = ["UNREADABLE", "Classifier", "Prediction", "readable_share", "shifted"]

VALUES_PER_BATCH = 200_000
# A beat is final within 5 s, so nothing older than this is needed again.
SETTLED_SECONDS = 6
# The number and length of the excerpts from which a lead's readability is estimated.
PROBES, PROBE_SECONDS = 12, 20


class _WindowBuffer:
    """A buffer of the lead, resampled to the model's rate, from which the model's input windows are cut."""

    def __init__(self, model: Model, rate: float) -> None:
        self.input_spec = model.card["input"]
        self.resampler = Resampler(rate, self.input_spec["rate_hz"] or rate)
        self.seconds = self.input_spec["length"] / self.resampler.rate
        self.signal, self.origin = np.zeros(0), 0

    def push(self, samples: np.ndarray, last: bool) -> None:
        self.signal = np.concatenate([self.signal, self.resampler.push(samples, last)])

    def _index(self, starts: np.ndarray) -> np.ndarray:
        return np.round(starts * self.resampler.rate).astype(int) - self.origin

    def contains(self, starts: np.ndarray) -> np.ndarray:
        """Return whether the whole window has arrived, for each start time in seconds."""
        return (starts >= 0) & (self._index(starts) + self.input_spec["length"] <= len(self.signal))

    def inputs(self, starts: np.ndarray) -> np.ndarray:
        """Return the preprocessed windows at these start times, as images if the model takes images."""
        x = self.signal[self._index(starts)[:, None] + np.arange(self.input_spec["length"])]
        x = prepare(x, self.input_spec["prepare"], self.resampler.rate)
        if image := self.input_spec["image"]:
            from ecgrepro.signals.timefrequency import render, through_jpeg

            return np.stack([through_jpeg(one) for one in render(x, **image)])
        return x

    def forget_before(self, seconds: float) -> None:
        dropped = min(len(self.signal), max(0, int(seconds * self.resampler.rate) - 1 - self.origin))
        self.signal, self.origin = self.signal[dropped:], self.origin + dropped


def _has_signal(lead: Recording, first: int, count: int) -> np.ndarray:
    """Return whether each of `count` seconds of a lead, from second `first`, has no gap and is not constant."""
    edges = np.minimum((np.arange(first, first + count + 1) * lead.rate).astype(int), lead.samples)
    seconds = np.split(lead.between(edges[0], edges[-1]), edges[1:-1] - edges[0]) if edges[-1] > edges[0] else []
    return np.array(
        [at < len(seconds) and len(seconds[at]) > 0 and np.ptp(seconds[at]) > 0 for at in range(count)], bool
    )


class _SingleNetworkClassifier:
    """A streaming classifier for a model that is one network, applied to windows or to beats that SleepECG detects."""

    def __init__(self, model: Model, rate: float, further_leads: Sequence[Recording]) -> None:
        """`further_leads` are the model's leads after the first. They start where the first samples to be pushed do."""
        self.model = model
        self._windows = None if model.card["input"]["placing"] == "detected" else _WindowBuffer(model, rate)
        self._further = [(lead, _WindowBuffer(model, rate)) for lead in further_leads]
        self._received = 0
        if model.by_beat:
            from ecgrepro.signals.beats import BeatStream  # imported here because its detector is slow to import

            self._beats = BeatStream(rate)
        self._waiting: deque[Prediction] = deque()
        self._readable, self._first_second, self._next_second = np.zeros(0, bool), 0, 0

    @property
    def _assessed_until(self) -> int:
        """The first second whose readability is not yet known."""
        return self._first_second + len(self._readable)

    def _is_readable(self, start: float, end: float) -> bool:
        return bool(
            self._readable[int(start) - self._first_second : int(np.ceil(end - 1e-3)) - self._first_second].all()
        )

    def _classify(self, x: np.ndarray) -> list[tuple[str, np.ndarray]]:
        """Return the predicted label and the probabilities for each input."""
        return [(self.model.classes[row.argmax()], row) for row in self.model.lite.predict(x)] if len(x) else []

    def _classify_windows(self, windows: _WindowBuffer, starts: np.ndarray) -> list[tuple[str, np.ndarray]]:
        batch = max(1, VALUES_PER_BATCH // int(np.prod(self.model.lite.input["shape"])))
        results = []
        for at in range(0, len(starts), batch):
            leads = [one.inputs(starts[at : at + batch]) for one in (windows, *(one for _, one in self._further))]
            results += self._classify(np.stack(leads, axis=-1) if self._further else leads[0])
        return results

    def _predict_windows(self, windows: _WindowBuffer) -> list[Prediction]:
        """Return a prediction for each window that is newly complete. A window starts at every whole second."""
        starts = np.arange(self._next_second, self._assessed_until, dtype=float)
        starts = starts[windows.contains(starts) & (starts + windows.seconds <= self._assessed_until + 1e-3)]
        readable_starts = [start for start in starts if self._is_readable(start, start + windows.seconds)]
        results = dict(zip(readable_starts, self._classify_windows(windows, np.array(readable_starts)), strict=True))
        self._next_second += len(starts)
        return [Prediction(start, start + windows.seconds, *results.get(start, (UNREADABLE, None))) for start in starts]

    def _predict_beats(self, samples: np.ndarray, last: bool) -> list[Prediction]:
        """Return the newly final beats in readable seconds, and a row for each unreadable second, in time order."""
        times, features = self._beats.push(samples, last)
        if windows := self._windows:
            times = times[windows.contains(times - windows.seconds / 2)]
        results = self._classify_windows(windows, times - windows.seconds / 2) if windows else self._classify(features)
        self._waiting.extend(Prediction(time, time, *result) for time, result in zip(times, results, strict=True))
        predictions: list[Prediction] = []

        def report_unreadable_until(end: int) -> None:
            unreadable = (
                second for second in range(self._next_second, end) if not self._is_readable(second, second + 1)
            )
            predictions.extend(Prediction(second, second, UNREADABLE, None) for second in unreadable)
            self._next_second = max(self._next_second, end)

        while self._waiting and (self._waiting[0].start < self._assessed_until or (last and self._assessed_until)):
            beat = self._waiting.popleft()
            # A final partial second shares the readability of the one before.
            second = min(int(beat.start), self._assessed_until - 1)
            report_unreadable_until(second)
            if self._is_readable(second, second + 1):
                predictions.append(beat)
        report_unreadable_until(self._assessed_until if last else self._assessed_until - SETTLED_SECONDS)
        return predictions

    def push(self, samples: np.ndarray, readable: np.ndarray, last: bool) -> list[Prediction]:
        """Add samples, and return the predictions that are now final.

        `readable` holds the default model's assessment of each second that has become final since the last call.
        """
        for lead, buffer in self._further:
            buffer.push(lead.between(self._received, self._received + len(samples)), last)
            readable = readable & _has_signal(lead, self._assessed_until, len(readable))
        self._received += len(samples)
        self._readable = np.concatenate([self._readable, readable])
        if self._windows:
            self._windows.push(samples, last)
        predictions = (
            self._predict_windows(self._windows)
            if self._windows and not self.model.by_beat
            else self._predict_beats(samples, last)
        )
        self._readable, self._first_second = self._readable[self._next_second - self._first_second :], self._next_second
        if self._windows:
            for buffer in (self._windows, *(one for _, one in self._further)):
                buffer.forget_before(self._next_second - 1)
        return predictions


def shifted(rows: list[Prediction], seconds: float) -> list[Prediction]:
    """Return the predictions with `seconds` added to their times."""
    return [row._replace(start=row.start + seconds, end=row.end + seconds) for row in rows] if seconds else rows


class Classifier:
    """A streaming classifier of one lead, for any model.

    A window model gives one prediction per second. A beat model gives one per beat, and one for each unreadable second.
    With either, the default model's networks detect the rhythm episodes and decide which seconds are readable.
    """

    def __init__(
        self,
        model: Model,
        rate: float,
        in_millivolts: bool = False,
        other_lead_check: OtherLeadCheck = no_other_leads,
        further_leads: Sequence[Recording] = (),
    ) -> None:
        if len(model.channels) > 1 + len(further_leads):
            raise UserError(
                f"The model {model.name} reads the leads {', '.join(model.channels)}. Give a file with them."
            )
        self.model = model
        self._further_leads = further_leads
        self.beats: list[Prediction] = []  # the rhythm labeller's predictions from the latest push
        self._rate = rate
        self._in_millivolts = in_millivolts
        self._other_lead_check = other_lead_check
        self._received = 0
        self._opened: list[Episode] = []
        self._closed: list[Episode] = []
        self._restart()

    @classmethod
    def of(cls, model: Model, recording: Recording) -> "Classifier":
        """Create a classifier for a recording, which checks alarms against the recording's other leads."""

        def other_leads() -> list[OtherLead]:
            return [
                (partial(model.labeller, one.rate, bool(one.millivolts_per_unit)), one.rate, one.between)
                for one in recording.other_leads()
            ]

        check = make_other_lead_check(other_leads)
        return cls(model, recording.rate, bool(recording.millivolts_per_unit), check, recording.further_leads)

    def _restart(self) -> None:
        """Reset the networks' state, so that the next sample is treated as the start of a recording."""
        self._origin = origin = self._received / self._rate
        further = [lead.excerpt(self._received, lead.samples) for lead in self._further_leads]
        self._single_network = (
            None if self.model.reads_context else _SingleNetworkClassifier(self.model, self._rate, further)
        )
        self._labeller = self.model.labeller(
            self._rate, self._in_millivolts, lambda start, end: self._other_lead_check(origin + start, origin + end)
        )

    @property
    def under_way(self) -> list[str]:
        """The rhythms that have an open episode."""
        return self._labeller.under_way

    def push(self, samples: np.ndarray, last: bool = False) -> list[Prediction]:
        """Add samples, and return the predictions that are now final. `last` marks the end of the signal.

        Samples are in mV, or at any gain if the model does not need mV. Missing samples are NaN.
        """
        self._received += len(samples)
        self.beats = shifted(self._labeller.push(samples, last), self._origin)
        for kept, new in zip((self._opened, self._closed), self._labeller.take(), strict=True):
            kept += [one._replace(start=one.start + self._origin, end=one.end + self._origin) for one in new]
        if self._single_network:
            return shifted(self._single_network.push(samples, self._labeller.ordinary, last), self._origin)
        return self.beats

    def skip(self, samples: int) -> list[Prediction]:
        """Skip a long gap of this many samples without processing it, and return the predictions up to its end.

        The gap gets one unreadable row, and the signal after it is treated as a new recording.
        """
        rows = self.push(np.zeros(0), last=True)
        start = self._received / self._rate
        self._received += samples
        self._restart()
        self._closed.append(Episode(start, self._origin, NOISE))
        self.beats = [*self.beats, Prediction(start, start, UNREADABLE, None)]
        return [*rows, Prediction(start, start if self.model.by_beat else self._origin, UNREADABLE, None)]

    def take(self) -> tuple[list[Episode], list[Episode]]:
        """Return the episodes that have opened, and those that have closed, since the last call. They may overlap."""
        taken = self._opened, self._closed
        self._opened = []
        self._closed = []
        return taken


def readable_share(model: Model, recording: Recording) -> float:
    """Estimate the readable fraction of a lead from a few excerpts, for choosing between leads."""
    seconds = []
    for excerpt in recording.probes(PROBES, round(PROBE_SECONDS * recording.rate)):
        labeller = model.labeller(recording.rate, bool(recording.millivolts_per_unit))
        labeller.push(excerpt, last=True)
        seconds += labeller.ordinary.tolist()
    return float(np.mean(seconds)) if seconds else 0
