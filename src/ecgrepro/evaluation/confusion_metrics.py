"""Metrics of confusion matrices (true class × predicted class), which may have any leading axes.

The results are fractions, not percentages, and are NaN where a metric is undefined.
"""

import numpy as np

# A class's confidence interval depends on which samples its metric rests on. That is the class's own, but for these.
OF_THE_OTHER_CLASSES = ("specificity", "false_positive_rate")
# Only patients who have such samples affect these metrics. Every patient affects the rest.
OF_ONE_SIDE = ("sensitivity", "specificity", "false_positive_rate")
# The name that tables show, where it is not the metric's own with spaces.
TITLES = {"one_vs_rest_accuracy": "one-against-rest accuracy"}


def _ratio(numerator: np.ndarray, denominator: np.ndarray) -> np.ndarray:
    return np.divide(numerator, denominator, out=np.full(np.shape(numerator), np.nan), where=denominator > 0)


def mean_of_known(values: np.ndarray, weights: np.ndarray | float = 1.0, axis: int = -1) -> np.ndarray:
    """Return the weighted mean along `axis`, ignoring NaN values."""
    known = np.isfinite(values) * weights
    return _ratio((np.nan_to_num(values) * known).sum(axis), known.sum(axis))


def accuracy(confusion: np.ndarray) -> np.ndarray:
    return _ratio(np.trace(confusion, axis1=-2, axis2=-1), confusion.sum(axis=(-2, -1)))


def by_class(metric: str, confusion: np.ndarray) -> np.ndarray:
    """Return a one-vs-rest metric for each class, or NaN for a class that has no samples."""
    confusion = confusion.astype(float)
    true_positives, actual, predicted = np.diagonal(confusion, axis1=-2, axis2=-1), confusion.sum(-1), confusion.sum(-2)
    total = actual.sum(-1, keepdims=True)
    true_negatives = total - actual - predicted + true_positives
    match metric:
        case "sensitivity":
            value = _ratio(true_positives, actual)
        case "specificity":
            value = _ratio(true_negatives, total - actual)
        case "false_positive_rate":
            value = _ratio(predicted - true_positives, total - actual)
        case "precision":
            # A class that is never predicted scores zero: leaving it out would raise the mean.
            value = np.nan_to_num(_ratio(true_positives, predicted))
        case "f1":
            value = _ratio(2 * true_positives, actual + predicted)
        case "one_vs_rest_accuracy":
            value = _ratio(true_positives + true_negatives, total + 0 * true_positives)
        case "mcc":
            denominator = np.sqrt(actual * predicted * (total - actual) * (total - predicted))
            value = np.nan_to_num(
                _ratio(
                    true_positives * true_negatives - (predicted - true_positives) * (actual - true_positives),
                    denominator,
                )
            )
        case _:
            raise ValueError(f"unknown metric {metric}")
    return np.where(actual > 0, value, np.nan)
