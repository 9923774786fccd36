"""Calibration of predicted probabilities, with every subject weighted equally."""

import numpy as np
import pandas as pd

BINS = 10


def subject_weights(frame: pd.DataFrame) -> np.ndarray:
    """Return a weight for each row, so that each subject's rows of one class add up to 1."""
    return 1 / frame.groupby(["subject", "label"])["label"].transform("size").to_numpy()


def reliability(frame: pd.DataFrame, positive: str) -> pd.DataFrame:
    """Return the points of a reliability diagram, in up to ten bins of the probability of class `positive`.

    The columns are the mean predicted probability (`said`), the observed frequency of the class (`found`), and the
    bin's share of the total weight (`weight`).
    """
    probabilities = frame[f"p_{positive}"].to_numpy(float)
    weights = subject_weights(frame)
    columns = {
        "said": weights * probabilities,
        "found": weights * (frame["label"] == positive).to_numpy(),
        "weight": weights,
    }
    sums = pd.DataFrame(columns).groupby(np.minimum(probabilities * BINS, BINS - 1).astype(int)).sum()
    return sums.div(sums["weight"], axis=0).assign(weight=sums["weight"] / weights.sum())


def calibration_error(frame: pd.DataFrame, positive: str) -> float:
    """Return the expected calibration error in percentage points.

    This is the weighted mean distance between each bin's predicted probability and its observed frequency.
    """
    bins = reliability(frame, positive)
    return 100 * float((bins["said"] - bins["found"]).abs() @ bins["weight"])


def brier_score(frame: pd.DataFrame, positive: str) -> float:
    """Return the mean squared error of the predicted probability of class `positive`."""
    errors = frame[f"p_{positive}"].to_numpy(float) - (frame["label"] == positive).to_numpy()
    return float(np.average(errors**2, weights=subject_weights(frame)))
