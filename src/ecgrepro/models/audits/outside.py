"""The outside control: the trained networks, as they are, on a set that they never met."""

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
    if int8:
        model = LiteModel.load(path)
        return lambda rows: model.predict(x[rows])
    from ecgrepro.models import runtime  # an int8 file needs no TensorFlow

    runtime.configure(1)
    return partial(runtime.forward(runtime.load_model(path)), x)


def run(audit: Audit, fits: Sequence[Fit], inputs: Mapping[str, Any], output: PathLike, code: str) -> None:
    known, other = Dataset.open(inputs["dataset"]), Dataset.open(inputs["other"])
    other, cases = replace(other, meta={"classes": known.classes}), []
    for fit, model, split in zip(fits, inputs["models"], inputs["splits"], strict=True):
        parts = read_arrays(split, "split")[1]
        met = known.table["subject"].iloc[np.concatenate([parts["train"], parts["validation"]])]
        # The test records of a fixed list are all wanted, as its report sets any overlap aside itself.
        new = other.table["record"].isin(fit.split.test_records) | ~other.table["subject"].isin(met)
        if len(rows := np.flatnonzero(new)):
            predict = _predictor(model, audit.int8, other.inputs)
            cases.append(("outside", fit.split.index, predict_parts(other, {"test": rows}, predict, rows[:0])))
    write_cases(output, cases, known.classes)
