"""The pack stage, which turns a study's results into evidence files, called pieces.

A study has one piece for its cohort, one for each training run and each audit, and one for its timings. Each piece is
self-contained, so that pieces from several machines can be combined.
"""

import json
import zipfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ecgrepro.analysis.evidence import excerpts
from ecgrepro.analysis.evidence.pieces import Piece, dataset_digest, without_absolute_paths, write_piece
from ecgrepro.core import machine
from ecgrepro.core.files import PathLike
from ecgrepro.core.store import read_arrays, read_json, reading
from ecgrepro.data.datasets.checking import skipped_records
from ecgrepro.data.datasets.dataset import Dataset
from ecgrepro.data.physionet.headers import Header
from ecgrepro.evaluation.predictions import read_predictions
from ecgrepro.specs import Noisy, Plan, Run

EMBEDDED_PER_CLASS = 300
DIAGRAM_OPTIONS = ("filters", "units", "rate", "kernel_size", "pool_size", "strides", "activation")
ORIGIN = ("commit", "hardware", "versions")
Inputs = Mapping[str, Any]


def _origin_in(notes: Mapping[str, Any]) -> dict[str, Any]:
    """Return the commit, hardware and package versions that a job recorded in its notes."""
    return {key: notes.get(key, "not recorded") for key in ORIGIN}


def _trimmed_predictions(path: PathLike, probabilities: bool) -> pd.DataFrame:
    """Read a file of predictions, and drop what no report uses.

    Validation rows and each sample's offset in its record are dropped. The class probabilities become NaN unless
    `probabilities` is True.
    """
    table = read_predictions(path).drop(columns="offset_s", errors="ignore")
    if "part" in table:
        table = table[table["part"] != "validation"]
    columns = [name for name in table if name.startswith("p_")]
    if not probabilities:
        table = table.assign(**dict.fromkeys(columns, np.nan))
    return table.astype(dict.fromkeys(columns, np.float32))


def _input_layer_names(node: Any) -> Iterator[str]:
    """Yield the names of the layers that feed a layer, however deeply Keras nests them in its `inbound_nodes`."""
    if isinstance(node, dict) and "keras_history" in node:
        yield node["keras_history"][0]
    elif isinstance(node, dict | list):
        for inner in node.values() if isinstance(node, dict) else node:
            yield from _input_layer_names(inner)


def _wiring(model: PathLike) -> dict[str, dict[str, Any]]:
    """Return each layer's options and inputs, by layer name, for the network diagram.

    They are read from the JSON inside the saved model, so TensorFlow is not needed.
    """
    with reading(model), zipfile.ZipFile(model) as archive:
        layers = json.loads(archive.read("config.json"))["config"]["layers"]
    return {
        layer["name"]: {key: layer["config"][key] for key in DIAGRAM_OPTIONS if key in layer["config"]}
        | {"reads": list(_input_layer_names(layer["inbound_nodes"]))}
        for layer in layers
    }


def _training_piece(spec: Mapping[str, Any], inputs: Inputs) -> Piece:
    """Return the piece for one training run: its training record, predictions, split and any layer features."""
    run = Run.model_validate(spec["run"])
    table = Dataset.open(inputs[f"dataset_{run.fit.dataset}"]).table
    training = read_json(inputs["training"], "training")
    notes = {
        "spec": spec["run"],
        "origin": _origin_in(training),
        "training": {key: value for key, value in training.items() if key not in ORIGIN},
        "wiring": {} if run.is_estimator else _wiring(inputs["model"]),
        "heads": {head: read_json(inputs[f"search_{head}"], "head") for head in run.heads},
        "card": read_json(inputs["card"], "card") if run.export else None,
    }
    tables = {
        model: _trimmed_predictions(inputs[f"predictions_{model}"], spec["probabilities"]) for model in run.models
    }
    # Only the number of times that each sample is in each part is kept, since no report depends on their order.
    arrays = {
        f"split/{part}": np.bincount(rows, minlength=len(table)).astype(np.uint16)
        for part, rows in read_arrays(inputs["split"], "split")[1].items()
    }
    if spec["embedded"]:
        test = tables["network"].query("part == 'test'")
        rows = test.sample(frac=1, random_state=0).groupby("label").head(EMBEDDED_PER_CLASS)["sample"].to_numpy()
        features = read_arrays(inputs["features"], "features")[1][run.fit.features[0]]
        arrays |= {"embedded_rows": rows, "embedded": features[rows].astype(np.float16)}
    return Piece(notes, tables, arrays)


