"""Detecting the beats of one lead as it arrives, and computing their features, for models without a detector.

A beat is final less than 5 s after it happens: up to 1.8 s for the next beat, 2 s for the detector's block to fill, and
1 s of margin after that block.
"""

import numpy as np

from ecgrepro.signals import beat_features as features
from ecgrepro.signals.beat_features import RATE
from ecgrepro.signals.pan_tompkins import detect_beats
from ecgrepro.signals.stream import BandPass, Resampler

# The band is narrow enough that recordings at 100 Hz and at 1000 Hz look alike.
BAND_HZ = (0.7, 35)
FILTER_DELAY = round(0.012 * RATE)
BLOCK, MARGIN, CONTEXT = 2 * RATE, RATE, 10 * RATE
REFRACTORY, REACH = round(0.2 * RATE), round(0.23 * RATE)
LONGEST_WAIT = round(features.LONGEST_WAIT_SECONDS * RATE)
REMEMBERED_BEATS = features.RHYTHM_BEATS + 1


def _align_to_qrs(stretch: np.ndarray, found: np.ndarray) -> np.ndarray:
    """Move each detection to the steepest slope nearby, and drop the faint ones.

    The detector sometimes marks a P or T wave in place of the QRS complex.
    """
    slope = np.abs(stretch[4:] - stretch[:-4])
    around = np.clip(found[:, None] + np.arange(-REACH, REACH), 0, len(slope) - 1)
    marks = np.unique(around[np.arange(len(found)), slope[around].argmax(axis=1)])
    steepness, crowded = slope[marks], np.diff(marks) < 0.4 * RATE
    keep = steepness > 0.25 * np.median(steepness)
    keep[1:] &= ~(crowded & (steepness[1:] < 0.4 * steepness[:-1]))
    keep[:-1] &= ~(crowded & (steepness[:-1] < 0.4 * steepness[1:]))
    return marks[keep] + 2


def _detect(stretch: np.ndarray) -> np.ndarray:
    """Return the beats that SleepECG's Pan-Tompkins detector finds in a stretch of signal.

    The detector looks for upward peaks, so it is given the rectified signal.
    """
    rectified = np.abs(stretch)
    if len(stretch) < 2 * RATE or not np.ptp(rectified[-2 * RATE :]) > 1e-9 * rectified.max():
        return np.zeros(0, int)
    found = detect_beats(rectified / rectified.max(), RATE)
    return _align_to_qrs(stretch, found) if len(found) else found


def beat_times(signal: np.ndarray, rate: float) -> np.ndarray:
    """Return the time in seconds of each beat that `BeatStream` finds in a whole recording, without describing it."""
    stream = BeatStream(rate)
    stream.search(signal, last=True)
    return stream.times(slice(None))


class BeatStream:
    """A beat detector and feature extractor for one lead that arrives in chunks."""

    def __init__(self, rate: float) -> None:
        self._resampler, self._filter = Resampler(rate, RATE), BandPass(*BAND_HZ, RATE)
        self._signal, self._origin, self._searched_to = np.zeros(0), 0, 0
        self._marks, self._shifts = np.zeros(0, int), np.zeros(0)
        self._shapes = np.zeros((0, len(features.SHAPE_SECONDS)))
        self._forgotten = self._described = 0

    def _find(self, end: int) -> list[int]:
        """Return the positions of the beats between the end of the previous search and `end`."""
        start = max(0, self._searched_to - CONTEXT)
        found = start + _detect(self._signal[start - self._origin : end + MARGIN - self._origin])
        # A beat on the border may fall on either side of it in two runs of the detector, so look a little back.
        return list(found[(found >= self._searched_to - REFRACTORY // 2) & (found < end)])

    def search(self, samples: np.ndarray, last: bool) -> None:
        """Add samples, and detect the beats in every block that is now complete."""
        self._signal = np.concatenate([self._signal, self._filter.push(self._resampler.push(samples, last))])
        total, new = self._origin + len(self._signal), []
        latest = self._marks[-1] if len(self._marks) else -REFRACTORY
        while self._searched_to + BLOCK + MARGIN <= total or (last and self._searched_to < total):
            for mark in self._find(self._searched_to + BLOCK):
                if mark - latest >= REFRACTORY:
                    new.append(latest := mark)
            self._searched_to += BLOCK
        if new:
            near = np.array(new) - self._origin
            shifts = features.centre(self._signal, near)
            self._marks, self._shifts = np.append(self._marks, new), np.append(self._shifts, shifts)
            self._shapes = np.concatenate([self._shapes, features.shapes_at(self._signal, near, shifts)])
        keep_from = max(0, self._searched_to - CONTEXT)
        self._signal, self._origin = self._signal[keep_from - self._origin :], keep_from

    def times(self, rows: np.ndarray | slice) -> np.ndarray:
        """Return the times in seconds of these beats, among those that the stream remembers."""
        return np.maximum(0, self._marks[rows] - FILTER_DELAY) / self._resampler.rate

    def push(self, samples: np.ndarray, last: bool = False) -> tuple[np.ndarray, np.ndarray]:
        """Add samples, and return the times in seconds and the features of the beats that have become final."""
        self.search(samples, last)
        marks = self._marks
        waited_out = last or (len(marks) and self._searched_to - REFRACTORY // 2 - marks[-1] > LONGEST_WAIT)
        rows = np.arange(self._described, len(marks) - (not waited_out))
        if not len(rows):
            return np.zeros(0), np.zeros((0, features.LENGTH), np.float32)
        has_next = np.append(np.diff(marks) <= LONGEST_WAIT, False)
        ended = last and self._origin + len(self._signal) - marks[-1] <= LONGEST_WAIT
        times = (marks + self._shifts) / RATE
        described = features.describe(times, self._shapes, has_next, rows, self._forgotten, ended)
        seconds = self.times(rows)
        forget = max(0, rows[-1] - REMEMBERED_BEATS)
        self._marks, self._shifts, self._shapes = marks[forget:], self._shifts[forget:], self._shapes[forget:]
        self._forgotten, self._described = self._forgotten + forget, rows[-1] + 1 - forget
        return seconds, described
