"""The shipped models, through `predict` and the stream that `monitor` shares with it."""

import io
import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import wfdb
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image
from wfdb import processing

import ecgrepro
from ecgrepro.cli import main
from ecgrepro.data.simulation import heart
from ecgrepro.inference.classify import UNREADABLE, Classifier
from ecgrepro.inference.model import SHIPPED, Model
from ecgrepro.signals import aami, windows
from ecgrepro.signals.aami import match
from ecgrepro.signals.stream import Resampler

MODELS = ["rhythm", "arrhythmia", "heart_failure"]
ECG = heart.simulate_ecg("arrhythmia", 250, 60, 1, *np.random.default_rng(1).spawn(2))[0][:, 0]


def classify(name, samples, rate=250, sizes=None):
    """Each prediction, and how many seconds had arrived when it was made."""
    classifier, found = Classifier(Model.find(name), rate), []
    ends = np.cumsum(np.resize(sizes or len(samples), len(samples)))
    ends = [*ends[ends < len(samples)], len(samples)]
    for start, end in zip([0, *ends], ends, strict=False):
        found += [(one, end / rate) for one in classifier.push(samples[start:end], last=end == len(samples))]
    return found


def plain(found):
    return [(one.start, one.label, np.ravel(one.probabilities).tolist()) for one, _ in found]


def predict(capsys, *arguments):
    assert main(["predict", *map(str, arguments)]) == 0
    output = capsys.readouterr()
    return pd.read_csv(io.StringIO(output.out)), output.err


@given(st.sampled_from([100, 250, 257, 511.562, 1000]), st.lists(st.integers(1, 900), min_size=1, max_size=5))
def test_resampling_in_pieces_is_resampling(rate, sizes):
    resampler, x = Resampler(rate, 360), ECG[:4000]
    pieces = np.split(x, np.cumsum(sizes))
    streamed = np.concatenate([*(resampler.push(piece) for piece in pieces), resampler.push(x[:0], last=True)])
    np.testing.assert_allclose(streamed[50:-50] + x[0], windows.resample(x, rate, 360)[50:-50], atol=1e-3)


@pytest.mark.parametrize("name", MODELS)
@settings(max_examples=4)
@given(sizes=st.lists(st.integers(20, 60), min_size=1, max_size=5))
@pytest.mark.slow
def test_live_answers_equal_offline_ones_and_come_within_five_seconds(name, sizes):
    samples = ECG.copy()
    samples[5000:6500] = np.nan
    live = classify(name, samples, sizes=sizes)
    assert plain(live) == plain(classify(name, samples))
    assert max(now - one.end for one, now in live if one.label != UNREADABLE) < 5 + max(sizes) / 250


def test_beats_is_blind_to_gain_and_polarity():
    assert [one.label for one, _ in classify("rhythm", 7 - 1e4 * ECG)] == [
        one.label for one, _ in classify("rhythm", ECG)
    ]


@pytest.mark.parametrize("rate", [100, 360, 1000])
def test_beats_finds_ventricular_beats_of_an_unseen_patient_at_any_rate(real_mirror, rate):
    stem = str(real_mirror / "mitdb/1.0.0/221")
    annotations = wfdb.rdann(stem, "atr", sampto=108_000)
    times, truth = aami.beats_only(annotations.sample / 360, annotations.symbol)
    signal = windows.resample(wfdb.rdrecord(stem, sampto=108_000).p_signal[:, 0], 360, rate)
    found = [one for one, _ in classify("rhythm", signal, rate)]
    matched = match(np.array([one.start for one in found]), times)
    hits = sum(one.label == "V" and at >= 0 and truth[at] == "V" for one, at in zip(found, matched, strict=True))
    assert 2 * hits / (sum(one.label == "V" for one in found) + (truth == "V").sum()) > 0.9


@given(st.lists(st.integers(-200, 200), min_size=3, max_size=30))
def test_matching_agrees_with_wfdb(errors):
    reference = 1000 * np.arange(1, len(errors) + 1)
    found = reference + [error + (abs(error) == 150) for error in errors]
    assert (match(found / 1000, reference / 1000) >= 0).sum() == processing.compare_annotations(
        reference, found, 150
    ).tp


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("fault", ["flat", "missing", "noise", "tone", "square"])
def test_what_is_not_an_ecg_is_unreadable(name, fault):
    samples, time = ECG.copy(), np.arange(2500) / 250
    stand_ins = {"flat": 0, "missing": np.nan, "noise": np.random.default_rng(0).normal(0, 0.3, 2500)}
    samples[5000:7500] = (stand_ins | {"tone": np.sin(70 * time), "square": time % 1 < 0.5})[fault]
    found = [one for one, _ in classify(name, samples)]
    assert {one.label for one in found if 20 <= one.start < 30} == {UNREADABLE}
    assert UNREADABLE not in {one.label for one in found if not 16 <= one.start < 33}


