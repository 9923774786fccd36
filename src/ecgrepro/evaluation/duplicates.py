"""Detection of duplicate windows, such as those that appear in two parts of a split."""

import numpy as np
from sklearn.metrics import pairwise_distances_argmin_min

from ecgrepro.signals.windows import zscore

# The largest root-mean-square difference between duplicates, in standard deviations of a window. Rounding in a text
# file stays below it, and a recorder's own noise lies above it.
MAX_DIFFERENCE = 0.01


def find_duplicates(pool: np.ndarray, windows: np.ndarray) -> np.ndarray:
    """Return the row of each window's duplicate in `pool`, or -1. A duplicate may differ in offset and gain."""
    nearest, distances = pairwise_distances_argmin_min(zscore(windows), zscore(pool))
    return np.where(distances < MAX_DIFFERENCE * np.sqrt(windows.shape[1]), nearest, -1)
