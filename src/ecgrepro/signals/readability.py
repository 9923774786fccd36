"""Which seconds of an arriving lead hold an ECG. Blind to gain and polarity; a second is judged two seconds later.

`quality` does this for whole records of known databases. This is stricter, since anything at all may be fed in.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ecgrepro.signals.quality import two_levelled
from ecgrepro.signals.stream import BandPass, Resampler

SPAN = 3
# QRS complexes make the band spiky. Noise scores about 3 and a tone 1.5, and so, alas, does ventricular flutter.
LEAST_KURTOSIS = 3.7
FEWEST_LEVELS = 4
MOST_AT_ONE_RAIL = 0.3
MOST_MISSING = 0.02


class Readability:
    def __init__(self, rate: float) -> None:
        self.rate, self._bridge, self._band = rate, Resampler(rate, rate), BandPass(7, min(35, 0.45 * rate), rate)
        self._waiting = np.zeros((2, 0))  # raw and filtered samples of the unfinished second
        self._measured = self._judged = 0
        self._recent = np.zeros((0, 4))  # by second: faulty, two-levelled, second moment, fourth moment

    def _measure(self) -> None:
        first = int(self._measured * self.rate)
        starts = (np.arange(self._measured, int((first + self._waiting.shape[1]) / self.rate) + 2) * self.rate).astype(
            int
        ) - first
        starts = starts[starts <= self._waiting.shape[1]]
        if len(starts) < 2:
            return
        raw, band = self._waiting[:, starts[:-1, None] + np.arange(int(self.rate))]
        known, ordered = np.isfinite(raw), np.sort(np.where(np.isfinite(raw), raw, np.nan), axis=1)
        at_rail = np.maximum((ordered == ordered[:, :1]).mean(axis=1), (ordered == ordered[:, -1:]).mean(axis=1))
        levels = 1 + (np.diff(ordered, axis=1) > 0).sum(axis=1)
        faulty = (known.mean(axis=1) < 1 - MOST_MISSING) | (levels < FEWEST_LEVELS) | (at_rail > MOST_AT_ONE_RAIL)
        ordered = np.nan_to_num(ordered)
        square = two_levelled(ordered / np.maximum(np.ptp(ordered, axis=1, keepdims=True), 1e-300))
        power = band * band
        measures = np.stack([faulty, square, power.mean(axis=1), (power * power).mean(axis=1)], axis=1)
        self._recent = np.concatenate([self._recent, measures])
        self._waiting, self._measured = self._waiting[:, starts[-1] :], self._measured + len(measures)

    def push(self, samples: np.ndarray, last: bool = False) -> np.ndarray:
        """Whether each newly judged second is readable."""
        self._waiting = np.concatenate([self._waiting, [samples, self._band.push(self._bridge.push(samples))]], axis=1)
        self._measure()
        recent, first = self._recent, self._measured - len(self._recent)
        end = self._measured if last else self._measured - (SPAN - 1)
        if end <= self._judged:
            return np.zeros(0, bool)
        span = min(SPAN, len(recent))
        _, square, second, fourth = sliding_window_view(recent, span, axis=0).mean(axis=2).T
        not_ecg = (square == 1) | (fourth < LEAST_KURTOSIS * second**2)
        readable = (recent[:, 0] == 0) & (np.convolve(not_ecg, np.ones(span)) == 0)
        verdicts = readable[self._judged - first : end - first]
        self._recent, self._judged = recent[max(0, end - first - (SPAN - 1)) :], end
        return verdicts
