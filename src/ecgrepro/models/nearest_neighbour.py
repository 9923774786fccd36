"""The 1-nearest-neighbour (1-NN) baseline, which gives a window the class of the most similar training window.

Nothing in it is tuned.
"""

from collections.abc import Callable
from typing import Self

import numpy as np
from sklearn.metrics import pairwise_distances_argmin
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

LOWER_PERCENTILES = np.array([0, 0.5, 1, 2, 5, 10, 25])
PERCENTILES = np.concatenate([LOWER_PERCENTILES, [50], 100 - LOWER_PERCENTILES[::-1]])
VALUES_PER_BATCH = 4_000_000


def quantiles(windows: np.ndarray) -> np.ndarray:
    """Return 45 summary features per window: 15 quantiles each of its samples and its first and second differences."""
    batches = np.array_split(windows, min(len(windows), 1 + windows.size // VALUES_PER_BATCH))
    # Sorting first is several times faster than picking 15 ranks from unsorted samples.
    by_order = [
        np.vstack([np.percentile(np.sort(np.diff(batch, order)), PERCENTILES, axis=1).T for batch in batches])
        for order in range(3)
    ]
    return np.hstack(by_order)


class NearestNeighbour:
    """A 1-NN classifier on the standardised features that `describe` computes, or on the samples if that is None."""

    def __init__(self, describe: Callable[[np.ndarray], np.ndarray] | None) -> None:
        self.features = FunctionTransformer()
        if describe:
            self.features = make_pipeline(FunctionTransformer(describe), StandardScaler())

    def fit(self, windows: np.ndarray, labels: np.ndarray) -> Self:
        self.known = self.features.fit_transform(windows)
        self.labels = labels
        return self

    def neighbours(self, windows: np.ndarray) -> np.ndarray:
        """Return the index of each window's nearest training window."""
        return pairwise_distances_argmin(self.features.transform(windows), self.known)

    def predict(self, windows: np.ndarray) -> np.ndarray:
        return self.labels[self.neighbours(windows)]


def on_quantiles(shape: tuple[int, ...], classes: int) -> NearestNeighbour:
    """Build the 1-NN baseline on the 45 summary features of each lead."""
    leads = shape[-1] if len(shape) == 2 else 1
    # An estimator gets each window flattened, so its leads alternate.
    return NearestNeighbour(lambda flat: np.hstack([quantiles(flat[:, lead::leads]) for lead in range(leads)]))


def on_samples(shape: tuple[int, ...], classes: int) -> NearestNeighbour:
    """Build the 1-NN baseline on raw samples, for windows that are centred on a beat and so line up."""
    return NearestNeighbour(None)
