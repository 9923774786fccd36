"""Finding the seconds of a lead that hold no ECG."""

import numpy as np
from scipy.ndimage import binary_dilation, binary_opening

FAULTS = ("missing", "saturated", "flat", "calibration")
GOOD = -1
FLAT_MV = 0.0125  # two steps of a 200 units/mV recorder
SATURATED_SECONDS = 0.2  # longer than a clipped QRS complex
SETTLING_SECONDS = 3  # the amplifier swings for this long once calibration ends
SECONDS_AT_ONCE = 3600


def is_square_wave(blocks: np.ndarray) -> np.ndarray:
    """Return whether each row looks like the square pulses of a calibration signal.

    Square pulses are high and low for about equally long, and hardly ever in between. An ECG stays near one baseline.
    """
    low, high = np.percentile(blocks, [5, 95], axis=1, keepdims=True)
    position = (blocks - low) / np.maximum(high - low, FLAT_MV)
    above, below = (position > 0.6).mean(axis=1), (position < 0.4).mean(axis=1)
    return (above > 0.3) & (below > 0.3) & (above + below > 0.95)


def faults_by_second(signal: np.ndarray, rate: float) -> np.ndarray:
    """Return the fault in each whole second of a lead in mV, as an index into `FAULTS`, or `GOOD` for none."""
    seconds = int(len(signal) / rate)
    found = np.zeros((len(FAULTS), seconds), bool)
    if not seconds:
        return np.zeros(0, int)
    known = signal[np.isfinite(signal)]
    rails = (known.min(), known.max()) if len(known) else (0, 0)
    for first in range(0, seconds, SECONDS_AT_ONCE):
        span = slice(first, min(seconds, first + SECONDS_AT_ONCE))
        starts = (np.arange(span.start, span.stop) * rate).astype(int)
        blocks = signal[starts[:, None] + np.arange(int(rate))]
        at_rail = np.maximum((blocks == rails[0]).mean(axis=1), (blocks == rails[1]).mean(axis=1))
        found[0, span] = ~np.isfinite(blocks).all(axis=1)
        found[1, span] = (at_rail >= SATURATED_SECONDS) & (rails[1] - rails[0] > FLAT_MV)
        found[2, span] = np.ptp(blocks, axis=1) < FLAT_MV
        found[3, span] = is_square_wave(blocks)
    # A single step in the baseline also has two levels, so calibration must last for several seconds.
    found[3] = binary_dilation(binary_opening(found[3], np.ones(3, bool)), iterations=SETTLING_SECONDS)
    return np.where(found.any(axis=0), found.argmax(axis=0), GOOD)


def clean_stretches(faults: np.ndarray) -> np.ndarray:
    """Return one row of (first second, end second) for each stretch without a fault."""
    edges = np.diff(np.concatenate([[0], faults == GOOD, [0]]).astype(int))
    return np.stack([np.flatnonzero(edges == 1), np.flatnonzero(edges == -1)], axis=1)
