"""The beats found so far, each described once its neighbours are known."""

from statistics import median_low

import numpy as np

from ecgrepro.inference.rhythm import beat_context as context
from ecgrepro.inference.rhythm.beat_context import AFTER, AHEAD_SECONDS, BEFORE, LONG_BEFORE
from ecgrepro.inference.rhythm.conditioning import RATE, Conditioner
from ecgrepro.signals import beat_features
from ecgrepro.signals.rolling_buffer import RollingBuffer

REACH = round(0.1 * RATE)  # of the search for a beat's centre, which is made twice
FIRST, COUNT = round(beat_features.SHAPE_SECONDS[0] * RATE), 2 * context.SAMPLES
REMEMBERED_BEATS, SHAPE_EVERY = 600, 20  # for the long-run shape
FIRST_INTERVALS, LONGEST_RUN = 5, 12  # a longer run is left to `inference.paroxysm`
BEATS_AT_ONCE = 2000  # which fit the processor's cache


def centres_of(lead: Conditioner, near: np.ndarray) -> np.ndarray:
    """Of each QRS complex's slope energy, in fractional samples, wherever on it a beat was marked."""
    centres, offsets = near.astype(float), np.arange(-REACH, REACH + 1)
    for _ in range(2):
        whole = np.round(centres).astype(int)
        around = lead.band.windows(whole - REACH - 1, len(offsets) + 2).astype(float)
        energy = (around[:, 2:] - around[:, :-2]) ** 2 + 1e-40
        centres = whole + (energy * offsets).sum(axis=1) / energy.sum(axis=1)
    return centres


class _Pace:
    """The resting interval. It follows a gradual change of rate, and stands still through a run that began abruptly."""

    def __init__(self) -> None:
        self._resting, self._run, self._first = np.nan, 0, list[float]()

    def follow(self, interval: float) -> tuple[float, int]:
        """The resting interval before this beat, and the length of the run that the beat belongs to."""
        resting = self._resting
        if interval != interval:  # it is not known
            return resting, self._run
        if len(self._first) < FIRST_INTERVALS:
            # A median, since one missed beat would make all that follow look early.
            self._first.append(interval)
            self._resting = median_low(self._first)
        elif self._run >= LONGEST_RUN:
            self._resting, self._run = min(interval, resting), 0
        else:
            self._run = self._run + 1 if interval < 0.82 * resting else 0
            self._resting += (0.002 if self._run else 0.15) * (min(interval, 1.2 * resting) - resting)
        return resting, self._run


