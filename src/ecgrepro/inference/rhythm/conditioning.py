"""An arriving lead as the rhythm networks see it: at one rate, in one band, and at one height whatever the gain."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import maximum_filter1d

from ecgrepro.signals.rolling_buffer import RollingBuffer
from ecgrepro.signals.stream import BandPass, Resampler

RATE = 200  # `levelled` has every second sample
BAND_HZ = (0.7, 35)
MAINS_HZ = (50, 60)
FILTER_DELAY = round(0.012 * RATE)
LEVEL_SECONDS = 5
# The level stays above this share of its median over so many seconds, so that a pause looks quiet and not like noise.
LEAST_LEVEL, LONG_LEVEL_SECONDS = 0.25, 15
OUT_OF_NOTHING = 30  # a lead that grows so many times has just been put on, and the level follows at once
REMEMBERED_SECONDS = 8
# Windows of `levelled`, as samples before and after the moment that they judge.
AROUND_CANDIDATE, AROUND_SECOND = (168, 72), (200, 200)
CANDIDATES_APART, FAINTEST_CANDIDATE = 10, 0.6
TINY = 1e-12


class Texture(NamedTuple):
    """Of each second, in the lead's own units."""

    peak: np.ndarray  # the band's tallest sample
    slope: np.ndarray  # its steepest, over 20 ms
    bend: np.ndarray  # its sharpest
    mean_bend: np.ndarray
    hiss: np.ndarray  # the mean step between unfiltered samples, which hum raises too
    span: np.ndarray  # of the unfiltered samples
    level: np.ndarray  # their mean


class Conditioner:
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
        # By second: the tallest sample, and the level that divides it.
        self._peaks = RollingBuffer()
        self._levels = RollingBuffer()
        self.textures = RollingBuffer(row=(len(Texture._fields),))

    @property
    def seconds(self) -> int:
        """How many are ready. Once the lead has ended, a last part of a second counts."""
        return self._levels.end

    def starts(self, seconds: np.ndarray) -> np.ndarray:
        """In samples of `levelled`."""
        return np.round(seconds * self.rate / 2).astype(int)

    def _note_missing(self, samples: np.ndarray) -> None:
        first, self._received = self._received, self._received + len(samples)
        up, down = self._resampler.up, self._resampler.down
        positions = np.arange(self.missing.end, -(-self._received * up // down))
        lost = ~np.isfinite(samples)
        self.missing.append(lost[positions * down // up - first] if lost.any() else np.zeros(len(positions), bool))

    def _texture(self, bounds: np.ndarray) -> Texture:
        band = self.band.between(bounds[0] - 4, bounds[-1])
        wide = self.wide.between(bounds[0] - 1, bounds[-1])
        starts = bounds[:-1] - bounds[0]
        steps = band[2::2] - band[:-2:2]
        bends = np.abs(steps[1:] - steps[:-1])
        return Texture(
            np.maximum.reduceat(np.abs(band[4:]), starts),
            np.maximum.reduceat(np.abs(steps[1:] + steps[:-1]), starts // 2),
            np.maximum.reduceat(bends, starts // 2),
            np.add.reduceat(bends, starts // 2) / (RATE / 2),
            np.add.reduceat(np.abs(np.diff(wide)), starts) / RATE,
            np.maximum.reduceat(wide[1:], starts) - np.minimum.reduceat(wide[1:], starts),
            np.add.reduceat(wide[1:], starts) / np.diff(bounds),
        )

    def _recent_peak(self, first: int) -> np.ndarray:
        """At 30 beats a minute only every other second has a beat. The median passes over one artefact."""
        numbers = np.arange(first - LEVEL_SECONDS + 1, self._peaks.end).clip(1)
        pairs = self._peaks.windows(numbers - 1, 2).max(axis=1)
        recent = np.sort(sliding_window_view(pairs, LEVEL_SECONDS))[:, LEVEL_SECONDS // 2]
        now = np.arange(first, self._peaks.end).clip(1)[:, None]
        earlier = (now - 1 - np.arange(LONG_LEVEL_SECONDS)) % now - self._peaks.origin  # early on, they take turns
        peaks = np.append(self._peaks.values, 0)
        longer = np.sort(np.maximum(peaks[earlier], peaks[earlier + 1]))[:, LONG_LEVEL_SECONDS // 2]
        level, latest = np.maximum(recent, LEAST_LEVEL * longer), pairs[LEVEL_SECONDS - 1 :]
        return np.where(latest > OUT_OF_NOTHING * level, latest, level)

    def _level(self) -> None:
        first = self.seconds
        bounds = 2 * self.starts(np.arange(first, int(self.band.end / self.rate) + 2))
        bounds = np.append(bounds[bounds < self.band.end], self.band.end) if self.ended else bounds
        bounds = bounds[bounds <= self.band.end]
        if len(bounds) < (2 if first or self.ended else 3):
            return
        texture = self._texture(bounds)
        self._peaks.append(texture.peak)
        self.textures.append(np.column_stack(texture))
        self._levels.append(self._recent_peak(first) + TINY)
        levels = self._levels.between(first - 1, self.seconds, self._levels.values[0])
        ends = self.starts(np.arange(first, self.seconds + 1))
        x = self.band.between(bounds[0], bounds[-1])[::2]
        before = np.where(levels[1:] > OUT_OF_NOTHING * levels[:-1], levels[1:], levels[:-1])
        knots = np.column_stack([ends[:-1], ends[1:] - 0.5]).ravel() - ends[0]
        level = np.interp(np.arange(len(x)), knots, np.column_stack([before, levels[1:]]).ravel()).astype(np.float32)
        self.levelled.append(np.arcsinh(3 * x / level).clip(-4, 4))

    def push(self, samples: np.ndarray, last: bool = False) -> None:
        oldest = self.seconds - REMEMBERED_SECONDS
        for buffer in (self.wide, self.band, self.missing):
            buffer.forget_before(int(oldest * self.rate))
        self.levelled.forget_before(int(oldest * self.rate / 2))
        for buffer in (self._peaks, self._levels, self.textures):
            buffer.forget_before(oldest - LONG_LEVEL_SECONDS)
        self.ended, wide = last, self._resampler.push(samples, last)
        self._note_missing(samples)
        self.wide.append(wide)
        self.band.append(self._filter.push(wide))
        self._level()

    def candidates(self) -> np.ndarray:
        """The places in `levelled`, not given before, where a QRS complex may be: each peak of its slope."""
        start, margin = self.searched_to, CANDIDATES_APART + 4
        self.searched_to = end = max(start, self.levelled.end - AROUND_CANDIDATE[1] * (not self.ended))
        x = self.levelled.between(start - margin, end + margin)
        steepness = np.abs(x[2:] - x[:-2])
        steepness = steepness[:-2] + steepness[1:-1] + steepness[2:]
        steepness = (steepness[:-4] + steepness[4:]) / 2 + steepness[2:-2]
        peaks = (steepness == maximum_filter1d(steepness, 2 * CANDIDATES_APART + 1)) & (steepness > FAINTEST_CANDIDATE)
        return start + np.flatnonzero(peaks[CANDIDATES_APART:-CANDIDATES_APART])

    def around_candidates(self, places: np.ndarray) -> np.ndarray:
        return self.levelled.windows(places - AROUND_CANDIDATE[0], sum(AROUND_CANDIDATE))

    def around_seconds(self, seconds: np.ndarray) -> np.ndarray:
        return self.levelled.windows(self.starts(seconds) - AROUND_SECOND[0], sum(AROUND_SECOND))
