"""MATLAB's continuous wavelet transform (CWT) and the short-time Fourier transform (STFT), rendered as images."""

import io
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from PIL import Image
from scipy import fft

VOICES_PER_OCTAVE = 12
COLOURS = 128
STFT_RANGE_DB = 60
KAISER_BETA = 5
JPEG_QUALITY = 75
COSINES_UP_TO = 1000  # the longest window for summing cosines, whose cost grows with the square of the length
SCALES_AT_ONCE = 8
MORSE_PEAK = (20 / 3) ** (1 / 3)


def _bump(u: np.ndarray) -> np.ndarray:
    return 2 * np.exp(1 - 1 / np.maximum(1 - ((u - 5) / 0.6) ** 2, 1e-9))


@dataclass(frozen=True)
class Wavelet:
    """An analytic wavelet, defined by its frequency response, whose maximum is at `peak`."""

    response: Callable[[np.ndarray], np.ndarray]  # a function of u = scale × radians per sample
    peak: float
    cutoff: float  # the u that the smallest scale puts at the Nyquist frequency
    spread: float  # the spread in time, which bounds the largest scale

    def scales(self, length: int) -> np.ndarray:
        smallest, largest = self.cutoff / np.pi, length / (2 * self.spread)
        steps = np.arange(np.floor(VOICES_PER_OCTAVE * np.log2(largest / smallest)) + 1)
        return smallest * 2 ** (steps / VOICES_PER_OCTAVE)

    def frequencies(self, length: int, rate: float) -> np.ndarray:
        return self.peak / self.scales(length) * rate / (2 * np.pi)


WAVELETS = {
    "amor": Wavelet(lambda u: 2 * np.exp(-((u - 6) ** 2) / 2), 6, 8.14597, np.sqrt(2)),
    "morse": Wavelet(lambda u: 2 * (u / MORSE_PEAK) ** 20 * np.exp(MORSE_PEAK**3 - u**3), MORSE_PEAK, 2.16766, 5.5008),
    "bump": Wavelet(_bump, 5, 5.50099, 5.8477),
}


@cache
def _filter_bank(wavelet: str, length: int, padded: int) -> np.ndarray:
    """Return the frequency response of each scale, for windows of `length` samples that are padded to `padded`."""
    u = WAVELETS[wavelet].scales(length)[:, None] * 2 * np.pi * fft.rfftfreq(padded)
    bank = np.where(u > 0, WAVELETS[wavelet].response(u), 0)
    # Subnormal numbers would slow every FFT that meets them.
    return np.where(bank > 1e-12, bank, 0).astype(np.float32)


