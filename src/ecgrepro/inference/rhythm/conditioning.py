"""Streaming preprocessing for the rhythm networks: resampling, band-pass filtering and amplitude normalisation.

The "levelled" lead is the filtered lead divided by its level, which is its recent peak amplitude, and then compressed.
It looks the same at any gain.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import maximum_filter1d

from ecgrepro.signals.rolling_buffer import RollingBuffer
from ecgrepro.signals.stream import BandPass, Resampler

RATE = 200  # in Hz; `levelled` keeps every second sample, so its rate is half of this
BAND_HZ = (0.7, 35)
MAINS_HZ = (50, 60)
FILTER_DELAY = round(0.012 * RATE)
LEVEL_SECONDS = 5
# The level never falls below this fraction of its median over this many seconds, so that a pause stays quiet instead of
# being amplified into noise.
MIN_LEVEL_FRACTION, LONG_LEVEL_SECONDS = 0.25, 15
# A lead whose amplitude grows by this factor has just been attached, so the level follows it immediately.
ONSET_RATIO = 30
REMEMBERED_SECONDS = 8
# The input windows of the detector and state networks, as samples of `levelled` before and after the moment that they
# classify.
AROUND_CANDIDATE, AROUND_SECOND = (168, 72), (200, 200)
CANDIDATE_SPACING, MIN_CANDIDATE_SLOPE = 10, 0.6
EPSILON = 1e-12


class SignalStats(NamedTuple):
    """Statistics of each second of the signal, in the lead's own units."""

    peak: np.ndarray  # the largest absolute value of the filtered signal
    slope: np.ndarray  # its largest change over 20 ms
    curvature: np.ndarray  # its largest second difference
    mean_curvature: np.ndarray
    hf_noise: np.ndarray  # the mean absolute difference between unfiltered samples, which mains hum also raises
    span: np.ndarray  # the peak-to-peak range of the unfiltered samples
    offset: np.ndarray  # the mean of the unfiltered samples


