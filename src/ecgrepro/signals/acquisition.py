"""Acquisition features, which describe the recording device: mains hum, noise floor, bandwidth and quantisation."""

import numpy as np
from scipy import signal

LOWEST_RATE = 128  # the lowest sampling rate of any database here, in Hz
ACQUISITION_FEATURES = ("hum at 50 Hz", "hum at 60 Hz", "noise floor", "bandwidth", "quantization step")
BANDWIDTH_DROP_DB = 20


def acquisition_features(windows: np.ndarray, rate: float) -> np.ndarray:
    """Return the acquisition features, with one row for each window and one column for each feature.

    The spectral features are measured above 40 Hz, where a heartbeat has little power.
    """
    hertz, power = signal.welch(windows, rate, nperseg=min(windows.shape[1], round(rate)))
    decibels = 10 * np.log10(power + 1e-20)
    floor = np.median(decibels[:, (hertz >= 40) & (hertz <= 63)], axis=1)
    hum = [decibels[:, np.abs(hertz - mains).argmin()] - floor for mains in (50, 60)]
    bandwidth = 40 + (decibels[:, hertz > 40] > floor[:, None] - BANDWIDTH_DROP_DB).mean(axis=1) * (rate / 2 - 40)
    gaps = np.diff(np.sort(windows, axis=1), axis=1)
    step = np.where(gaps > 0, gaps, np.inf).min(axis=1, initial=1e3) / np.maximum(windows.std(axis=1), 1e-12)
    return np.stack([*hum, floor, bandwidth, np.log10(step)], axis=1)
