"""The audits must find a shortcut that is planted, and none where there is none."""

import numpy as np
import pandas as pd
import pytest
from helpers import cohort, plan_of
from scipy import fft
from sklearn.metrics import roc_auc_score

from ecgrepro.data.datasets.band_limited import narrow
from ecgrepro.data.datasets.dataset import Dataset, write_dataset
from ecgrepro.data.splits import make_split
from ecgrepro.evaluation.predictions import read_predictions
from ecgrepro.models.audits import retrain, shortcut
from ecgrepro.models.audits.cases import shuffle_labels
from ecgrepro.signals.acquisition import ACQUISITION_FEATURES, acquisition_features
from ecgrepro.specs import Audit
from ecgrepro.studies.arrhythmia.plan import DS1, DS2
from ecgrepro.studies.audits import narrowed

TIME = np.arange(500) / 250
FITS = [run.fit for run in plan_of("heart_failure").runs_of("cnn", "patient")]


def recordings(path, hum):
    """Two classes that differ in a slow wave, and in the hum of their recorders if `hum` is not 0."""
    table, rng = cohort({"a": 20, "b": 20}, windows=10), np.random.default_rng(0)
    ill = (table["label"] == "b").to_numpy()[:, None]
    x = np.sin(2 * np.pi * (3 + 2 * ill) * TIME) + hum * ill * np.sin(2 * np.pi * 50 * TIME)
    table["database"] = np.where(ill[:, 0], "z", np.where(table["record"] < "a14", "x", "y"))
    write_dataset(path, (x + rng.normal(0, 0.1, x.shape)).astype("f4"), table, {"classes": ["a", "b"]})
    return Dataset.open(path)


@pytest.mark.parametrize(("hum", "expected"), [(0.1, 1.0), (0, 0.5)])
def test_the_shortcut_baseline_sees_the_recorder_and_not_the_wave(tmp_path, hum, expected):
    inputs = {"dataset": recordings(tmp_path / "a.npz", hum).path}
    shortcut.run(Audit(kind="shortcut", experiment="cnn"), FITS, inputs, tmp_path / "a.csv", "")
    found = read_predictions(tmp_path / "a.csv")
    accuracy = (found["label"] == found["predicted"]).groupby(found["case"]).mean()
    assert accuracy["by subject"] == pytest.approx(expected, abs=0.08)
    assert accuracy["by subject, spectral"] == pytest.approx(expected, abs=0.08)
    assert accuracy["by subject, shuffled"] < 0.7


def test_the_spectral_baseline_is_blind_to_a_quantization_step(tmp_path):
    dataset = recordings(tmp_path / "a.npz", 0)
    x = np.where(dataset.y[:, None], dataset.x.round(2), dataset.x)
    write_dataset(tmp_path / "b.npz", x, dataset.table, dataset.meta)
    shortcut.run(
        Audit(kind="shortcut", experiment="cnn"), FITS, {"dataset": tmp_path / "b.npz"}, tmp_path / "b.csv", ""
    )
    found = read_predictions(tmp_path / "b.csv")
    accuracy = (found["label"] == found["predicted"]).groupby(found["case"]).mean()
    assert accuracy[["by subject", "by subject, spectral"]].tolist() == pytest.approx([1, 0.5], abs=0.08)


def test_each_trait_follows_its_cause():
    noise = np.random.default_rng(0).normal(size=(20, 500))
    narrow = np.fft.irfft(np.fft.rfft(noise) * (np.fft.rfftfreq(500, 1 / 250) < 70))
    changed = (
        noise + np.sin(2 * np.pi * 50 * TIME),
        noise + np.sin(2 * np.pi * 60 * TIME),
        10 * noise,
        narrow,
        noise.round(1),
    )
    shifts = [
        (acquisition_features(x, 250) - acquisition_features(noise, 250))[:, index].mean()
        for index, x in enumerate(changed)
    ]
    assert dict(zip(ACQUISITION_FEATURES, shifts, strict=True)) == pytest.approx(
        dict(zip(ACQUISITION_FEATURES, (21, 21, 20, -55, 4), strict=True)), rel=0.25
    )


def test_shuffling_keeps_one_label_a_subject_and_the_class_sizes(tmp_path):
    dataset = recordings(tmp_path / "a.npz", 0)
    shuffled = shuffle_labels(dataset, 0)
    assert shuffled.has_subject_labels
    assert np.bincount(shuffled.y).tolist() == [200, 200]
    assert 0.25 < (shuffled.y != dataset.y).mean() < 0.75


def test_a_database_is_left_out_whole_and_only_where_its_class_has_another(tmp_path):
    dataset = recordings(tmp_path / "a.npz", 0)
    cases = {
        name: parts
        for name, *_, parts in retrain._cases(Audit(kind="by_database", experiment="cnn"), FITS[:1], dataset)
    }
    assert set(cases) == {"a/x", "a/y"}
    for name, parts in cases.items():
        held = set(np.flatnonzero(dataset.table["database"] == name[-1]))
        assert held < set(parts["test"])
        assert not held & {*parts["train"], *parts["validation"]}


def test_beats_learns_and_validates_inside_ds1_and_tests_one_lead():
    records = [*DS1.split(), *DS2.split(), "107"]
    table = pd.DataFrame(
        [
            (name, name.replace("202", "201"), label, spare)
            for name in records
            for label in "NSV"
            for spare in (False, True)
        ],
        columns=["record", "subject", "label", "training_only"],
    )
    for run in plan_of("beats").runs:
        parts = make_split(table, run.fit.split, run.fit.protocol)
        allowed = set(DS2.split()) - {"202"} if run.experiment == "ds2" else set(DS1.split())
        assert set(table["record"].iloc[parts["train"]]) <= set(DS1.split())
        assert set(table["record"].iloc[parts["test"]]) <= allowed
        assert not table["training_only"].iloc[parts["test"]].any()


def test_narrowing_hides_a_recorders_hum_and_keeps_the_wave(tmp_path):
    dataset = recordings(tmp_path / "a.npz", 0.1)
    write_dataset(tmp_path / "b.npz", dataset.x, dataset.table, dataset.meta | {"rate": 250, "prepare": "zscore"})
    narrow(narrowed("windows"), {"segments": tmp_path / "b.npz"}, tmp_path / "c.npz")
    after = Dataset.open(tmp_path / "c.npz").x
    hum = [np.abs(fft.dct(x)[:, 195:206]).sum(axis=1) for x in (dataset.x, after)]
    assert roc_auc_score(dataset.y, hum[0]) > 0.95
    assert hum[1].max() < 1e-3 * hum[0].min()
    assert min(np.corrcoef(*pair)[0, 1] for pair in zip(dataset.x, after, strict=True)) > 0.97


def test_less_data_keeps_the_test_part_the_class_shares_and_nested_training_sets(tmp_path):
    dataset = recordings(tmp_path / "a.npz", 0)
    audit = Audit(kind="less_data", experiment="cnn", shares=(0.25, 0.5))
    quarter, half = (parts for *_, parts in retrain._cases(audit, FITS[:1], dataset))
    whole = make_split(dataset.table, FITS[0].split, "patient")
    assert set(quarter["train"]) < set(half["train"]) < set(whole["train"])
    assert (4 * np.bincount(dataset.y[quarter["train"]])).tolist() == np.bincount(dataset.y[whole["train"]]).tolist()
    assert quarter["test"].tolist() == whole["test"].tolist()
