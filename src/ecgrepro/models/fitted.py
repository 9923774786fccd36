"""A scikit-learn estimator that answers for every class, even one that its training rows lack."""

from typing import Any

import numpy as np
from scipy.special import softmax

from ecgrepro.core.errors import UserError


class Fitted:
    def __init__(self, estimator: Any, x: np.ndarray, y: np.ndarray, classes: int) -> None:
        self.present, dense = np.unique(y, return_inverse=True)
        self.classes = classes
        self.estimator = estimator
        estimator.fit(x, dense)

    def predict(self, x: np.ndarray) -> np.ndarray:
        called = np.asarray(self.estimator.predict(x))
        if called.size != len(x) or not np.isin(called, range(len(self.present))).all():
            raise UserError(
                f"{type(self.estimator).__name__}.predict did not give one class number for each window. "
                "Use a classifier, not a regressor."
            )
        return self.present[called.astype(int).ravel()]

    @property
    def has_probabilities(self) -> bool:
        return hasattr(self.estimator, "predict_proba") or hasattr(self.estimator, "decision_function")

    def probabilities(self, x: np.ndarray) -> np.ndarray:
        result = np.zeros((len(x), self.classes), np.float32)
        if hasattr(self.estimator, "predict_proba"):
            result[:, self.present] = self.estimator.predict_proba(x)
        else:
            # An SVM has margins only. Their softmax ranks well, but is not calibrated.
            margins = self.estimator.decision_function(x)
            result[:, self.present] = softmax(
                np.stack([-margins, margins], 1) if margins.ndim == 1 else margins, axis=1
            )
        return result