@pytest.mark.parametrize("name", MODELS)
def test_shipped_models_come_from_real_data_and_unseen_test_subjects(name):
    card = Model.find(name).card
    assert not card["simulated"]
    assert not set(card["training_data"]["subjects"]) & set(card["test_data"]["subjects"])
    assert card["bytes"] <= 95_000


@pytest.mark.slow
def test_predict_scores_as_the_study_did(real_mirror, capsys):
    card = json.loads((SHIPPED / "arrhythmia/card.json").read_text())
    right = total = unread = 0
    for subject in card["test_data"]["subjects"]:
        stem = real_mirror / subject.replace("/", "/1.0.0/")
        table, annotations = predict(capsys, stem, "--model", "arrhythmia")[0], wfdb.rdann(str(stem), "atr")
        truth = aami.predominant(
            *aami.beats_only(annotations.sample, annotations.symbol), 360 * table["start_s"].to_numpy(), 360
        )
        right, total = right + (table["label"] == truth).sum(), total + (truth != "").sum()
        unread += ((table["label"] == UNREADABLE) & (truth != "")).sum()
    assert unread < 0.02 * total
    # The study also scored the windows that are unreadable here, some of them rightly.
    assert right / total - 0.003 < card["scores_percent"]["int8"]["accuracy"]["value"] / 100 < (right + unread) / total


def test_outputs(tmp_path, capsys):
    path = tmp_path / "<b>x.txt"
    np.savetxt(path, ECG)
    table, summary = predict(
        capsys, path, "--fs", 250, "--annotations", tmp_path / "x.pred", "--html", tmp_path / "x.html"
    )
    assert list(table.columns) == ["time_s", "label", "p_N", "p_S", "p_V", "p_F", "p_Q"]
    assert len(summary.partition("Model rhythm")[2].splitlines()) == 1 + 3
    assert "not a medical device" in summary
    annotations = wfdb.rdann(str(tmp_path / "x"), "pred")
    times, labels = aami.beats_only(annotations.sample / 250, annotations.symbol)
    assert labels.tolist() == table["label"].tolist()
    np.testing.assert_allclose(times, table["time_s"], atol=0.003)
    assert "&lt;b&gt;x.txt" in (tmp_path / "x.html").read_text()
    table, _ = predict(capsys, path, "--fs", 250, "--model", SHIPPED / "heart_failure")
    assert list(table.columns) == ["start_s", "end_s", "label", "p_healthy", "p_heart_failure"]
    assert table["start_s"].tolist() == list(range(59))


@pytest.mark.parametrize("name", MODELS)
def test_annotations_keep_their_first_row(tmp_path, capsys, name):
    np.savetxt(tmp_path / "x.txt", np.where(np.arange(len(ECG)) < 500, np.nan, ECG))
    options = ("--fs", 250, "--units", "mV", "--model", name, "--annotations", tmp_path / "x.pred")
    table, _ = predict(capsys, tmp_path / "x.txt", *options)
    read = wfdb.rdann(str(tmp_path / "x"), "pred")
    rows = [note or symbol for note, symbol in zip(read.aux_note, read.symbol, strict=True) if symbol not in "+~"]
    assert rows == table["label"].tolist()


def with_fibrillation(minutes):
    samples = np.tile(ECG, minutes)
    samples[5000:10_000] = heart.ventricular_fibrillation(250, 20, np.random.default_rng(0))
    return samples


@pytest.mark.parametrize(("minutes", "strips"), [(1, "The whole recording"), (5, "The worst moments")])
def test_episodes_come_first_in_the_summary_and_on_the_page(tmp_path, capsys, minutes, strips):
    np.save(tmp_path / "x.npy", with_fibrillation(minutes))
    outputs = ("--episodes", tmp_path / "episodes.csv", "--html", tmp_path / "x.html")
    table, summary = predict(capsys, tmp_path / "x.npy", "--fs", 250, "--units", "mV", *outputs)
    episodes, page = pd.read_csv(tmp_path / "episodes.csv"), (tmp_path / "x.html").read_text()
    assert list(episodes.columns) == ["start_s", "end_s", "rhythm"]
    assert "ventricular" in set(episodes["rhythm"])
    assert summary.startswith("URGENT: Ventricular")
    parts = ("URGENT: Ventricular", "Mean heart rate", "10 mm/mV", "Supraventricular</", strips, "How far to trust")
    assert sorted(parts, key=page.index) == list(parts)
    assert f"Ventricular</a></td><td>{(table['label'] == 'V').sum()}</td>" in page


