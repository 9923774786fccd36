"""Tests of statistical significance."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import stats


class SignedRank(NamedTuple):
    """The result of a Wilcoxon signed-rank test."""

    z: float
    p: float
    pairs: int  # the number of pairs whose values differ


def wilcoxon(first: Sequence[float], second: Sequence[float]) -> SignedRank:
    """Run the two-sided Wilcoxon signed-rank test, using the normal approximation.

    Equal pairs are dropped, and the variance is corrected for ties.
    """
    # Without rounding, differences that are mathematically equal would not tie in floating point.
    differences = np.round(np.subtract(first, second), 6)
    if not (pairs := int(np.count_nonzero(differences))):
        return SignedRank(np.nan, np.nan, 0)
    result = stats.wilcoxon(differences, zero_method="wilcox", correction=False, method="asymptotic")
    return SignedRank(float(result.zstatistic), float(result.pvalue), pairs)
