"""The external test: the trained networks, without retraining, classify a dataset that they were not trained on."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ecgrepro.core.files import PathLike
from ecgrepro.core.store import read_arrays
from ecgrepro.data.datasets.dataset import Dataset
from ecgrepro.evaluation.predictions import predict_parts
from ecgrepro.inference.litert import LiteModel
from ecgrepro.models.audits.cases import write_cases
from ecgrepro.specs import Audit, Fit


def _predictor(path: PathLike, int8: bool, x: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
    """Load an int8 or Keras model, and return a function from row numbers of `x` to class probabilities."""
    if int8:
        model = LiteModel.load(path)
        return lambda rows: model.predict(x[rows])
    # The import is here because an int8 file needs no TensorFlow.
    from ecgrepro.models import runtime

    runtime.configure(1)
    return partial(runtime.forward(runtime.load_model(path)), x)


def run(audit: Audit, fits: Sequence[Fit], inputs: Mapping[str, Any], output: PathLike, code: str) -> None:
    """Write each network's predictions for the external subjects who are not in its training or validation set."""
    internal, external = Dataset.open(inputs["dataset"]), Dataset.open(inputs["other"])
    external, cases = replace(external, meta={"classes": internal.classes}), []
    for fit, model, split in zip(fits, inputs["models"], inputs["splits"], strict=True):
        parts = read_arrays(split, "split")[1]
        seen = internal.table["subject"].iloc[np.concatenate([parts["train"], parts["validation"]])]
        # A fixed list of test records is kept whole, because its report handles any overlap of subjects itself.
        is_tested = external.table["record"].isin(fit.split.test_records) | ~external.table["subject"].isin(seen)
        if len(rows := np.flatnonzero(is_tested)):
            predict = _predictor(model, audit.int8, external.inputs)
            cases.append(("outside", fit.split.index, predict_parts(external, {"test": rows}, predict, rows[:0])))
    write_cases(output, cases, internal.classes)