class Conditioner:
    """A streaming preprocessor of one lead, which keeps the last few seconds of each stage.

    `wide` is the resampled lead, `band` the filtered lead, and `missing` marks the missing samples. All three are at
    `rate`. `levelled` is the networks' input, at half of that rate.
    """

    def __init__(self, rate: float) -> None:
        self._resampler, self._filter = Resampler(rate, RATE, even=True), BandPass(*BAND_HZ, RATE, MAINS_HZ)
        self._received = self.searched_to = 0
        self.rate, self.ended = self._resampler.rate, False
        self.wide, self.band, self.missing, self.levelled = (
            RollingBuffer(),
            RollingBuffer(origin=-FILTER_DELAY),
            RollingBuffer(bool),
            RollingBuffer(),
        )
        # These hold each second's peak amplitude, and the level by which that second is divided.
        self._peaks = RollingBuffer()
        self._levels = RollingBuffer()
        self.stats_by_second = RollingBuffer(row=(len(SignalStats._fields),))

    @property
    def seconds(self) -> int:
        """The number of seconds that are ready. Once the lead has ended, a final partial second counts too."""
        return self._levels.end

    def starts(self, seconds: np.ndarray) -> np.ndarray:
        """Return the index in `levelled` at which each second starts."""
        return np.round(seconds * self.rate / 2).astype(int)

    def _note_missing(self, samples: np.ndarray) -> None:
        """Extend `missing`, mapping the missing input samples to the resampled rate."""
        first, self._received = self._received, self._received + len(samples)
        up, down = self._resampler.up, self._resampler.down
        positions = np.arange(self.missing.end, -(-self._received * up // down))
        lost = ~np.isfinite(samples)
        self.missing.append(lost[positions * down // up - first] if lost.any() else np.zeros(len(positions), bool))

    def _measure_seconds(self, bounds: np.ndarray) -> SignalStats:
        """Return the statistics of the seconds whose boundaries are `bounds`, in samples of `band`."""
        band = self.band.between(bounds[0] - 4, bounds[-1])
        wide = self.wide.between(bounds[0] - 1, bounds[-1])
        starts = bounds[:-1] - bounds[0]
        steps = band[2::2] - band[:-2:2]
        curvatures = np.abs(steps[1:] - steps[:-1])
        return SignalStats(
            np.maximum.reduceat(np.abs(band[4:]), starts),
            np.maximum.reduceat(np.abs(steps[1:] + steps[:-1]), starts // 2),
            np.maximum.reduceat(curvatures, starts // 2),
            np.add.reduceat(curvatures, starts // 2) / (RATE / 2),
            np.add.reduceat(np.abs(np.diff(wide)), starts) / RATE,
            np.maximum.reduceat(wide[1:], starts) - np.minimum.reduceat(wide[1:], starts),
            np.add.reduceat(wide[1:], starts) / np.diff(bounds),
        )

    def _recent_peak(self, first: int) -> np.ndarray:
        """Return the level of each second from `first` on, as a running median of peak amplitudes.

        Peaks are taken over pairs of seconds, because at 30 bpm only every other second has a beat. The median ignores
        a single artefact.
        """
        numbers = np.arange(first - LEVEL_SECONDS + 1, self._peaks.end).clip(1)
        pairs = self._peaks.windows(numbers - 1, 2).max(axis=1)
        recent = np.sort(sliding_window_view(pairs, LEVEL_SECONDS))[:, LEVEL_SECONDS // 2]
        now = np.arange(first, self._peaks.end).clip(1)[:, None]
        # Near the start there are too few earlier seconds, so the available ones are repeated.
        earlier = (now - 1 - np.arange(LONG_LEVEL_SECONDS)) % now - self._peaks.origin
        peaks = np.append(self._peaks.values, 0)
        longer = np.sort(np.maximum(peaks[earlier], peaks[earlier + 1]))[:, LONG_LEVEL_SECONDS // 2]
        level, latest = np.maximum(recent, MIN_LEVEL_FRACTION * longer), pairs[LEVEL_SECONDS - 1 :]
        return np.where(latest > ONSET_RATIO * level, latest, level)

    def _level_new_seconds(self) -> None:
        """Measure each newly complete second, and append its normalised samples to `levelled`."""
        first = self.seconds
        bounds = 2 * self.starts(np.arange(first, int(self.band.end / self.rate) + 2))
        bounds = np.append(bounds[bounds < self.band.end], self.band.end) if self.ended else bounds
        bounds = bounds[bounds <= self.band.end]
        if len(bounds) < (2 if first or self.ended else 3):
            return
        stats = self._measure_seconds(bounds)
        self._peaks.append(stats.peak)
        self.stats_by_second.append(np.column_stack(stats))
        self._levels.append(self._recent_peak(first) + EPSILON)
        levels = self._levels.between(first - 1, self.seconds, self._levels.values[0])
        ends = self.starts(np.arange(first, self.seconds + 1))
        x = self.band.between(bounds[0], bounds[-1])[::2]
        before = np.where(levels[1:] > ONSET_RATIO * levels[:-1], levels[1:], levels[:-1])
        knots = np.column_stack([ends[:-1], ends[1:] - 0.5]).ravel() - ends[0]
        level = np.interp(np.arange(len(x)), knots, np.column_stack([before, levels[1:]]).ravel()).astype(np.float32)
        self.levelled.append(np.arcsinh(3 * x / level).clip(-4, 4))

    def push(self, samples: np.ndarray, last: bool = False) -> None:
        """Add samples, with NaN for missing ones. `last` marks the end of the signal."""
        oldest = self.seconds - REMEMBERED_SECONDS
        for buffer in (self.wide, self.band, self.missing):
            buffer.forget_before(int(oldest * self.rate))
        self.levelled.forget_before(int(oldest * self.rate / 2))
        for buffer in (self._peaks, self._levels, self.stats_by_second):
            buffer.forget_before(oldest - LONG_LEVEL_SECONDS)
        self.ended, wide = last, self._resampler.push(samples, last)
        self._note_missing(samples)
        self.wide.append(wide)
        self.band.append(self._filter.push(wide))
        self._level_new_seconds()

    def candidates(self) -> np.ndarray:
        """Return the new QRS candidates, which are the peaks of the slope, as indices in `levelled`."""
        start, margin = self.searched_to, CANDIDATE_SPACING + 4
        self.searched_to = end = max(start, self.levelled.end - AROUND_CANDIDATE[1] * (not self.ended))
        x = self.levelled.between(start - margin, end + margin)
        steepness = np.abs(x[2:] - x[:-2])
        steepness = steepness[:-2] + steepness[1:-1] + steepness[2:]
        steepness = (steepness[:-4] + steepness[4:]) / 2 + steepness[2:-2]
        peaks = (steepness == maximum_filter1d(steepness, 2 * CANDIDATE_SPACING + 1)) & (
            steepness > MIN_CANDIDATE_SLOPE
        )
        return start + np.flatnonzero(peaks[CANDIDATE_SPACING:-CANDIDATE_SPACING])

    def around_candidates(self, positions: np.ndarray) -> np.ndarray:
        """Return the detector network's input window for each candidate."""
        return self.levelled.windows(positions - AROUND_CANDIDATE[0], sum(AROUND_CANDIDATE))

    def around_seconds(self, seconds: np.ndarray) -> np.ndarray:
        """Return the state network's input window for each second."""
        return self.levelled.windows(self.starts(seconds) - AROUND_SECOND[0], sum(AROUND_SECOND))
