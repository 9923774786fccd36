"""Classification of a whole recording. `ecgrepro predict`, its HTML page and the Python API all present the result."""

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
from ecgrepro.inference.rhythm.episodes import (
    ALARMS,
    ASYSTOLE,
    NOISE,
    PAUSE,
    RHYTHM_DESCRIPTIONS,
    URGENT,
    VENTRICULAR,
    Episode,
)
from ecgrepro.inference.rhythm.rates import BRADYCARDIA_BPM, TACHYCARDIA_BPM

MIN_READABLE_FRACTION = 0.5
LEAD_OFF_WARNING = "One lead cannot tell asystole from an electrode that has come off: both are a flat line."


class TimedLabels(NamedTuple):
    """Parallel arrays of times, in seconds, and their labels."""

    times: np.ndarray
    labels: np.ndarray


def clock(seconds: float) -> str:
    """Format a time as m:ss, or as h:mm:ss from one hour on."""
    hours, rest = divmod(int(seconds), 3600)
    return f"{hours}:{rest // 60:02}:{rest % 60:02}" if hours else f"{rest // 60}:{rest % 60:02}"


def duration(seconds: float) -> str:
    """Format a duration in a readable unit, such as "45 s", "12 min" or "3 h 5 min"."""
    if seconds < 120:
        return f"{seconds:.0f} s"
    minutes = round(seconds / 60)
    return f"{minutes} min" if minutes < 120 else f"{minutes // 60} h {minutes % 60} min".removesuffix(" 0 min")


@dataclass(frozen=True)
class Findings:
    """The predictions, beats and rhythm episodes found in one recording, with summaries of them."""

    model: Model
    recording: Recording
    rows: TimedLabels  # the chosen model's predictions
    beats: TimedLabels  # the beats that the rhythm labeller found, whichever model was chosen
    episodes: list[Episode]
    start: float = 0  # where `recording` starts in its file; all times here count from the file's start

    @property
    def seconds(self) -> float:
        return self.recording.samples / self.recording.rate

    @property
    def recorded_seconds(self) -> float:
        """The length of the recording without its long gaps."""
        return sum(end - start for start, end in self.recording.stretches) / self.recording.rate

    @property
    def readable_seconds(self) -> float:
        return max(0, self.seconds - self.seconds_in(NOISE))

    @cached_property
    def intervals(self) -> np.ndarray:
        """The RR interval before each beat, in seconds.

        It is NaN for the first beat, where noise may hide a beat, and during a ventricular rhythm.
        """
        times = self.beats.times
        excluded = np.array([one[:2] for one in self.episodes if one.rhythm in (NOISE, VENTRICULAR)]).reshape(-1, 2)
        is_excluded = np.searchsorted(excluded[:, 0], times[1:]) > np.searchsorted(excluded[:, 1], times[:-1], "right")
        return np.append(np.nan, np.where(is_excluded, np.nan, np.diff(times)))[: len(times)]

    def rate_in(self, spans: list[Episode] | None = None) -> float | None:
        """Return the mean heart rate in bpm, within `spans` or overall, or None if under two intervals are known."""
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
        """The longest pause or asystole, which may reach an end of the recording, or else the longest RR interval."""
        pauses = [*self.of(PAUSE), *self.of(ASYSTOLE)]
        if not pauses and np.isfinite(self.intervals).any():
            at = int(np.nanargmax(self.intervals))
            pauses = [Episode(float(self.beats.times[at - 1]), float(self.beats.times[at]), PAUSE)]
        return max(pauses, key=lambda one: one.end - one.start, default=None)

    @property
    def counts(self) -> Counter[str]:
        """The number of the chosen model's predictions with each label."""
        return Counter(self.rows.labels.tolist())

    def of(self, rhythm: str) -> list[Episode]:
        """Return the episodes of one rhythm, in time order."""
        return [episode for episode in self.episodes if episode.rhythm == rhythm]

    def longest_first(self, rhythm: str) -> list[Episode]:
        return sorted(self.of(rhythm), key=lambda one: one.start - one.end)

    def seconds_in(self, rhythm: str) -> float:
        return sum(episode.end - episode.start for episode in self.of(rhythm))

    def _describe_rhythm(self, rhythm: str) -> str:
        """Return a sentence on the number, duration and first onset of a rhythm's episodes."""
        found = self.of(rhythm)
        many = f"{len(found):,} episodes" if len(found) > 1 else "1 episode"
        extent = f"{duration(self.seconds_in(rhythm))} in all"
        if rhythm in (PAUSE, ASYSTOLE):
            extent = f"{'the longest ' if len(found) > 1 else ''}{max(one.end - one.start for one in found):.1f} s"
        elif rhythm != VENTRICULAR and (rate := self.rate_in(found)):
            extent += f", at {rate:.0f} a minute"
        sentence = f"{RHYTHM_DESCRIPTIONS[rhythm].capitalize()}: {many}, {extent}, first at {clock(found[0].start)}."
        if rhythm == ASYSTOLE:
            sentence += f" {LEAD_OFF_WARNING}"
        return f"URGENT: {sentence}" if rhythm in URGENT else sentence

    def alarms(self) -> list[str]:
        """Return a sentence for each abnormal rhythm that was found, the most serious first."""
        sentences = [self._describe_rhythm(rhythm) for rhythm in ALARMS if self.of(rhythm)]
        rate = self.heart_rate
        if not sentences and self.is_readable and rate and not BRADYCARDIA_BPM <= rate <= TACHYCARDIA_BPM:
            # A short strip can have an extreme rate without lasting long enough for an episode.
            sentences.append(f"The mean heart rate is {rate:.0f} a minute. Look at the trace.")
        return sentences

    @property
    def is_readable(self) -> bool:
        """Whether at least half of the recorded time is readable, and at least two beats were found."""
        return self.readable_seconds >= MIN_READABLE_FRACTION * self.recorded_seconds and len(self.beats.times) > 1

    @property
    def status(self) -> str:
        """A one-word summary: "urgent", "abnormal", "unreadable" or "ok"."""
        if any(self.of(rhythm) for rhythm in URGENT):
            return "urgent"
        if self.alarms():
            return "abnormal"
        return "ok" if self.is_readable else "unreadable"

    def rhythm_summary(self) -> list[str]:
        """Return the findings as sentences.

        An unreadable recording is reported as such, so that a lack of findings is not mistaken for a normal result.
        """
        share, lines = self.readable_seconds / self.seconds, self.alarms()
        if not len(self.beats.times) and not lines:
            return ["Too noisy to judge, or flat: no beat was found. It may hide any rhythm, asystole too."]
        if not self.is_readable and share < MIN_READABLE_FRACTION:
            lines.append(f"Too noisy to judge: only {100 * share:.0f}% of it is readable, and it may hide any rhythm.")
        elif not self.is_readable and not lines:
            lines.append("Too few beats to judge.")
        where = f" in the {100 * share:.0f}% that is readable" if share < 0.995 else ""
        return lines or [
            f"No sustained ventricular rhythm, extreme rate or atrial fibrillation, and no pause, was found{where}."
        ]


