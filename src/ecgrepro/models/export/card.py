"""The stage after export, which scores the int8 file and writes its C array and model card. It needs no TensorFlow."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from ecgrepro.core.files import PathLike, sha256, write_text
from ecgrepro.core.store import read_arrays, read_json, write_arrays, write_json
from ecgrepro.data.datasets.dataset import Dataset
from ecgrepro.evaluation.predictions import predict_parts, read_predictions, write_predictions
from ecgrepro.evaluation.scores import Scores
from ecgrepro.inference.litert import LiteModel
from ecgrepro.inference.model import DEFAULT
from ecgrepro.models.export import firmware
from ecgrepro.models.export.c_source import c_array

NOTICE = "Research software, not a medical device."
MAX_TEST_WINDOWS, MAX_TEST_VALUES = 10, 20_000


def _describe_tensor(details: Mapping[str, Any]) -> dict[str, Any]:
    """Describe an input or output tensor for the model card."""
    scale, zero_point = details["quantization"]
    return {"type": "int8", "shape": details["shape"].tolist(), "scale": scale, "zero_point": zero_point}


def _scores(test: pd.DataFrame) -> dict[str, Any]:
    """Return the accuracy and each class's sensitivity for the model card."""
    scores = Scores([test])
    return {
        "accuracy": asdict(scores.estimate("accuracy")),
        "sensitivity": {name: scores.estimate("sensitivity", name).value for name in scores.present},
    }


def _describe_cohort(table: pd.DataFrame) -> dict[str, Any]:
    """Return the databases, the subjects and the number of windows per class in a table of samples."""
    return {
        "databases": sorted(set(table["database"])),
        "subjects": sorted(set(table["subject"])),
        "windows": table["label"].value_counts().sort_index().to_dict(),
    }


def _c_name(card: Mapping[str, Any]) -> str:
    """Return the name of the model's C array.

    The default model's networks are linked into one program, so each needs a name of its own.
    """
    part = f"_{card['run'].split('-')[1]}" if card["study"] == DEFAULT else ""
    return f"{card['study']}{part}_model"


def write_test_windows(path: PathLike, dataset: Dataset, rows: np.ndarray) -> None:
    """Write a few windows of each class, on which firmware can check itself.

    They are real patients' ECG, so they are kept out of the model card.
    """
    table = dataset.table.iloc[rows].assign(row=rows).sample(frac=1, random_state=0)
    table = table[table["rate"] == table["rate"].iloc[0]]
    count = np.clip(MAX_TEST_VALUES // dataset.inputs[rows[:1]].size, 1, MAX_TEST_WINDOWS)
    table = table.iloc[np.argsort(table.groupby("label").cumcount().to_numpy(), kind="stable")[:count]]
    origins = table[["database", "record", "offset_s", "rate", "label"]].to_dict("records")
    write_arrays(path, "test-windows", {"int8": origins}, {"int8": dataset.inputs[table["row"].to_numpy()]})


def write_card(about: Mapping[str, str], inputs: Mapping[str, PathLike], outputs: Mapping[str, PathLike]) -> None:
    """Run the int8 file on the test set, and write its predictions, C array, test windows and model card."""
    model, dataset = LiteModel.load(inputs["int8"], as_device=True), Dataset.open(inputs["dataset"])
    _, parts = read_arrays(inputs["split"], "split")
    scored = {name: parts[name] for name in ("test", "overlap", "extra")}
    predictions = predict_parts(dataset, scored, lambda rows: model.predict(dataset.inputs[rows]), parts["train"])
    is_tested = bool(len(parts["test"]))
    compared = "part == 'test'" if is_tested else "part == 'extra'"
    int8 = predictions.query(compared)
    float_predictions = read_predictions(inputs["predictions"]).query(compared)
    tested = int8 if is_tested else int8[:0]
    meta = dataset.meta
    notice = f"{NOTICE} Trained on SIMULATED data." if meta["simulated"] else NOTICE
    card = {
        **about,
        "notice": notice,
        "simulated": meta["simulated"],
        "sha256": sha256(inputs["int8"]),
        "bytes": len(model.content),
        "firmware": firmware.requirements(model.content),
        "classes": dataset.classes,
        "input": {
            "rate_hz": meta["rate"],
            "length": meta["length"],
            "leads": sorted(set(dataset.table["lead"])),
            **({"channels": meta["channels"]} if "channels" in meta else {}),
            "placing": meta["placing"],
            "prepare": meta["prepare"],
            "image": meta.get("image"),
            "preprocessing": meta["preprocessing"],
            "encoding": "round(value / scale) + zero_point, clipped to -128..127",
            **_describe_tensor(model.input),
        },
        "output": {"decoding": "probability = (value - zero_point) * scale", **_describe_tensor(model.output)},
        "training_data": _describe_cohort(dataset.table.iloc[sorted(set(parts["train"]))]),
        "test_data": _describe_cohort(tested),
        "test_subjects_also_trained_on": len(
            set(tested["subject"]) & set(dataset.table["subject"].iloc[parts["train"]])
        ),
        "calibration": read_json(inputs["calibration"], "calibration"),
        "scored_with": "LiteRT's reference kernels, which rescale as TensorFlow Lite Micro does",
        "scores_percent": {
            "int8": _scores(int8) if is_tested else None,
            "float": _scores(float_predictions) if is_tested else None,
            "agreement": 100
            * float((int8["predicted"].to_numpy() == float_predictions["predicted"].to_numpy()).mean()),
        },
    }
    write_predictions(outputs["predictions"], predictions)
    write_text(outputs["c_array"], c_array(model.content, _c_name(card), notice))
    write_test_windows(outputs["windows"], dataset, int8["sample"].to_numpy())
    write_json(outputs["card"], "card", card)
