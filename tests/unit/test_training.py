"""The training, head and export stages, on a small task that any network can learn."""

import ctypes
import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from ai_edge_litert import schema_py_generated as schema
from helpers import tones
from sklearn.utils.class_weight import compute_class_weight

from ecgrepro.core.errors import UserError
from ecgrepro.core.store import read_arrays, read_json
from ecgrepro.data.datasets.dataset import write_dataset
from ecgrepro.evaluation.predictions import read_predictions
from ecgrepro.inference.benchmark import count_arithmetic
from ecgrepro.inference.litert import LiteModel
from ecgrepro.models import runtime
from ecgrepro.models.building import build
from ecgrepro.models.checkpoint import Checkpoint
from ecgrepro.models.epoch_loop import balanced_weights
from ecgrepro.models.export import firmware, flatbuffer_edits
from ecgrepro.models.export.card import write_card
from ecgrepro.models.export.convert import convert, export
from ecgrepro.models.heads import fit_head
from ecgrepro.models.training_job import fit_network
from ecgrepro.specs import Fit, Head, Network, Split, Training

pytestmark = pytest.mark.usefixtures("tensorflow")
NAMES = {"model": "model.keras", "split": "split.npz", "features": "features.npz", "training": "training.json"}
SVM = Head(kind="svm", layer="features", grid={"c": (1e-6, 1), "gamma": (1e3, 1)}, seed=0)


def network(name):
    return Network(builder=f"ecgrepro.models.networks.{name}")


def fit(dataset, folder, name="gabor:gabor_cnn", candidates=({},)):
    spec = Fit(
        dataset="tones",
        protocol="patient",
        split=Split(method="subject_folds", folds=5, validation=0.25, seed=0),
        network=network(name),
        candidates=[Training(**{"epochs": 4, "batch_size": 16} | changes) for changes in candidates],
        features=("features",),
        seed=0,
    )
    files = {key: folder / file for key, file in NAMES.items()} | {"predictions": folder / "network.csv"}
    fit_network(spec, dataset.path, files, "code")
    return files | {"dataset": dataset.path}


def head(spec, files):
    outputs = {"predictions": files["model"].with_name("head.csv"), "search": files["model"].with_name("head.json")}
    fit_head(spec, "patient", files, outputs)
    return read_predictions(outputs["predictions"]), read_json(outputs["search"], "head")


def exported(files):
    folder = files["model"].parent
    lite = {
        "int8": folder / "int8.tflite",
        "float": folder / "float.tflite",
        "calibration": folder / "calibration.json",
    }
    card = {"card": folder / "card.json", "c_array": folder / "model.c", "predictions": folder / "int8.csv"}
    card["windows"] = folder / "windows.npz"
    export(0, files, lite)
    write_card({"study": "tones"}, files | lite, card)
    return lite | card


def accuracy(predictions):
    return predictions.query("part == 'test'").eval("label == predicted").mean()


def weights(files):
    return np.concatenate([np.ravel(array) for array in runtime.load_model(files["model"]).get_weights()])


@pytest.fixture(scope="module")
def dataset(tmp_path_factory):
    return tones(tmp_path_factory.mktemp("tones") / "tones.npz")


@pytest.fixture(scope="module")
def trained(dataset, tmp_path_factory):
    return fit(dataset, tmp_path_factory.mktemp("run"))


@pytest.fixture(scope="module")
def lite(trained):
    return exported(trained)


def test_gabor_network_learns_saves_and_reloads(dataset, trained):
    predictions, model = read_predictions(trained["predictions"]), runtime.load_model(trained["model"])
    assert accuracy(predictions) > 0.9
    again = runtime.forward(model)(dataset.inputs, predictions["sample"].to_numpy())
    np.testing.assert_allclose(again, predictions[["p_low", "p_high"]], atol=1e-6)
    start = build(network("gabor:gabor_cnn"), (500, 1), 2, 0).layers[1]
    assert (model.layers[1].frequency.numpy() != start.frequency.numpy()).all()
    assert (model.layers[1].width.numpy() != start.width.numpy()).any()