def _concatenate(pieces: list[TimedLabels]) -> TimedLabels:
    return TimedLabels(*map(np.concatenate, zip(*pieces, strict=True)))


def _timed_labels(predictions: list[Prediction], start: float) -> TimedLabels:
    times = np.array([one.start for one in predictions], float)
    return TimedLabels(start + times, np.array([one.label for one in predictions], object))


def _classify_chunks(classifier: Classifier, recording: Recording) -> Iterator[list[Prediction]]:
    """Yield the predictions for each chunk of the recording, and then those that were still pending at its end."""
    for chunk in recording.pieces():
        yield classifier.skip(chunk) if isinstance(chunk, int) else classifier.push(chunk)
    yield classifier.push(np.zeros(0), last=True)


def examine(
    model: Model, recording: Recording, on_rows: Callable[[list[Prediction]], object] = len, start: float = 0
) -> Findings:
    """Classify a whole recording, and return the findings.

    `on_rows` is called with each batch of predictions, including their probabilities, as it is produced. `start` is the
    time of the recording's first sample in its file, and is added to every time.
    """
    classifier = Classifier.of(model, recording)
    rows, beat_rows = list[TimedLabels](), list[TimedLabels]()
    for predictions in _classify_chunks(classifier, recording):
        if predictions:
            on_rows(shifted(predictions, start))
        rows.append(_timed_labels(predictions, start))
        beat_rows.append(rows[-1] if model.reads_context else _timed_labels(classifier.beats, start))
    times, labels = _concatenate(beat_rows)
    beats = TimedLabels(times[labels != UNREADABLE], labels[labels != UNREADABLE])
    episodes = [Episode(one.start + start, one.end + start, one.rhythm) for one in classifier.take()[1]]
    return Findings(model, recording, _concatenate(rows), beats, rhythms.finalise_episodes(episodes, *beats), start)
