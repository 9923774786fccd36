"""A wrapper that makes a scikit-learn estimator score every class, even one that its training set lacks."""

from typing import Any

import numpy as np
from scipy.special import softmax

from ecgrepro.core.errors import UserError


class FittedEstimator:
    """An estimator that is fitted on construction, and whose outputs use the dataset's own class numbers."""

    def __init__(self, estimator: Any, x: np.ndarray, y: np.ndarray, classes: int) -> None:
        self.present, consecutive_labels = np.unique(y, return_inverse=True)
        self.classes = classes
        self.estimator = estimator
        estimator.fit(x, consecutive_labels)

    def predict(self, x: np.ndarray) -> np.ndarray:
        """Return the predicted class number of each row."""
        predicted = np.asarray(self.estimator.predict(x))
        if predicted.size != len(x) or not np.isin(predicted, range(len(self.present))).all():
            raise UserError(
                f"{type(self.estimator).__name__}.predict did not give one class number for each window. "
                "Use a classifier, not a regressor."
            )
        return self.present[predicted.astype(int).ravel()]

    @property
    def has_probabilities(self) -> bool:
        return hasattr(self.estimator, "predict_proba") or hasattr(self.estimator, "decision_function")

    def probabilities(self, x: np.ndarray) -> np.ndarray:
        """Return rows × classes probabilities, which are zero for any class that the training set lacks."""
        result = np.zeros((len(x), self.classes), np.float32)
        if hasattr(self.estimator, "predict_proba"):
            result[:, self.present] = self.estimator.predict_proba(x)
        else:
            # An SVM gives only margins. Their softmax ranks the samples well, but is not calibrated.
            margins = self.estimator.decision_function(x)
            result[:, self.present] = softmax(
                np.stack([-margins, margins], 1) if margins.ndim == 1 else margins, axis=1
            )
        return result