def test_an_interrupted_run_resumes_to_the_same_bits(dataset, trained, tmp_path, monkeypatch, capsys):
    save = Checkpoint.save

    def save_then_die(self, model):
        save(self, model)
        if len(self.history) == 2:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Checkpoint, "save", save_then_die)
        fit(dataset, tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["checkpoint-0.npz"]
    resumed = fit(dataset, tmp_path)
    assert "Resuming after epoch 2" in capsys.readouterr().out
    assert resumed["predictions"].read_bytes() == trained["predictions"].read_bytes()
    assert not list(tmp_path.glob("checkpoint*"))


def test_test_subjects_influence_nothing(dataset, tmp_path):
    """Replace their signals: weights, input centring, choice of candidate, SVM and int8 file must not change."""

    def everything_learned(data, folder):
        files = fit(
            data, folder, "whole_record:cnn", [{"epochs": 2, "patience": 1}, {"epochs": 1, "optimiser": "sgdm"}]
        )
        predictions, search = head(SVM, files)
        return weights(files), predictions.query("part == 'validation'"), search, exported(files)["int8"].read_bytes()

    before = everything_learned(dataset, tmp_path / "before")
    x = dataset.x.copy()
    x[read_arrays(tmp_path / "before" / "split.npz", "split")[1]["test"]] *= -50
    write_dataset(tmp_path / "altered.npz", x, dataset.table, dataset.meta)
    after = everything_learned(type(dataset).open(tmp_path / "altered.npz"), tmp_path / "after")
    np.testing.assert_array_equal(before[0], after[0])
    pd.testing.assert_frame_equal(before[1], after[1])
    assert before[2:] == after[2:]


def test_the_best_candidate_and_its_best_epoch_are_kept(dataset, tmp_path):
    hopeless, eager = {"learning_rate": 1e-9, "epochs": 1}, {"learning_rate": 0.03, "epochs": 60, "patience": 2}
    files = fit(dataset, tmp_path, "heart_failure:cnn", [hopeless, eager, hopeless])
    notes = read_json(files["training"], "training")
    kept = notes["candidates"][1]
    losses = [epoch["validation_loss"] for epoch in kept["history"]]
    assert notes["chosen"] == 1
    assert len(losses) == kept["kept_epoch"] + 2 < 60
    validation = read_predictions(files["predictions"]).query("part == 'validation'")
    right = np.where(validation["label"] == "low", validation["p_low"], validation["p_high"])
    assert -np.log(right + 1e-7).mean() == pytest.approx(min(losses), abs=1e-6)


def test_a_nan_loss_is_a_clear_error_and_leaves_nothing(dataset, tmp_path):
    with pytest.raises(UserError, match=r"diverged.*NaN.*learning_rate"):
        fit(dataset, tmp_path, "heart_failure:cnn", [{"learning_rate": 1e30, "optimiser": "sgdm"}])
    assert not list(tmp_path.iterdir())


def test_class_weights_match_scikit_learn():
    labels = np.array([0] * 7 + [1] * 2 + [2])
    np.testing.assert_allclose(
        balanced_weights(labels, 3), compute_class_weight("balanced", classes=np.arange(3), y=labels)
    )


@pytest.mark.parametrize(
    "spec",
    [SVM, *(Head(kind=kind, layer="features", seed=0) for kind in ("random_forest", "xgboost"))],
    ids=lambda spec: spec.kind,
)
def test_every_head_learns_from_the_same_features(trained, spec):
    predictions, search = head(spec, trained)
    assert accuracy(predictions) > 0.9
    assert not predictions["seen_by_network"].any()
    assert search["chosen"].get("gamma", 1) == 1


def test_a_head_cannot_resplit_onto_the_networks_subjects(trained):
    resplit = Split(method="subject_folds", folds=5, index=1, seed=0)
    with pytest.raises(UserError, match="refuses this split"):
        head(SVM.model_copy(update={"resplit": resplit}), trained)


def test_export_is_integer_throughout_and_its_card_is_enough_to_use_it(dataset, lite):
    model, card = LiteModel.load(lite["int8"], as_device=True), read_json(lite["card"], "card")
    assert {detail["dtype"] for detail in model.interpreter.get_tensor_details()} <= {np.int8, np.int32}
    assert card["scores_percent"]["agreement"] > 95
    assert "SIMULATED" in card["notice"]
    stored = read_predictions(lite["predictions"]).iloc[0]
    encoded = np.clip(
        np.round(dataset.x[stored["sample"]] / card["input"]["scale"]) + card["input"]["zero_point"], -128, 127
    )
    output = model.invoke(encoded.astype(np.int8).reshape(card["input"]["shape"])).astype(int)
    assert (output - card["output"]["zero_point"]) * card["output"]["scale"] == pytest.approx(
        [stored[f"p_{name}"] for name in card["classes"]]
    )


def test_weights_lie_on_the_schemas_16_byte_boundaries(lite):
    content = lite["int8"].read_bytes()
    model, start = schema.Model.GetRootAs(content), np.frombuffer(content, np.uint8).ctypes.data
    buffers = [model.Buffers(index) for index in range(model.BuffersLength())]
    assert {(buffer.DataAsNumpy().ctypes.data - start) % 16 for buffer in buffers if buffer.DataLength()} == {0}


def test_c_array_compiles_to_the_same_bytes(lite, tmp_path):
    if not shutil.which("cc"):
        pytest.skip("needs a C compiler")
    subprocess.run(
        ["cc", "-std=c11", "-Wall", "-Werror", "-shared", "-fPIC", "-o", tmp_path / "model.so", lite["c_array"]],
        check=True,
    )
    library = ctypes.CDLL(str(tmp_path / "model.so"))
    length = ctypes.c_uint.in_dll(library, "tones_model_length").value
    assert bytes((ctypes.c_ubyte * length).in_dll(library, "tones_model")) == lite["int8"].read_bytes()


def test_scoring_and_benchmarking_need_no_tensorflow(lite):
    code = (
        "import sys; sys.modules.update(dict.fromkeys(['tensorflow', 'keras', 'snakemake']));"
        "import ecgrepro.models.export.card; sys.modules.update(dict.fromkeys(['pandas', 'scipy', 'pydantic']));"
        f"from ecgrepro.cli import main; sys.exit(main(['benchmark', '{lite['int8']}', '--runs', '10']))"
    )
    assert (
        "int8 LiteRT" in subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    )


@pytest.mark.parametrize(
    ("name", "shape", "options"),
    [
        ("heart_failure:cnn", (500, 1), {}),
        ("arrhythmia:residual", (360, 1), {}),
        ("gabor:gabor_cnn", (2000, 1), {}),
        ("whole_record:cnn", (1024, 1), {}),
        ("scalogram:cnn", (67, 67, 3), {"width": 0.125}),
    ],
)
def test_every_studys_network_exports_and_runs_on_tflite_micro(name, shape, options):
    micro = pytest.importorskip(
        "tflite_micro.python.tflite_micro.runtime", reason="tflite-micro has no build for this platform"
    )
    model, x = (
        build(network(name).model_copy(update={"options": options}), shape, 5, 0),
        np.random.default_rng(0).normal(size=(24, *shape)),
    )
    ours = LiteModel(convert(model, x), as_device=True)
    np.testing.assert_allclose(ours.predict(x), runtime.forward(model)(x, np.arange(len(x))), atol=0.05)
    device, steps = micro.Interpreter.from_bytes(ours.content, arena_size=firmware.arena_bytes(ours.content)), []
    for window in map(ours.encode, x):
        device.set_input(window, 0)
        device.invoke()
        steps.append(np.abs(device.get_output(0)[0].astype(int) - ours.invoke(window)).max())
    assert max(steps) <= 1
    assert np.count_nonzero(steps) <= 2
    if name.startswith("arrhythmia"):
        assert len(ours.content) <= 95_000
        assert firmware.requirements(ours.content)["arena_bytes"] == pytest.approx(43_312, rel=0.02)
        assert {"ADD", "CONV_2D", "FULLY_CONNECTED", "MAX_POOL_2D", "SOFTMAX"} <= set(firmware.operations(ours.content))
        by_hand = 356 * 32 * 5 + 2 * 32 * 32 * 5 * (356 + 176 + 86 + 41 + 19) + 256 * 32 + 32 * 5
        assert count_arithmetic(ours.content)["multiply_accumulates"] == by_hand


@pytest.mark.parametrize(("name", "length"), [("arrhythmia:residual", 360), ("whole_record:cnn", 1024)])
def test_an_export_in_millivolts_follows_float_on_a_taller_patient(name, length):
    model = build(network(name), (length, 1), 5, 0)
    x = np.random.default_rng(0).uniform(-1, 1, (40, length, 1)).astype("f4")
    plain, exact = convert(model, x), convert(model)
    wider = flatbuffer_edits.with_wider_input(plain, 1.4)
    adjusted = LiteModel(flatbuffer_edits.with_corrected_biases(wider, exact, x))
    assert np.abs(adjusted.encode(1.35 * x[0]).astype(int)).max() < 127 <= LiteModel(plain).encode(1.35 * x[0]).max()
    np.testing.assert_allclose(adjusted.predict(x), LiteModel(exact).predict(x), atol=0.03)


def test_correcting_biases_takes_out_a_planted_error():
    model = build(network("arrhythmia:residual"), (360, 1), 5, 0)
    x = np.random.default_rng(0).normal(size=(40, 360, 1)).astype("f4")
    exact, first = convert(model), model.layers[1].bias
    first.assign(first + 0.1)
    shifted = convert(model, x)
    before, after = (
        np.abs((LiteModel(content).predict(x) - LiteModel(exact).predict(x)).mean(axis=0)).max()
        for content in (shifted, flatbuffer_edits.with_corrected_biases(shifted, exact, x))
    )
    assert after < before / 5
