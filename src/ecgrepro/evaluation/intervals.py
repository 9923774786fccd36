"""The parts of a 95% interval, and how they add up. docs/reports.md gives the method and its coverage."""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import special

RESAMPLES = 2000
Z_95 = 1.96
UNSEEN_WEIGHT = 0.5  # of a subject, as in Jeffreys's prior


class Estimate(NamedTuple):
    value: float
    low: float
    high: float
    subjects: int

    def widened(self, below: float, above: float) -> "Estimate":
        """By an independent source of doubt (Zou's MOVER)."""
        low, high = np.hypot(self.value - self.low, below), np.hypot(self.high - self.value, above)
        return self._replace(low=float(self.value - low), high=float(self.value + high))

    def minus(self, other: "Estimate") -> "Estimate":
        """For independent estimates. `paired.difference` is for two tests of the same people."""
        wide = self.widened(other.high - other.value, other.value - other.low)
        return Estimate(wide.value - other.value, wide.low - other.value, wide.high - other.value, self.subjects)

    def within(self, least: float, most: float) -> "Estimate":
        return self._replace(low=float(np.maximum(self.low, least)), high=float(np.minimum(self.high, most)))


def t_95(freedom: float) -> float:
    return float(special.stdtrit(freedom, 0.975))


def margin_of_mean(values: np.ndarray) -> float:
    """Student's. Nothing is known of the spread of one value, so it adds none."""
    values = values[np.isfinite(values)]
    return t_95(len(values) - 1) * float(values.std(ddof=1) / np.sqrt(len(values))) if len(values) > 1 else 0


def wilson(percent: float, count: float) -> Estimate:
    share = percent / 100
    centre, doubt = share + Z_95**2 / (2 * count), Z_95 * np.sqrt(share * (1 - share) / count + (Z_95 / count / 2) ** 2)
    low, high = 100 * np.clip(np.array([centre - doubt, centre + doubt]) / (1 + Z_95**2 / count), 0, 1)
    return Estimate(percent, float(low), float(high), int(count))


@cache
def subject_weights(subjects: int) -> np.ndarray:
    """Rubin's Bayesian bootstrap. No draw leaves a subject out altogether, so none loses a rare class."""
    return np.random.default_rng(0).exponential(size=(RESAMPLES, subjects))


def with_unseen_subjects(counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Redrawn confusion matrices, from subjects × frames × truth × prediction: for a lower bound, and an upper one.

    A few people who all score 99 do not rule out one who scores 0, which no plain bootstrap can imagine. So each class
    gains half a subject: always wrong for the lower bound, always right for the upper.
    """
    classes, drawn = counts.shape[-1], np.tensordot(subject_weights(len(counts)), counts, axes=1)
    sizes = counts.sum(axis=-1).mean(axis=1)
    # The size of the subject whom a random sample belongs to, which is large where one person holds most of a class.
    typical = (sizes**2).sum(axis=0) / np.maximum(sizes.sum(axis=0), 1e-12)
    weights = np.random.default_rng(1).gamma(UNSEEN_WEIGHT, size=(RESAMPLES, 1, classes))
    unseen = (weights * typical * counts.any(axis=(0, 3)))[..., None]
    return drawn + unseen * (1 - np.eye(classes)) / max(1, classes - 1), drawn + unseen * np.eye(classes)
