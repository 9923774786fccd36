"""Metrics of confusion matrices (truth × prediction), over any leading axes. They are shares, NaN where undefined."""

import numpy as np


def _ratio(top: np.ndarray, bottom: np.ndarray) -> np.ndarray:
    return np.divide(top, bottom, out=np.full(np.shape(top), np.nan), where=bottom > 0)


def mean_of_known(values: np.ndarray, weights: np.ndarray | float = 1.0, axis: int = -1) -> np.ndarray:
    known = np.isfinite(values) * weights
    return _ratio((np.nan_to_num(values) * known).sum(axis), known.sum(axis))


def accuracy(confusion: np.ndarray) -> np.ndarray:
    return _ratio(np.trace(confusion, axis1=-2, axis2=-1), confusion.sum(axis=(-2, -1)))


def by_class(metric: str, confusion: np.ndarray) -> np.ndarray:
    """One class against the rest. NaN for a class with no sample."""
    confusion = confusion.astype(float)
    hit, actual, called = np.diagonal(confusion, axis1=-2, axis2=-1), confusion.sum(-1), confusion.sum(-2)
    total = actual.sum(-1, keepdims=True)
    rejected = total - actual - called + hit
    match metric:
        case "sensitivity":
            value = _ratio(hit, actual)
        case "specificity":
            value = _ratio(rejected, total - actual)
        case "false_positive_rate":
            value = _ratio(called - hit, total - actual)
        case "precision":
            # A class that is never predicted scores zero: leaving it out would raise the mean.
            value = np.nan_to_num(_ratio(hit, called))
        case "f1":
            value = _ratio(2 * hit, actual + called)
        case "one_vs_rest_accuracy":
            value = _ratio(hit + rejected, total + 0 * hit)
        case "mcc":
            spread = np.sqrt(actual * called * (total - actual) * (total - called))
            value = np.nan_to_num(_ratio(hit * rejected - (called - hit) * (actual - hit), spread))
        case _:
            raise ValueError(f"unknown metric {metric}")
    return np.where(actual > 0, value, np.nan)