def _audit_piece(spec: Mapping[str, Any], inputs: Inputs) -> Piece:
    origin = read_json(inputs["origin"], "origin")
    notes = {
        "spec": spec["audit"],
        "runs": spec["runs"],
        "origin": _origin_in(origin),
        "skipped": origin.get("skipped", {}),
    }
    return Piece(notes, {"predictions": _trimmed_predictions(inputs["predictions"], spec["probabilities"])})


def _timings_piece(spec: Mapping[str, Any], inputs: Inputs) -> Piece:
    timings = read_json(inputs["timings"], "benchmark")
    return Piece({"spec": spec["run"], "origin": _origin_in(timings), "timings": timings})


def _records(manifest: Mapping[str, Any], with_comments: bool) -> Iterator[dict[str, Any]]:
    """Yield a description of each record in a download manifest, optionally with its header's comments."""
    for source in manifest["sources"]:
        database = source["source"]["database"]
        for entry in source["records"]:
            record = {key: entry[key] for key in ("record", "subject", "rate", "samples", "files")}
            if with_comments:
                header = Path(manifest["cache"], f"{entry['stem']}.hea")
                record["comments"] = Header.read(header, database, entry["record"]).comments
            yield {"database": database, **record}


def _excerpts(plan: Plan, name: str, dataset: Dataset, inputs: Inputs, manifests: list[Any]) -> excerpts.Excerpts:
    """Yield the excerpts of one dataset that the plan asks to keep."""
    wanted = plan.excerpts.get(name, ())
    spec = plan.datasets[name]
    if "typical" in wanted:
        yield from excerpts.typical(dataset)
    if "first" in wanted:
        yield from excerpts.first(dataset)
    if "calibration" in wanted:
        yield from excerpts.calibration(dataset)
    if "raw" in wanted:
        yield from excerpts.raw(dataset, manifests)
    if "noise" in wanted and isinstance(spec, Noisy):
        yield from excerpts.noise(dataset, Dataset.open(inputs[f"dataset_{spec.of}"]))
    if name == plan.shortcut_dataset:
        yield from excerpts.acquisition(dataset)


def _cohort_piece(spec: Mapping[str, Any], inputs: Inputs) -> Piece:
    """Return the piece for a study's cohort: its settings, plan and records, and each dataset's table and excerpts."""
    plan = Plan.model_validate(spec["plan"])
    manifests = [read_json(path, "downloads") for path in spec["request"]["manifests"]]
    notes = {
        "request": spec["request"],
        "plan": spec["plan"],
        "origin": machine.provenance(),
        "mirrors": sorted({manifest["mirror"] for manifest in manifests}),
        "checksum_lists": {
            source["source"]["database"]: source["checksum_list"] for one in manifests for source in one["sources"]
        },
        "records": [record for manifest in manifests for record in _records(manifest, plan.keeps_header_comments)],
        "datasets": {},
    }
    piece = Piece(notes)
    for name in plan.datasets:
        dataset = Dataset.open(inputs[f"dataset_{name}"])
        notes["datasets"][name] = dataset.meta
        piece.tables[name] = dataset.table.astype({"offset_s": int})
        own_manifests = [read_json(inputs[key], "downloads") for key in [f"manifest_{name}"] if inputs.get(key)]
        for key, array in _excerpts(plan, name, dataset, inputs, own_manifests):
            piece.arrays[f"{name}/{key}"] = array
    notes["skipped"] = skipped_records(manifests, notes["datasets"].values())
    return piece


def _digest(name: str, spec: Any, inputs: Inputs) -> str:
    """Return the digest of the named dataset, by which pieces are checked to come from the same data."""
    manifest = inputs.get(f"manifest_{name}")
    records = _records(read_json(manifest, "downloads"), with_comments=False) if manifest else []
    return dataset_digest(spec, Dataset.open(inputs[f"dataset_{name}"]).table, [one["files"] for one in records])


def pack(spec: Mapping[str, Any], inputs: Inputs, output: PathLike) -> None:
    """Write the piece of evidence that `spec` describes to `output`, from the result files in `inputs`."""
    piece = {"cohort": _cohort_piece, "runs": _training_piece, "audits": _audit_piece, "timings": _timings_piece}[
        spec["kind"]
    ](spec, inputs)
    digests = {name: _digest(name, one, inputs) for name, one in spec["datasets"].items()}
    write_piece(output, Piece(without_absolute_paths(piece.notes) | {"digests": digests}, piece.tables, piece.arrays))