class BeatLedger:
    def __init__(self) -> None:
        self._times, self._centres, self._known = (
            RollingBuffer(float),
            RollingBuffer(float),
            RollingBuffer(row=(context.COLUMNS,)),
        )
        self._pace = _Pace()
        self._described, self._unit, self._broken_at = 0, 0.0, np.zeros(0)

    def note_breaks(self, times: np.ndarray) -> None:
        """Moments at which a beat may have gone unseen, so that the interval round them is not known."""
        self._broken_at = np.sort(np.concatenate([self._broken_at, times]))

    def add(self, lead: Conditioner, near: np.ndarray) -> None:
        """Beats at about these samples of the band, in order, after every break before them has been noted."""
        if not len(near):
            return
        centres = centres_of(lead, near)
        below = np.floor(centres).astype(int)
        around = lead.band.windows(below + FIRST, COUNT)
        shapes = around[:, ::2] + (centres - below).astype(np.float32)[:, None] * (around[:, 1::2] - around[:, ::2])
        shapes -= np.sort(shapes, axis=1)[:, context.SAMPLES // 2 - 1 :][:, :2].mean(axis=1, keepdims=True)  # median
        # A pacemaker's spike is sharper than any wave, and comes ahead of the QRS complex's middle.
        bends = np.abs(np.diff(lead.wide.windows(below - 28, 44), 2))
        self._unit = self._unit or float(np.abs(shapes[0]).max())  # so that float32 holds any gain's squares
        times = centres / lead.rate
        previous = np.concatenate([self._centres.between(self._centres.end - 1, self._centres.end, np.nan), times[:-1]])
        broken = np.searchsorted(self._broken_at, times) > np.searchsorted(self._broken_at, previous)
        intervals = np.where(broken, np.nan, (times - previous).clip(0.15, context.LONGEST_INTERVAL))
        heights = np.column_stack([shapes, bends[:, 18:].max(axis=1), bends[:, :18].max(axis=1)]) / (self._unit or 1)
        # How much of the beat lies in a gap, or beyond an end of the recording.
        lost = lead.missing.windows(below + FIRST, COUNT, outside=True)
        cut = lost[:, :-FIRST].mean(axis=1), lost[:, -FIRST:].mean(axis=1)
        self._known.append(
            np.column_stack([heights, *cut, intervals, [self._pace.follow(one) for one in intervals.tolist()]])
        )
        self._centres.append(times)
        self._times.append(near / lead.rate)

    def _describe(self, first: int, end: int) -> np.ndarray:
        times = self._times.between(first - BEFORE, end + AFTER, np.nan)
        present = (
            np.lib.stride_tricks.sliding_window_view(times, BEFORE + 1 + AFTER)
            <= times[BEFORE:-AFTER, None] + AHEAD_SECONDS
        )
        intervals = self._known.between(first - LONG_BEFORE, end, np.nan)[:, context.INTERVAL]
        long = np.lib.stride_tricks.sliding_window_view(intervals, LONG_BEFORE + 1)[:, ::3]
        blocks, block_of = np.unique(np.arange(first, end) // SHAPE_EVERY * SHAPE_EVERY, return_inverse=True)
        # Early on, the beats that there are take turns.
        numbers = (blocks[:, None] - np.arange(0, REMEMBERED_BEATS, SHAPE_EVERY - 1)) % (blocks[:, None] + 1)
        shapes = np.sort(self._known.values[numbers - self._known.origin, : context.SAMPLES].swapaxes(1, 2))
        middle = numbers.shape[1] // 2  # of an even number, so that both count and polarity does not
        shapes = np.where(blocks[:, None] > 0, (shapes[:, :, middle - 1] + shapes[:, :, middle]) / 2, np.nan)[block_of]
        with np.errstate(all="ignore"):  # what is unknown is NaN
            return context.describe(self._known.between(first - BEFORE, end + AFTER), present, long, shapes)

    def settle(self, complete_to: float) -> tuple[np.ndarray, np.ndarray]:
        """The times and features of the beats that are now final, given that all up to `complete_to` are in."""
        first = self._described
        end = self._times.origin + int(np.searchsorted(self._times.values, complete_to - AHEAD_SECONDS))
        self._described = end = max(first, end)
        pieces = [self._describe(at, min(end, at + BEATS_AT_ONCE)) for at in range(first, end, BEATS_AT_ONCE)]
        times = self._times.between(first, end)
        for buffer in (self._times, self._centres, self._known):
            buffer.forget_before(end - REMEMBERED_BEATS - SHAPE_EVERY)
        # One break since the last beat says all that a thousand would.
        since = self._broken_at[self._broken_at >= (self._centres.values[-1] if self._centres.end else 0)]
        self._broken_at = np.concatenate([since[:1], since[1:][since[1:] > complete_to - 1]])
        return times, np.concatenate([np.zeros((0, context.LENGTH), np.float32), *pieces])


def describe_at(signal: np.ndarray, rate: float, times: np.ndarray) -> np.ndarray:
    """The features of a whole recording's beats, where those are already known."""
    lead, ledger = Conditioner(rate), BeatLedger()
    lead.push(signal, last=True)
    ledger.note_breaks(np.flatnonzero(lead.missing.values) / lead.rate)
    ledger.add(lead, np.round(times * lead.rate).astype(int))
    return ledger.settle(np.inf)[1]