@cache
def _harmonics(length: int) -> list[np.ndarray]:
    """Return the complex harmonics over a window's first quarter, in four groups by harmonic number modulo 4.

    Real and imaginary parts are interleaved, so that a real matrix product can sum them.
    """
    waves = np.exp(1j * np.pi * np.outer(np.arange(length), np.arange(length // 4) + 0.5) / length) / (2 * length)
    return [waves[group::4].astype(np.complex64).view(np.float32) for group in range(4)]


def _cwt_by_cosines(windows: np.ndarray, wavelet: str) -> np.ndarray:
    """Return the same magnitudes as `cwt`, computed from each window's cosine transform.

    A mirrored window is a sum of cosines. Each scale passes so few that summing them is quicker than an inverse FFT.
    """
    count, length = windows.shape
    bank, cosines = _filter_bank(wavelet, length, 2 * length)[:, :length], fft.dct(windows.astype(np.float32))
    magnitudes = np.empty((count, len(bank), 4, length // 4), np.float32)
    scratch = np.empty((6, count * SCALES_AT_ONCE, length // 4), np.complex64)
    for first in range(0, len(bank), SCALES_AT_ONCE):
        filters, quarters = bank[first : first + SCALES_AT_ONCE], magnitudes[:, first : first + SCALES_AT_ONCE]
        passed = np.flatnonzero(filters.max(axis=0) > np.finfo(np.float32).eps).max(initial=0) // 4 + 1
        sums = scratch[:, : count * len(filters)]
        for group, waves in enumerate(_harmonics(length)):
            harmonics = slice(group, 4 * passed, 4)
            sizes = cosines[:, None, harmonics] * filters[:, harmonics]
            np.matmul(sizes.reshape(-1, passed), waves[:passed], out=sums[group].view(np.float32))
        # In the other three quarters, each group's sum is only rotated by right angles. Two of those quarters run
        # backwards.
        zero, one, two, three, spare, other = sums.reshape(6, count, len(filters), -1)
        outer = np.add(zero, two, out=spare), np.add(one, three, out=other)
        inner = np.subtract(zero, two, out=zero), np.multiply(np.subtract(one, three, out=one), 1j, out=one)
        for (even, odd), forwards, backwards in ((outer, 0, 3), (inner, 2, 1)):
            np.abs(np.add(even, odd, out=two), out=quarters[:, :, forwards])
            quarters[:, :, backwards] = np.abs(np.subtract(even, odd, out=two))[..., ::-1]
    return magnitudes.reshape(count, len(bank), length)


def cwt(windows: np.ndarray, wavelet: str) -> np.ndarray:
    """Return the CWT's magnitudes as windows × scales × time, highest frequency first."""
    length = windows.shape[1]
    if length % 4 == 0 and length <= COSINES_UP_TO and len(windows):
        return _cwt_by_cosines(windows, wavelet)
    margin = length // 2
    padded = np.pad(windows.astype(np.float32), ((0, 0), (margin, margin)), mode="symmetric")
    filtered = fft.rfft(padded)[:, None, :] * _filter_bank(wavelet, length, padded.shape[1])
    # The wavelets are analytic: `n` fills the negative frequencies with zeros.
    return np.abs(fft.ifft(filtered, n=padded.shape[1])[..., margin : margin + length])


def stft(windows: np.ndarray, size: int) -> np.ndarray:
    """Return the STFT's magnitudes as windows × frequencies × time, highest frequency first.

    A frame of `size` samples is centred on every sample.
    """
    centred = windows - windows.mean(axis=1, keepdims=True)
    padded = np.pad(centred, ((0, 0), (size // 2, (size - 1) // 2)), mode="symmetric")
    taper = np.kaiser(size, KAISER_BETA)
    frames = np.lib.stride_tricks.sliding_window_view(padded, size, axis=1) * (2 * taper / taper.sum())
    return np.abs(fft.rfft(frames, n=4 * size)).transpose(0, 2, 1)[:, ::-1]


def _jet() -> np.ndarray:
    """Return MATLAB's jet colour map, which differs from Matplotlib's."""
    position = 4 * np.arange(1, COLOURS + 1)[:, None] / COLOURS
    return np.clip(1.5 - np.abs(position - [3, 2, 1]), 0, 1).astype(np.float32)


def _to_rgb(levels: np.ndarray, size: int) -> np.ndarray:
    """Colour a matrix of levels with the jet map, and resize it to a square RGB image."""
    colours = _jet()[np.clip(np.round(levels), 0, COLOURS - 1).astype(int)]
    planes = [Image.fromarray(colours[..., plane]).resize((size, size), Image.Resampling.BICUBIC) for plane in range(3)]
    return np.round(255 * np.clip(np.dstack([np.asarray(plane) for plane in planes]), 0, 1)).astype(np.uint8)


def render(windows: np.ndarray, transform: str, size: int = 227, stft_window: int | None = None) -> np.ndarray:
    """Return RGB images as windows × size × size × 3. `transform` is "stft" or the name of a wavelet."""
    if transform == "stft":
        magnitude = np.maximum(stft(windows, stft_window or 64), 1e-12)
        decibels = 20 * np.log10(magnitude / magnitude.max(axis=(1, 2), keepdims=True))
        levels = (COLOURS - 1) * (1 + decibels / STFT_RANGE_DB)
    else:
        magnitude = cwt(windows, transform)
        magnitude -= magnitude.min(axis=(1, 2), keepdims=True)
        # As in the MATLAB recipe, 256 levels index 128 colours, so the upper half of the range is all dark red.
        levels = 255 * magnitude / np.maximum(magnitude.max(axis=(1, 2), keepdims=True), 1e-12)
    return np.stack([_to_rgb(image, size) for image in levels])


def through_jpeg(image: np.ndarray) -> np.ndarray:
    """Return the image after JPEG compression. The paper's networks read JPEG files, so they saw the same loss."""
    file = io.BytesIO()
    Image.fromarray(image).save(file, "JPEG", quality=JPEG_QUALITY)
    return np.asarray(Image.open(file))
