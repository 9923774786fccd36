"""Moving a trained network's decision threshold, using validation data alone.

The shift goes into the bias of the last layer, so that every export includes it and the most probable class wins.
"""

import keras
import numpy as np
import pandas as pd

from ecgrepro.core.errors import UserError
from ecgrepro.data.datasets.dataset import Dataset
from ecgrepro.models import runtime

# With fewer control subjects, a threshold would be set by the most extreme of them.
MIN_CONTROLS = 50
# The threshold lies this far above the last window that must stay negative, so that rounding cannot move it across.
CLEARANCE = 1e-3


def set_false_alarms(model: keras.Model, dataset: Dataset, controls: np.ndarray, false_alarms: float) -> None:
    """Shift a two-class model's threshold so that a share `false_alarms` of the control subjects cross it.

    Each subject is represented by their median window, and the database that needs the highest threshold sets it.
    """
    first, second = np.log(runtime.forward(model)(dataset.inputs, controls).T + 1e-12)
    table = dataset.table.iloc[controls]
    subject_log_odds = pd.Series(second - first, table.index).groupby([table["database"], table["subject"]]).median()
    thresholds = [
        log_odds.quantile(1 - false_alarms)
        for _, log_odds in subject_log_odds.groupby("database")
        if len(log_odds) >= MIN_CONTROLS
    ]
    if thresholds:
        bias = model.layers[-1].bias
        bias.assign(bias - np.array([0, max(thresholds)], np.float32))
    else:
        print(f"No database has {MIN_CONTROLS} validation people, so the threshold stays at one half.")


def _margins(model: keras.Model, dataset: Dataset, rows: np.ndarray, positive: int) -> np.ndarray:
    """Return the log odds of the positive class against the most probable other one."""
    logs = np.log(runtime.forward(model)(dataset.inputs, rows).astype(float) + 1e-37)
    return logs[:, positive] - np.delete(logs, positive, axis=1).max(axis=1)


def _last_bias(model: keras.Model) -> keras.Variable | None:
    biases = [variable for variable in model.weights if variable.name == "bias"]
    return biases[-1] if biases else None


def set_specificity(model: keras.Model, dataset: Dataset, validation: np.ndarray, name: str, percent: float) -> None:
    """Shift the odds of class `name` so that `percent` of the other classes' validation windows are not called so."""
    if name not in dataset.classes:
        raise UserError(f"No window has the positive class {name}. Check the labels, and `own_data.positive`.")
    positive = dataset.classes.index(name)
    negatives = validation[dataset.y[validation] != positive]
    if not len(negatives):
        raise UserError(f"A threshold needs validation subjects of a class other than {name}. Add some.")
    threshold = np.quantile(_margins(model, dataset, negatives, positive), percent / 100, method="inverted_cdf")
    bias = _last_bias(model)
    if bias is not None and tuple(bias.shape) == (len(dataset.classes),):
        bias.assign(bias - np.eye(len(dataset.classes), dtype=np.float32)[positive] * (threshold + CLEARANCE))
        moved = np.quantile(_margins(model, dataset, negatives, positive), percent / 100, method="inverted_cdf")
        if -0.1 < moved < 0:
            return
    raise UserError("The threshold could not be set. End the network with Dense(classes), and at most a softmax.")
