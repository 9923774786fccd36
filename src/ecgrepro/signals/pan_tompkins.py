"""SleepECG's Pan-Tompkins beat detector, made safe for signals that are flat at the start or throughout."""

import math

import numpy as np

LEARNING_SECONDS = 2  # the detector sets its first thresholds on this much signal


def detect_beats(signal: np.ndarray, rate: float) -> np.ndarray:
    """Return the sample positions of the beats in a signal that has no missing samples."""
    from sleepecg import detect_heartbeats  # slow to import, and most datasets do not need it

    changes = np.flatnonzero(signal != signal[:1])
    if not len(changes):
        return np.zeros(0, int)
    # SleepECG drops a flat start and then assumes that enough signal remains, so make sure that it does.
    shortfall = max(0, changes[0] + math.ceil(LEARNING_SECONDS * rate) - len(signal)) if changes[0] > 1 else 0
    beats = detect_heartbeats(np.pad(signal, (0, shortfall), "edge"), rate)
    return beats[beats < len(signal)]
