"""The export stage, which converts a Keras model to float and full-integer .tflite files."""

from collections.abc import Mapping

import keras
import numpy as np
import tensorflow as tf
from tensorflow.python.framework.convert_to_constants import convert_variables_to_constants_v2

from ecgrepro.core.files import PathLike, write_bytes
from ecgrepro.core.store import read_arrays, write_json
from ecgrepro.data.datasets.dataset import Dataset
from ecgrepro.inference.litert import LiteModel
from ecgrepro.models import runtime
from ecgrepro.models.export import flatbuffer_edits
from ecgrepro.signals.preparation import NEED_MILLIVOLTS

WINDOWS_PER_CLASS = 100
CHECK_WINDOWS = 3000
# One outlying window stretches every int8 range. Each attempt therefore calibrates on one of these shares of the
# windows, keeping those with the lowest peaks.
CALIBRATION_SHARES = (1.0, 0.9, 0.7)
# Windows in millivolts are all kept, because a tall one comes from a patient with a large ECG, and the next patient's
# may be larger still. Their input range is widened by this factor.
HEADROOM = 1.4


def convert(model: keras.Model, calibration: np.ndarray | None = None) -> bytes:
    """Return the model as a .tflite file: float, or int8 throughout if `calibration` windows are given.

    The batch size is fixed at one, as microcontrollers require.
    """
    function = tf.function(lambda x: model(x, training=False), autograph=False)
    frozen = convert_variables_to_constants_v2(
        function.get_concrete_function(tf.TensorSpec((1, *model.input_shape[1:])))
    )
    converter = tf.lite.TFLiteConverter.from_concrete_functions([frozen])
    if calibration is not None:
        converter.optimizations = [tf.lite.Optimize.DEFAULT]
        converter.representative_dataset = lambda: ([window[None].astype(np.float32)] for window in calibration)
        converter.target_spec.supported_ops = [tf.lite.OpsSet.TFLITE_BUILTINS_INT8]
        converter.inference_input_type = converter.inference_output_type = tf.int8
    return flatbuffer_edits.without_names(converter.convert())


def calibration_rows(dataset: Dataset, train: np.ndarray, kept_share: float, seed: int) -> np.ndarray:
    """Draw training rows of every class for int8 calibration, and keep the share that has the lowest peaks."""
    rng, rows = np.random.default_rng(seed), []
    for label in np.unique(dataset.y[train]):
        drawn = rng.permutation(np.unique(train[dataset.y[train] == label]))[:WINDOWS_PER_CLASS]
        peaks = np.abs(dataset.x[drawn].reshape(len(drawn), -1)).max(axis=1)
        rows.append(drawn[peaks <= np.quantile(peaks, kept_share)])
    return np.concatenate(rows)


def export(seed: int, inputs: Mapping[str, PathLike], outputs: Mapping[str, PathLike]) -> None:
    """Write a trained network's float and int8 files, and a record of how the int8 file was calibrated."""
    # The Snakemake rule reserves no GPU.
    tf.config.set_visible_devices([], "GPU")
    runtime.configure(1)
    model, dataset = runtime.load_model(inputs["model"]), Dataset.open(inputs["dataset"])
    _, parts = read_arrays(inputs["split"], "split")
    # The calibration is chosen by agreement with the float network, on windows that are not test windows.
    checked_on = "validation" if len(parts["validation"]) else "train"
    check = np.random.default_rng(seed).permutation(parts[checked_on])[:CHECK_WINDOWS]
    expected = runtime.forward(model)(dataset.inputs, check).argmax(axis=1)
    files, attempts, float_file, in_millivolts = [], [], convert(model), dataset.meta.get("prepare") in NEED_MILLIVOLTS
    for share in (1.0,) if in_millivolts else CALIBRATION_SHARES:
        rows = calibration_rows(dataset, parts["train"], share, seed)
        files.append(convert(model, dataset.inputs[rows]))
        if in_millivolts:
            wider = flatbuffer_edits.with_wider_input(files[-1], HEADROOM)
            files[-1] = flatbuffer_edits.with_corrected_biases(wider, float_file, dataset.inputs[rows])
        agreement = float((LiteModel(files[-1]).predict(dataset.inputs[check]).argmax(axis=1) == expected).mean())
        attempts.append({"calm_share": share, "windows": len(rows), "agreement": agreement})
        if agreement == 1:
            break
    chosen = int(np.argmax([attempt["agreement"] for attempt in attempts]))
    write_bytes(outputs["int8"], files[chosen])
    write_bytes(outputs["float"], float_file)
    notes = {"chosen": chosen, "tries": attempts, "checked_on": checked_on, "parameters": model.count_params()}
    notes |= {"input_headroom": HEADROOM if in_millivolts else 1, "biases_corrected": in_millivolts}
    write_json(outputs["calibration"], "calibration", notes)
