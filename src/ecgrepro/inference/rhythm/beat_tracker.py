"""Tracking of the beats detected so far, whose features are computed once their neighbours are known."""

from statistics import median_low

import numpy as np

from ecgrepro.inference.rhythm import beat_context as context
from ecgrepro.inference.rhythm.beat_context import AFTER, AHEAD_SECONDS, BEFORE, LONG_BEFORE
from ecgrepro.inference.rhythm.conditioning import RATE, Conditioner
from ecgrepro.signals import beat_features
from ecgrepro.signals.rolling_buffer import RollingBuffer

SEARCH_RADIUS = round(0.1 * RATE)  # the radius, in samples, of each of the two searches for a beat's centre
SHAPE_OFFSET, SHAPE_SAMPLES = round(beat_features.SHAPE_SECONDS[0] * RATE), 2 * context.SAMPLES
REMEMBERED_BEATS, SHAPE_EVERY = 600, 20  # the history behind the long-term waveform, and the beats between its updates
# The resting interval starts as the median of FIRST_INTERVALS intervals. A run of early beats that is longer than
# LONGEST_RUN is left to `SvtDetector`.
FIRST_INTERVALS, LONGEST_RUN = 5, 12
BEATS_PER_BATCH = 2000  # small enough to fit in the processor's cache


def qrs_centres(lead: Conditioner, near: np.ndarray) -> np.ndarray:
    """Return the centre of each QRS complex's slope energy, in fractional samples of the filtered lead.

    This aligns the beats, wherever on the complex each one was marked.
    """
    centres, offsets = near.astype(float), np.arange(-SEARCH_RADIUS, SEARCH_RADIUS + 1)
    for _ in range(2):
        whole = np.round(centres).astype(int)
        around = lead.band.windows(whole - SEARCH_RADIUS - 1, len(offsets) + 2).astype(float)
        energy = (around[:, 2:] - around[:, :-2]) ** 2 + 1e-40
        centres = whole + (energy * offsets).sum(axis=1) / energy.sum(axis=1)
    return centres


class _RestingInterval:
    """An estimate of the resting RR interval, which follows gradual changes but holds through an abrupt fast run."""

    def __init__(self) -> None:
        self._resting, self._run, self._first = np.nan, 0, list[float]()

    def update(self, interval: float) -> tuple[float, int]:
        """Add a beat's RR interval, and return the resting interval before it and the length of its run so far."""
        resting = self._resting
        if interval != interval:  # NaN, so the interval is unknown
            return resting, self._run
        if len(self._first) < FIRST_INTERVALS:
            # Use a median, because one missed beat would otherwise make all the following beats look early.
            self._first.append(interval)
            self._resting = median_low(self._first)
        elif self._run >= LONGEST_RUN:
            self._resting, self._run = min(interval, resting), 0
        else:
            self._run = self._run + 1 if interval < 0.82 * resting else 0
            self._resting += (0.002 if self._run else 0.15) * (min(interval, 1.2 * resting) - resting)
        return resting, self._run


