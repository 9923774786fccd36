"""Resampling a lead, placing windows on it, and scaling them."""

import math
from fractions import Fraction

import numpy as np
from scipy import fft
from scipy.signal import resample as resample_by_fourier
from scipy.signal import resample_poly


def resample(signal: np.ndarray, rate: float, new_rate: float, interpolation: str = "polyphase") -> np.ndarray:
    """Resample a lead by "polyphase", "linear" or "fourier" interpolation.

    Gaps are first filled linearly, so that NaN does not spread. The checks in `quality` keep windows off them.
    """
    missing = ~np.isfinite(signal)
    if missing.all():
        signal = np.zeros_like(signal)
    elif missing.any():
        signal = signal.copy()
        signal[missing] = np.interp(np.flatnonzero(missing), np.flatnonzero(~missing), signal[~missing])
    ratio = Fraction(new_rate / rate).limit_denominator(2000)
    if ratio == 1:
        return signal
    length = math.ceil(len(signal) * ratio)
    if interpolation == "linear":
        return np.interp(np.arange(length) / float(ratio), np.arange(len(signal)), signal)
    if interpolation == "fourier":
        return resample_by_fourier(signal, length)
    # "median" removes the offset first. An offset would become a ripple at the old rate, which identifies the device.
    return resample_poly(signal, ratio.numerator, ratio.denominator, padtype="median")


def consecutive_starts(stretches: np.ndarray, length: int) -> np.ndarray:
    """Return the first samples of windows laid end to end inside each (start, end) stretch."""
    return np.concatenate([np.zeros(0, int), *(np.arange(start, end - length + 1, length) for start, end in stretches)])


def inside(stretches: np.ndarray, starts: np.ndarray, length: int) -> np.ndarray:
    """Return whether each window lies wholly within one stretch."""
    if not len(stretches):
        return np.zeros(len(starts), bool)
    index = np.searchsorted(stretches[:, 0], starts, side="right") - 1
    return (index >= 0) & (starts + length <= stretches[index, 1])


def cut(signal: np.ndarray, starts: np.ndarray, length: int) -> np.ndarray:
    """Return the windows of `length` samples that begin at `starts`."""
    return np.lib.stride_tricks.sliding_window_view(signal, length)[starts]


def keep_below(windows: np.ndarray, rate: float, hertz: float) -> np.ndarray:
    """Remove everything above `hertz` from each window, by zeroing that part of its cosine transform.

    An ordinary filter would leave a trace of those frequencies, which a network could learn.
    """
    cosines = fft.dct(windows)
    cosines[:, np.arange(windows.shape[1]) * rate / (2 * windows.shape[1]) > hertz] = 0
    return fft.idct(cosines)


def zscore(windows: np.ndarray) -> np.ndarray:
    return (windows - windows.mean(axis=-1, keepdims=True)) / np.maximum(windows.std(axis=-1, keepdims=True), 1e-9)


def minmax(windows: np.ndarray) -> np.ndarray:
    return (windows - windows.min(axis=-1, keepdims=True)) / np.maximum(np.ptp(windows, axis=-1, keepdims=True), 1e-9)


def remove_median(windows: np.ndarray) -> np.ndarray:
    return windows - np.median(windows, axis=-1, keepdims=True)
