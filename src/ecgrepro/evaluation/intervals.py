"""Estimates with 95% confidence intervals, and the Student's t and Wilson intervals.

docs/reports.md describes the method and its coverage.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

Z_95 = 1.959964


@dataclass(frozen=True)
class Estimate:
    """A measured value with its 95% confidence interval.

    Scores are in percent, and differences between scores are in percentage points. `Scores.estimate` and
    `Metric.estimate` return an `Estimate`, and a study can build its own for any other quantity.

    Examples:
        >>> from ecgrepro.evaluation.intervals import Estimate
        >>> ours = Estimate(90.0, low=87.0, high=93.0)
        >>> baseline = Estimate(80.0, low=76.0, high=84.0)
        >>> gain = ours.minus(baseline)
        >>> gain.value, gain.low, gain.high
        (10.0, 5.0, 15.0)
        >>> Estimate(90.0).has_interval
        False
    """

    value: float
    """The point estimate, or NaN if the quantity is undefined."""
    low: float = np.nan
    """The lower limit of the interval, or NaN if there is no interval."""
    high: float = np.nan
    """The upper limit of the interval, or NaN if there is no interval."""
    subjects: int = 0
    """The number of subjects on which the estimate rests, or 0 if they were not counted."""
    mostly_one_person: str = ""
    """The class in which one subject holds most of the samples, if that is why there is no interval.

    It is `"all"` if one subject holds most of all the samples that affect the score, and is otherwise empty.
    """

    @property
    def has_interval(self) -> bool:
        """Return whether the estimate has a confidence interval."""
        return bool(np.isfinite(self.low))

    def widened(self, below: float, above: float) -> "Estimate":
        """Widen the interval by an independent source of uncertainty, using Zou's MOVER method.

        Args:
            below: The other source's 95% margin below the value.
            above: The other source's 95% margin above the value.

        Returns:
            A copy with the same value, in which the margins on each side are added in quadrature.
        """
        low = self.value - np.hypot(self.value - self.low, below)
        high = self.value + np.hypot(self.high - self.value, above)
        return replace(self, low=float(low), high=float(high))

    def minus(self, other: "Estimate") -> "Estimate":
        """Subtract an independent estimate from this one.

        To compare two tests of the same subjects, use `Metric.difference`, which pairs them.

        Args:
            other: The estimate to subtract.

        Returns:
            The difference, with an interval that combines both intervals. It has no interval if either lacks one.
        """
        wide = self.widened(other.high - other.value, other.value - other.low)
        return replace(
            wide,
            value=wide.value - other.value,
            low=wide.low - other.value,
            high=wide.high - other.value,
            mostly_one_person=self.mostly_one_person or other.mostly_one_person,
        )

    def within(self, least: float, most: float) -> "Estimate":
        """Clip the interval to the range of possible values.

        Args:
            least: The lowest possible value, such as 0 for a percentage.
            most: The highest possible value, such as 100 for a percentage.

        Returns:
            A copy with the same value and a clipped interval.
        """
        return replace(self, low=float(np.maximum(self.low, least)), high=float(np.minimum(self.high, most)))


def t_95(degrees_of_freedom: float) -> float:
    """Return the critical value of Student's t for a two-sided 95% interval."""
    return float(special.stdtrit(degrees_of_freedom, 0.975))


def mean_of_runs(values: np.ndarray) -> Estimate:
    """Return the mean of one value per training run, with Student's t interval. A single run gives no interval."""
    mean = float(np.mean(values))
    if len(values) < 2:
        return Estimate(mean)
    margin = t_95(len(values) - 1) * float(np.std(values, ddof=1) / np.sqrt(len(values)))
    return Estimate(mean, mean - margin, mean + margin)


def wilson(percent: float, count: float) -> Estimate:
    """Return a percentage of `count` samples with its Wilson score interval."""
    share = min(max(percent / 100, 0), 1)
    centre = share + Z_95**2 / (2 * count)
    margin = Z_95 * np.sqrt(share * (1 - share) / count + (Z_95 / count / 2) ** 2)
    low, high = 100 * np.clip(np.array([centre - margin, centre + margin]) / (1 + Z_95**2 / count), 0, 1)
    return Estimate(percent, float(low), float(high))
