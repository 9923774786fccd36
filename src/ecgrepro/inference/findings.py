"""All that the models make of one recording. `predict`, its page and the Python API are three views of this."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ecgrepro.data.recordings.base import Recording
from ecgrepro.inference.classify import UNREADABLE, Classifier, Prediction, shifted
from ecgrepro.inference.model import Model
from ecgrepro.inference.rhythm import episodes as rhythms
from ecgrepro.inference.rhythm.episodes import ALARMS, ASYSTOLE, IN_WORDS, NOISE, PAUSE, URGENT, VENTRICULAR, Episode
from ecgrepro.inference.rhythm.rates import FASTEST, SLOWEST

LEAST_READABLE = 0.5
LEAD_OFF = "One lead cannot tell asystole from an electrode that has come off: both are a flat line."


class Labelled(NamedTuple):
    times: np.ndarray
    labels: np.ndarray


def clock(seconds: float) -> str:
    hours, rest = divmod(int(seconds), 3600)
    return f"{hours}:{rest // 60:02}:{rest % 60:02}" if hours else f"{rest // 60}:{rest % 60:02}"


def duration(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.0f} s"
    minutes = round(seconds / 60)
    return f"{minutes} min" if minutes < 120 else f"{minutes // 60} h {minutes % 60} min".removesuffix(" 0 min")


@dataclass(frozen=True)
class Findings:
    model: Model
    recording: Recording
    rows: Labelled  # the model's own answers
    beats: Labelled  # the default model's
    episodes: list[Episode]
    start: float = 0  # of `recording` in its file. All times here are the file's

    @property
    def seconds(self) -> float:
        return self.recording.samples / self.recording.rate

    @property
    def recorded_seconds(self) -> float:
        """Without the long gaps."""
        return sum(end - start for start, end in self.recording.stretches) / self.recording.rate

    @property
    def readable_seconds(self) -> float:
        return max(0, self.seconds - self.seconds_in(NOISE))

    @cached_property
    def intervals(self) -> np.ndarray:
        """Before each beat. NaN for the first, where noise may hide a beat, and in a ventricular rhythm."""
        times = self.beats.times
        blind = np.array([one[:2] for one in self.episodes if one.rhythm in (NOISE, VENTRICULAR)]).reshape(-1, 2)
        hidden = np.searchsorted(blind[:, 0], times[1:]) > np.searchsorted(blind[:, 1], times[:-1], "right")
        return np.append(np.nan, np.where(hidden, np.nan, np.diff(times)))[: len(times)]

    def rate_in(self, spans: list[Episode] | None = None) -> float | None:
        intervals = self.intervals
        if spans is not None:
            bounds = np.searchsorted(self.beats.times, [one[:2] for one in spans], "right")
            intervals = np.concatenate([intervals[first:end] for first, end in bounds])
        known = intervals[np.isfinite(intervals)]
        return 60 / float(known.mean()) if len(known) > 1 else None

    @property
    def heart_rate(self) -> float | None:
        return self.rate_in()

    @property
    def longest_pause(self) -> Episode | None:
        """Between any two beats, or at an end."""
        pauses = [*self.of(PAUSE), *self.of(ASYSTOLE)]
        if not pauses and np.isfinite(self.intervals).any():
            at = int(np.nanargmax(self.intervals))
            pauses = [Episode(float(self.beats.times[at - 1]), float(self.beats.times[at]), PAUSE)]
        return max(pauses, key=lambda one: one.end - one.start, default=None)

    @property
    def counts(self) -> Counter[str]:
        return Counter(self.rows.labels.tolist())

    def of(self, rhythm: str) -> list[Episode]:
        return [episode for episode in self.episodes if episode.rhythm == rhythm]

    def longest_first(self, rhythm: str) -> list[Episode]:
        return sorted(self.of(rhythm), key=lambda one: one.start - one.end)

    def seconds_in(self, rhythm: str) -> float:
        return sum(episode.end - episode.start for episode in self.of(rhythm))

    def _sentence(self, rhythm: str) -> str:
        found = self.of(rhythm)
        many = f"{len(found):,} episodes" if len(found) > 1 else "1 episode"
        extent = f"{duration(self.seconds_in(rhythm))} in all"
        if rhythm in (PAUSE, ASYSTOLE):
            extent = f"{'the longest ' if len(found) > 1 else ''}{max(one.end - one.start for one in found):.1f} s"
        elif rhythm != VENTRICULAR and (rate := self.rate_in(found)):
            extent += f", at {rate:.0f} a minute"
        sentence = f"{IN_WORDS[rhythm].capitalize()}: {many}, {extent}, first at {clock(found[0].start)}."
        if rhythm == ASYSTOLE:
            sentence += f" {LEAD_OFF}"
        return f"URGENT: {sentence}" if rhythm in URGENT else sentence

    def alarms(self) -> list[str]:
        """A sentence for each rhythm that was found, the gravest first."""
        sentences = [self._sentence(rhythm) for rhythm in ALARMS if self.of(rhythm)]
        rate = self.heart_rate
        if not sentences and self.is_readable and rate and not SLOWEST <= rate <= FASTEST:
            # A strip can be too short for an episode.
            sentences.append(f"The mean heart rate is {rate:.0f} a minute. Look at the trace.")
        return sentences

    @property
    def is_readable(self) -> bool:
        return self.readable_seconds >= LEAST_READABLE * self.recorded_seconds and len(self.beats.times) > 1

    @property
    def status(self) -> str:
        if any(self.of(rhythm) for rhythm in URGENT):
            return "urgent"
        if self.alarms():
            return "abnormal"
        return "ok" if self.is_readable else "unreadable"

    def rhythm_summary(self) -> list[str]:
        """Finding nothing in a recording that could not be read must not pass for good news."""
        share, lines = self.readable_seconds / self.seconds, self.alarms()
        if not len(self.beats.times) and not lines:
            return ["Too noisy to judge, or flat: no beat was found. It may hide any rhythm, asystole too."]
        if not self.is_readable and share < LEAST_READABLE:
            lines.append(f"Too noisy to judge: only {100 * share:.0f}% of it is readable, and it may hide any rhythm.")
        elif not self.is_readable and not lines:
            lines.append("Too few beats to judge.")
        where = f" in the {100 * share:.0f}% that is readable" if share < 0.995 else ""
        return lines or [
            f"No sustained ventricular rhythm, extreme rate or atrial fibrillation, and no pause, was found{where}."
        ]


def _joined(pieces: list[Labelled]) -> Labelled:
    return Labelled(*map(np.concatenate, zip(*pieces, strict=True)))


def _labelled(predictions: list[Prediction], start: float) -> Labelled:
    times = np.array([one.start for one in predictions], float)
    return Labelled(start + times, np.array([one.label for one in predictions], object))


def _answers(classifier: Classifier, recording: Recording) -> Iterator[list[Prediction]]:
    for piece in recording.pieces():
        yield classifier.skip(piece) if isinstance(piece, int) else classifier.push(piece)
    yield classifier.push(np.zeros(0), last=True)


def examine(
    model: Model, recording: Recording, on_rows: Callable[[list[Prediction]], object] = len, start: float = 0
) -> Findings:
    """`on_rows` is given the model's answers, with their probabilities, as they come."""
    classifier = Classifier.of(model, recording)
    rows, watched = list[Labelled](), list[Labelled]()
    for predictions in _answers(classifier, recording):
        if predictions:
            on_rows(shifted(predictions, start))
        rows.append(_labelled(predictions, start))
        watched.append(rows[-1] if model.reads_context else _labelled(classifier.beats, start))
    times, labels = _joined(watched)
    beats = Labelled(times[labels != UNREADABLE], labels[labels != UNREADABLE])
    episodes = [Episode(one.start + start, one.end + start, one.rhythm) for one in classifier.take()[1]]
    return Findings(model, recording, _joined(rows), beats, rhythms.final(episodes, *beats), start)
