"""Four kinds of noise that wearable recorders pick up."""

from collections.abc import Mapping

import numpy as np

from ecgrepro.signals.windows import cut

KINDS = ("baseline wander", "mains", "muscle", "electrode motion")
RECORDED = {"baseline wander": "bw", "muscle": "ma", "electrode motion": "em"}  # nstdb has no mains record
BANDS_HZ = {"muscle": (20, 150), "electrode motion": (1, 10)}


def draw(
    kind: str, shape: tuple[int, int], rate: float, rng: np.random.Generator, recorded: Mapping[str, np.ndarray]
) -> np.ndarray:
    """Return windows of noise of arbitrary amplitude, cut from `recorded` if it has this kind, or else synthetic."""
    count, length = shape
    if kind in recorded:
        return cut(recorded[kind], rng.integers(0, len(recorded[kind]) - length + 1, count), length)
    if kind in BANDS_HZ:
        low, high = BANDS_HZ[kind]
        # The noise is made longer than the window, so that it does not repeat with the window's period.
        frequency = np.fft.rfftfreq(2 * length, 1 / rate)
        spectrum = np.fft.rfft(rng.normal(size=(count, 2 * length))) * ((frequency >= low) & (frequency <= high))
        return np.fft.irfft(spectrum)[:, :length]
    hertz = rng.choice([50, 60], (count, 1)) if kind == "mains" else rng.uniform(0.15, 0.6, (count, 1))
    return np.sin(2 * np.pi * (hertz * np.arange(length) / rate + rng.random((count, 1))))


def mix(windows: np.ndarray, noise: np.ndarray, snr_db: float) -> np.ndarray:
    """Add noise so that each window's variance is `snr_db` above that of its noise."""
    noise = noise - noise.mean(axis=1, keepdims=True)
    scale = windows.std(axis=1, keepdims=True) / np.maximum(noise.std(axis=1, keepdims=True), 1e-12)
    return windows + noise * scale * 10 ** (-snr_db / 20)
