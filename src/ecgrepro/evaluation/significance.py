"""Tests of significance."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import stats


class SignedRank(NamedTuple):
    z: float
    p: float
    pairs: int  # that differ


def wilcoxon(first: Sequence[float], second: Sequence[float]) -> SignedRank:
    """The two-sided signed-rank test by the normal approximation, with equal pairs dropped and ties corrected."""
    # Rounded, or differences that are equal on paper would not tie in floating point.
    differences = np.round(np.subtract(first, second), 6)
    if not (pairs := int(np.count_nonzero(differences))):
        return SignedRank(np.nan, np.nan, 0)
    result = stats.wilcoxon(differences, zero_method="wilcox", correction=False, method="asymptotic")
    return SignedRank(float(result.zstatistic), float(result.pvalue), pairs)
