"""Metrics of one class's predicted probabilities against the rest, with confidence intervals over patients.

Each score is exact. Its bootstrap uses a histogram for each patient, so the time of a resample does not grow with the
number of rows.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ecgrepro.evaluation import bootstrap
from ecgrepro.evaluation.bootstrap import EffectiveSize, Variance
from ecgrepro.evaluation.intervals import Estimate

QUANTILES_A_SIDE = 200
CALIBRATION_BINS = 10
RANKING_METRICS = ("auroc", "sensitivity_at_specificity")
CALIBRATION_METRICS = ("calibration_error", "brier_score")


def _bin_of(probabilities: np.ndarray) -> np.ndarray:
    """Return which of the equally wide bins of a reliability diagram each probability falls in."""
    return np.minimum(probabilities * CALIBRATION_BINS, CALIBRATION_BINS - 1).astype(int)


def _roc(positives: np.ndarray, negatives: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return false and true positive rates from (0, 0) to (1, 1), given counts for each score in rising order."""
    totals = (np.cumsum(counts[..., ::-1], axis=-1) for counts in (negatives, positives))
    false, true = (np.insert(total / total[..., -1:], 0, 0, axis=-1) for total in totals)
    return false, true


@dataclass(frozen=True, eq=False)
class ClassProbabilities:
    """A model's scores for one class. Both that class and the rest must have at least one row."""

    scores: np.ndarray
    is_positive: np.ndarray
    patients: np.ndarray  # each row's patient, numbered from 0
    weights: np.ndarray  # draws × patients, where draw 0 is the observed test set
    specificity: float  # in percent, for `sensitivity_at_specificity`

    def _by_patient(self, bins: np.ndarray, values: np.ndarray) -> np.ndarray:
        """Return the sum of `values` as patients × bins."""
        shape = self.weights.shape[1], bins.max() + 1
        return np.bincount(self.patients * shape[1] + bins, values, shape[0] * shape[1]).reshape(shape)

    @cached_property
    def _ranks(self) -> np.ndarray:
        return np.unique(self.scores, return_inverse=True)[1]

    @cached_property
    def roc(self) -> tuple[np.ndarray, np.ndarray]:
        """The exact ROC curve, as its false and true positive rates."""
        return _roc(np.bincount(self._ranks, self.is_positive), np.bincount(self._ranks, ~self.is_positive))

    @cached_property
    def _resampled_rocs(self) -> tuple[np.ndarray, np.ndarray]:
        # A bin ends wherever either rate has passed another quantile, so the curve is close to exact on both axes.
        steps = sum(np.floor(rate[:0:-1] * QUANTILES_A_SIDE) for rate in self.roc)
        bins = np.unique(-steps, return_inverse=True)[1][self._ranks]
        return _roc(*(self.weights @ self._by_patient(bins, side) for side in (self.is_positive, ~self.is_positive)))

    def _ranking_metric(self, metric: str, false: np.ndarray, true: np.ndarray) -> np.ndarray:
        if metric == "auroc":
            return np.trapezoid(true, false, axis=-1)
        return np.where(false <= 1 - self.specificity / 100 + 1e-12, true, 0).max(axis=-1)

    def _calibration_metric(self, metric: str) -> np.ndarray:
        errors = self.scores - self.is_positive
        bins = _bin_of(self.scores) if metric == "calibration_error" else np.zeros(len(errors), int)
        sums = self.weights @ self._by_patient(bins, errors if metric == "calibration_error" else errors**2)
        return np.abs(sums).sum(axis=1) / (self.weights @ self._sizes.sum(axis=1))

    def resampled(self, metric: str) -> np.ndarray:
        """Return the metric in percent for each draw. Draw 0 is the exact score."""
        if metric in CALIBRATION_METRICS:
            return 100 * self._calibration_metric(metric)
        draws = self._ranking_metric(metric, *self._resampled_rocs)
        return 100 * (draws - draws[0] + self._ranking_metric(metric, *self.roc))

    @cached_property
    def _sizes(self) -> np.ndarray:
        """Each patient's number of negative and positive rows."""
        return self._by_patient(self.is_positive.astype(int), np.ones(len(self.scores)))

    def _with_interval(self, draws: np.ndarray, metric: str, is_difference: bool) -> Estimate:
        estimate = Estimate(float(draws[0]))
        if (self._sizes.max(axis=0) > 0.5 * self._sizes.sum(axis=0)).any():
            return replace(estimate, mostly_one_person="this")
        ones = np.ones(len(self._sizes))
        sides = [bootstrap.effective_count(side, ones) for side in self._sizes.T]
        total = bootstrap.effective_count((self._sizes / self._sizes.sum(axis=0)).sum(axis=1), ones)
        variance = Variance.of(draws, [], EffectiveSize(total, 2 / sum(1 / side for side in sides)))
        if is_difference:
            return variance.symmetric_interval(estimate)
        if metric in CALIBRATION_METRICS:
            return variance.symmetric_interval(estimate).within(0, 100)
        # A perfect ranking has no bootstrap variance, but on a few patients it is still uncertain.
        is_constant = np.ptp(draws) < 1e-6
        fewest = min(sides) if is_constant else self.is_positive.sum() if metric != "auroc" else np.inf
        interval = variance.logit_interval(estimate, fewest)
        if estimate.value in (0, 100):
            # The logit scale cannot carry the bootstrap's spread here, which tied scores can make large.
            low, high = np.percentile(draws, [2.5, 97.5])
            interval = replace(interval, low=min(interval.low, low), high=max(interval.high, high)).within(0, 100)
        return interval

    def estimate(self, metric: str) -> Estimate:
        """Return one of `RANKING_METRICS` or `CALIBRATION_METRICS` in percent, with its 95% interval."""
        return self._with_interval(self.resampled(metric), metric, is_difference=False)

    def minus(self, other: "ClassProbabilities", metric: str) -> Estimate:
        """Return the paired difference from another model's scores, which must have the same patients and weights."""
        return self._with_interval(self.resampled(metric) - other.resampled(metric), metric, is_difference=True)

    def reliability(self) -> np.ndarray:
        """Return the mean probability, the observed frequency and the number of rows, for each bin that has any."""
        bins = _bin_of(self.scores)
        counts = np.bincount(bins)
        means = [
            np.bincount(bins, values)[counts > 0] / counts[counts > 0] for values in (self.scores, self.is_positive)
        ]
        return np.column_stack([*means, counts[counts > 0]])
