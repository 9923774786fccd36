"""Filters for a signal that arrives in chunks. Their output does not depend on where the chunks begin and end."""

from fractions import Fraction
from functools import lru_cache

import numpy as np
from scipy import signal


# Designing a filter takes longer than running it over a short strip, so designs are cached.
@lru_cache(256)
def _taps(up: int, down: int, even: bool) -> np.ndarray:
    """Design the anti-aliasing FIR filter for resampling by `up / down`."""
    half = 10 * max(up, down)
    taps = signal.firwin(2 * half + 1, 10 / half, window=("kaiser", 5.0))
    phases = np.arange(len(taps)) % up
    return taps / (up * np.bincount(phases, taps)[phases]) if even else taps


@lru_cache(256)
def _sections(low: float, high: float, rate: float, notches: tuple[float, ...]) -> np.ndarray:
    """Design a Butterworth band-pass filter with notches, as second-order sections."""
    edges = [signal.butter(2, low, "highpass", fs=rate, output="sos"), signal.butter(4, high, fs=rate, output="sos")]
    return np.vstack([*edges, *(np.concatenate(signal.iirnotch(at, 8, rate)) for at in notches)])


class Resampler:
    """A streaming polyphase resampler. It subtracts the first value as an offset, and holds the last through gaps."""

    def __init__(self, rate: float, new_rate: float, even: bool = False) -> None:
        """Design the filter. `even` gives all its phases the same gain, so that a large offset leaves no ripple."""
        ratio = Fraction(new_rate / rate).limit_denominator(2000)
        self.up, self.down = ratio.numerator, ratio.denominator
        # This may differ slightly from `new_rate`, so times must be computed from this rate.
        self.rate = rate * self.up / self.down
        self._taps = _taps(self.up, self.down, even) if ratio != 1 else None
        self._reach = 10 * max(self.up, self.down) // self.up + 2 if ratio != 1 else 0
        self._buffer, self._first, self._emitted = np.zeros(0), 0, 0
        self._offset: float | None = None
        self._held = 0.0

    def _fill_gaps(self, samples: np.ndarray) -> np.ndarray:
        """Subtract the offset, and replace each missing sample with the last known one."""
        known = np.isfinite(samples)
        if self._offset is None and known.any():
            self._offset = float(samples[known.argmax()])
        samples = samples.astype(float) - (self._offset or 0)
        if not known.all():
            latest = np.maximum.accumulate(np.where(known, np.arange(len(samples)), -1))
            samples = np.where(latest < 0, self._held, samples[latest])
        self._held = samples[-1] if len(samples) else self._held
        return samples

    def push(self, samples: np.ndarray, last: bool = False) -> np.ndarray:
        """Add samples, and return the resampled ones that are now ready. `last` flushes the rest."""
        if self._taps is None:
            return self._fill_gaps(samples)
        self._buffer = np.concatenate([self._buffer, self._fill_gaps(samples)])
        total = self._first + len(self._buffer)
        ready = -(-total * self.up // self.down) if last else (total - self._reach) * self.up // self.down
        if ready <= self._emitted:
            return np.zeros(0)
        padded = np.pad(self._buffer, (0, self._reach), mode="edge")
        origin = self._first * self.up // self.down
        output = signal.resample_poly(padded, self.up, self.down, window=self._taps)[
            self._emitted - origin : ready - origin
        ]
        # The buffer must begin on a sample that both rates share.
        keep_from = max(0, ready * self.down // self.up - self._reach) // self.down * self.down
        self._buffer, self._first, self._emitted = self._buffer[keep_from - self._first :], keep_from, ready
        return output


class BandPass:
    """A causal Butterworth band-pass filter, with optional notches, that keeps its state between chunks."""

    def __init__(self, low: float, high: float, rate: float, notches: tuple[float, ...] = ()) -> None:
        self._sections = _sections(low, high, rate, notches)
        self._state = np.zeros((len(self._sections), 2))

    def push(self, samples: np.ndarray) -> np.ndarray:
        if not len(samples):
            return samples
        filtered, self._state = signal.sosfilt(self._sections, samples, zi=self._state)
        return filtered