class BeatTracker:
    """A rolling store of the waveforms and RR intervals of recent beats, from which their features are computed."""

    def __init__(self) -> None:
        self._times, self._centres, self._known = (
            RollingBuffer(float),
            RollingBuffer(float),
            RollingBuffer(row=(context.COLUMNS,)),
        )
        self._resting_interval = _RestingInterval()
        self._described, self._unit, self._break_times = 0, 0.0, np.zeros(0)

    def note_breaks(self, times: np.ndarray) -> None:
        """Record times at which a beat may have been missed, so that the RR interval across each is unknown."""
        self._break_times = np.sort(np.concatenate([self._break_times, times]))

    def add(self, lead: Conditioner, near: np.ndarray) -> None:
        """Add beats at about the samples `near` of the filtered lead.

        Beats must be added in order, and every break before them must already have been noted.
        """
        if not len(near):
            return
        centres = qrs_centres(lead, near)
        below = np.floor(centres).astype(int)
        around = lead.band.windows(below + SHAPE_OFFSET, SHAPE_SAMPLES)
        shapes = around[:, ::2] + (centres - below).astype(np.float32)[:, None] * (around[:, 1::2] - around[:, ::2])
        # Subtract the median of each waveform.
        shapes -= np.sort(shapes, axis=1)[:, context.SAMPLES // 2 - 1 :][:, :2].mean(axis=1, keepdims=True)
        # A pacemaker spike is sharper than any wave, and comes before the middle of the QRS complex.
        curvatures = np.abs(np.diff(lead.wide.windows(below - 28, 44), 2))
        # Amplitudes are divided by the first beat's, so that their squares fit in float32 at any gain.
        self._unit = self._unit or float(np.abs(shapes[0]).max())
        times = centres / lead.rate
        previous = np.concatenate([self._centres.between(self._centres.end - 1, self._centres.end, np.nan), times[:-1]])
        broken = np.searchsorted(self._break_times, times) > np.searchsorted(self._break_times, previous)
        intervals = np.where(broken, np.nan, (times - previous).clip(0.15, context.LONGEST_INTERVAL))
        heights = np.column_stack([shapes, curvatures[:, 18:].max(axis=1), curvatures[:, :18].max(axis=1)]) / (
            self._unit or 1
        )
        # Measure how much of each beat lies in a gap, or beyond an end of the recording.
        lost = lead.missing.windows(below + SHAPE_OFFSET, SHAPE_SAMPLES, outside=True)
        cut = lost[:, :-SHAPE_OFFSET].mean(axis=1), lost[:, -SHAPE_OFFSET:].mean(axis=1)
        self._known.append(
            np.column_stack(
                [heights, *cut, intervals, [self._resting_interval.update(one) for one in intervals.tolist()]]
            )
        )
        self._centres.append(times)
        self._times.append(near / lead.rate)

    def _describe(self, first: int, end: int) -> np.ndarray:
        """Return the features of the beats numbered from `first` up to `end`."""
        times = self._times.between(first - BEFORE, end + AFTER, np.nan)
        present = (
            np.lib.stride_tricks.sliding_window_view(times, BEFORE + 1 + AFTER)
            <= times[BEFORE:-AFTER, None] + AHEAD_SECONDS
        )
        intervals = self._known.between(first - LONG_BEFORE, end, np.nan)[:, context.INTERVAL]
        long = np.lib.stride_tricks.sliding_window_view(intervals, LONG_BEFORE + 1)[:, ::3]
        blocks, block_of = np.unique(np.arange(first, end) // SHAPE_EVERY * SHAPE_EVERY, return_inverse=True)
        # Near the start there are too few earlier beats, so the available ones are repeated.
        numbers = (blocks[:, None] - np.arange(0, REMEMBERED_BEATS, SHAPE_EVERY - 1)) % (blocks[:, None] + 1)
        shapes = np.sort(self._known.values[numbers - self._known.origin, : context.SAMPLES].swapaxes(1, 2))
        # The count is even. Averaging both middle values keeps the median independent of polarity.
        middle = numbers.shape[1] // 2
        shapes = np.where(blocks[:, None] > 0, (shapes[:, :, middle - 1] + shapes[:, :, middle]) / 2, np.nan)[block_of]
        with np.errstate(all="ignore"):  # unknown values are NaN by design
            return context.describe(self._known.between(first - BEFORE, end + AFTER), present, long, shapes)

    def settle(self, complete_to: float) -> tuple[np.ndarray, np.ndarray]:
        """Return the times and features of the newly final beats, given that all up to `complete_to` were added."""
        first = self._described
        end = self._times.origin + int(np.searchsorted(self._times.values, complete_to - AHEAD_SECONDS))
        self._described = end = max(first, end)
        batches = [self._describe(at, min(end, at + BEATS_PER_BATCH)) for at in range(first, end, BEATS_PER_BATCH)]
        times = self._times.between(first, end)
        for buffer in (self._times, self._centres, self._known):
            buffer.forget_before(end - REMEMBERED_BEATS - SHAPE_EVERY)
        # Only the first break since the last beat affects the next interval, so most of the others are dropped.
        since = self._break_times[self._break_times >= (self._centres.values[-1] if self._centres.end else 0)]
        self._break_times = np.concatenate([since[:1], since[1:][since[1:] > complete_to - 1]])
        return times, np.concatenate([np.zeros((0, context.LENGTH), np.float32), *batches])


def features_of_beats(signal: np.ndarray, rate: float, times: np.ndarray) -> np.ndarray:
    """Return the features of every beat in a whole recording, given the beats' times in seconds."""
    lead, tracker = Conditioner(rate), BeatTracker()
    lead.push(signal, last=True)
    tracker.note_breaks(np.flatnonzero(lead.missing.values) / lead.rate)
    tracker.add(lead, np.round(times * lead.rate).astype(int))
    return tracker.settle(np.inf)[1]
