"""The four-stage filter chain of Bassiouni et al. Every stage works along the last axis."""

import warnings

import numpy as np
import pywt
from scipy import signal

MAINS_HZ = 50
NOTCH_WIDTH_HZ = 2

DRIFT_WAVELET, DRIFT_LEVELS = "db8", 9


def remove_drift(x: np.ndarray) -> np.ndarray:
    """Remove baseline drift by dropping the level-9 db8 approximation, which is all below about rate / 1024."""
    with warnings.catch_warnings():
        # At level 9, boundary effects cover the whole of a short strip. They do no harm to an estimate of its drift.
        warnings.filterwarnings("ignore", "Level value")
        approximation, *details = pywt.wavedec(x, DRIFT_WAVELET, level=DRIFT_LEVELS)
    return pywt.waverec([np.zeros_like(approximation), *details], DRIFT_WAVELET)[..., : x.shape[-1]]


def canceller(rate: float) -> tuple[list[float], list[float]]:
    """Return the numerator and denominator of a filter that cancels mains hum.

    This is the exact closed form of Widrow's LMS canceller with a sinusoidal reference, so it needs no loop.
    """
    step, cosine = np.pi * NOTCH_WIDTH_HZ / rate, np.cos(2 * np.pi * MAINS_HZ / rate)
    return [1, -2 * cosine, 1], [1, -2 * (1 - step) * cosine, 1 - 2 * step]


def cancel_mains(x: np.ndarray, rate: float) -> np.ndarray:
    return signal.lfilter(*canceller(rate), x)


def low_pass_sections(rate: float) -> np.ndarray:
    """Design a Butterworth low-pass filter that is within 0.1 dB up to 40 Hz, and 30 dB down from 60 Hz.

    The filter is run forwards and backwards, so each pass is designed for half of those figures.
    """
    order, corner = signal.buttord(40, 60, 0.1 / 2, 30 / 2, fs=rate)
    return signal.butter(order, corner, fs=rate, output="sos")


def low_pass(x: np.ndarray, rate: float) -> np.ndarray:
    return signal.sosfiltfilt(low_pass_sections(rate), x)


def smooth(x: np.ndarray) -> np.ndarray:
    return signal.savgol_filter(x, 5, 2)


def filter_chain(x: np.ndarray, rate: float) -> np.ndarray:
    """Apply drift removal, mains cancellation, low-pass filtering and Savitzky-Golay smoothing, in that order."""
    return smooth(low_pass(cancel_mains(remove_drift(np.array(x, float)), rate), rate))