@pytest.mark.parametrize(
    "samples", [np.zeros(2500), np.full(2500, np.nan), np.full(50_000, np.nan), ECG[:600]], ids=range(4)
)
def test_a_page_with_little_to_show(tmp_path, samples):
    ecgrepro.predict(samples, 250).write_html(tmp_path / "x.html")
    shown, _, data = (tmp_path / "x.html").read_text().partition('type="application/json">')
    assert "nan" not in shown and "NaN" not in data.partition("</script>")[0]


def test_a_folder_gives_a_row_a_file_and_a_bad_one_stops_nothing(tmp_path, capsys, simulated_mirror):
    folder = tmp_path / "all"
    (folder / "ward").mkdir(parents=True)
    np.savez(folder / "=a.npz", ecg=with_fibrillation(1), fs=250)
    (folder / "b.edf").write_text("not one")
    for name in ("100.hea", "100.dat", "100.atr"):
        shutil.copy(simulated_mirror / "mitdb/1.0.0" / name, folder / "ward")
    for _ in range(2):  # the second call must not take the first one's outputs for recordings
        assert main(["predict", str(folder), "-o", str(folder / "all.csv"), "--episodes", str(folder)]) == 1
    table = pd.read_csv(folder / "all.csv")
    assert [(Path(name).name, status) for name, status in zip(table["file"], table["status"], strict=True)] == [
        ("=a.npz", "urgent"),
        ("b.edf", "failed"),
        ("100.hea", "ok"),
    ]
    assert table["ventricular_s"][0] == pytest.approx(20, abs=3)
    assert "b.edf is not a whole EDF" in table["notes"][1]
    assert table["n_V"][2] == (ecgrepro.predict(folder / "ward/100").beats["label"] == "V").sum() > 0
    assert (folder / "ward/100.hea.episodes.csv").read_text().startswith("start_s,end_s,rhythm")
    assert len(predict(capsys, folder / "=a.npz", folder / "ward/100.dat")[0]) == 2


@pytest.mark.parametrize("name", MODELS)
def test_python_gives_what_the_command_prints(tmp_path, capsys, name):
    np.save(tmp_path / "x.npy", samples := with_fibrillation(1))
    options = ("--fs", 250, "--units", "mV", "--model", name, "--episodes", tmp_path / "episodes.csv")
    printed, _ = predict(capsys, tmp_path / "x.npy", *options)
    for source in (samples, samples.tolist(), pd.Series(samples), samples[:, None], tmp_path / "x.npy"):
        result = ecgrepro.predict(source, 250, units="mV", model=name)
        pd.testing.assert_frame_equal(result.beats, printed, atol=6e-4, check_dtype=False)
        pd.testing.assert_frame_equal(result.episodes, pd.read_csv(tmp_path / "episodes.csv"), atol=6e-4)


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        (ECG, {}, "sampling rate"),
        (ECG, {"fs": -1}, "outside 50"),
        ([], {"fs": 250}, "no samples"),
        (np.zeros((2, 999)), {"fs": 250}, "one lead"),
        (["a", "b"], {"fs": 250}, "numbers"),
        (1000 * ECG, {"fs": 250, "model": "arrhythmia"}, "units"),
        ("nowhere.csv", {}, "nowhere.csv is not a file"),
    ],
    ids=range(7),
)
def test_python_refuses_clearly(source, options, message):
    with pytest.raises(ecgrepro.UserError, match=message):
        ecgrepro.predict(source, **options)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "--fs"),
        (["--fs", "250", "--model", "arrhythmia"], "--units"),
        (["--model", "nope"], "one of arrhythmia, heart_failure, rhythm"),
        (["-o", "x.txt"], "would be overwritten"),
    ],
)
def test_refusals(tmp_path, monkeypatch, capsys, arguments, message):
    monkeypatch.chdir(tmp_path)
    np.savetxt("x.txt", ECG)
    assert main(["predict", "x.txt", *arguments]) == 1
    output = capsys.readouterr()
    assert message in output.err
    assert not output.out


def test_scalogram_command_matches_matlab(matlab_images, tmp_path):
    assert main(["scalogram", str(matlab_images / "100-ch1.csv"), "--fs", "128", "-o", str(tmp_path / "a.jpg")]) == 0
    ours, theirs = (
        np.asarray(Image.open(path), float) for path in (tmp_path / "a.jpg", matlab_images / "100-ch1-amor.jpg")
    )
    assert np.abs(ours - theirs).mean() < 2
