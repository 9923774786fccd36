"""The default model on the kinds of input that users have: short, cut, noisy, fast, and with dangerous rhythms."""

import json

import numpy as np
import pytest
import wfdb
from hypothesis import given, settings
from hypothesis import strategies as st

import ecgrepro
from ecgrepro.data.simulation import heart
from ecgrepro.inference.classify import Classifier
from ecgrepro.inference.model import SHIPPED, Model
from ecgrepro.inference.monitor.live import Monitor
from ecgrepro.inference.rhythm.episodes import RHYTHMS, Episode, without_overlaps
from ecgrepro.signals import aami, windows
from ecgrepro.signals.aami import match

HEALTHY = heart.simulate_ecg("healthy", 250, 60, 1, *np.random.default_rng(1).spawn(2))[0][:, 0]
CARD = json.loads((SHIPPED / "rhythm/card.json").read_text())


@pytest.fixture
def record(real_mirror):
    def stretch(name, start, end, database="mitdb"):
        stem = str(real_mirror / database / "1.0.0" / name)
        rate = wfdb.rdheader(stem).fs
        first, last = round(start * rate), round(end * rate)
        signal = wfdb.rdrecord(stem, first, last).p_signal[:, 0]
        if database != "mitdb":
            return signal
        marks = wfdb.rdann(stem, "atr", first, last - 1, shift_samps=True)
        return signal, *aami.beats_only(marks.sample / rate, marks.symbol)

    return stretch


def check(signal, times, classes, rate=360, excused=lambda times: times < 0.05):
    """Every beat is found with its annotated class, unless excused, and nothing else is reported."""
    result = ecgrepro.predict(signal, rate)
    beats = result.beats.query("label != 'unreadable'")
    matched = match(beats["time_s"].to_numpy(), times)
    assert beats["label"].tolist() == [classes[at] if at >= 0 else "no beat" for at in matched]
    assert excused(np.delete(times, matched)).all()
    assert set(result.episodes["rhythm"]) <= {"noise"}
    return result


def test_no_strips_last_beat_is_called_early(record):
    for start in range(60, 300, 10):
        assert set(ecgrepro.predict(record("122", start, start + 10)[0], 360).beats["label"]) == {"N"}


def test_beats_in_a_last_part_of_a_second_are_reported(record):
    signal, times, classes = record("100", 20, 49.99)
    assert check(windows.resample(signal, 360, 512.508), times, classes, 512.508).beats["time_s"].max() > 29


def test_a_model_of_beat_centred_windows_keeps_them_too():
    older = Model.find("arrhythmia")
    older.card["input"]["placing"] = "beat"
    whole = [row.start for row in Classifier(older, 250).push(HEALTHY, last=True)]
    last = next(time for time in whole[10:] if 0.1 < time % 1 < 0.35)
    cut = Classifier(older, 250).push(HEALTHY[: round(250 * (last + 0.6))], last=True)
    assert cut[-1].start == pytest.approx(last, abs=0.02)


def test_lost_packets_cause_no_false_labels(record):
    signal, times, classes = record("122", 60, 119.9)
    signal, starts = windows.resample(signal, 360, 130), np.array([5.5, 16.9, 28.1, 39.3, 50.5])
    for start in starts:
        signal[round(130 * start) :][:73] = np.nan
    result = check(signal, times, classes, 130, lambda lost: (np.abs(lost[:, None] - starts - 0.28) < 0.38).any(axis=1))
    assert set(starts.astype(int)) <= set(result.beats.query("label == 'unreadable'")["time_s"])


def test_small_beats_at_the_start_cause_no_run_of_s(record):
    signal, times, classes = record("122", 100.2, 129.9)
    signal -= np.median(signal)
    for at in np.round(360 * times[[1, 3]]).astype(int):
        signal[at - 54 : at + 54] /= 3
    check(signal, times, classes)


@pytest.mark.parametrize(("span", "strength"), [((10, 20), 0.5), ((0, 5), 4)])
def test_motion_is_normal_or_unreadable_and_never_ventricular(record, span, strength):
    signal, times, _ = record("100", 20, 49.9)
    noise = record("em", *span, "nstdb")
    signal[360 * span[0] : 360 * span[1]] += strength * (noise - noise.mean())
    beats = ecgrepro.predict(signal, 360).beats
    assert set(beats["label"]) <= {"N", "unreadable"}
    found, times = (
        one[(one < span[0]) | (one > span[1] + 1)] for one in (beats.query("label == 'N'")["time_s"], times)
    )
    np.testing.assert_allclose(found, times, atol=0.1)


def test_tall_t_waves_are_not_beats(record):
    signal, times, classes = record("117", 20, 49.9)
    signal -= np.median(signal)
    for at in np.round(360 * times).astype(int):
        wave = signal[at + 40 : at + 180]
        wave *= 1 + 1.5 * np.hanning(140)[: len(wave)]
    check(signal, times, classes)


def test_a_rate_of_186(record):
    signal, times, classes = record("234", 60, 100)
    check(signal, times / 2, classes, rate=720)


@pytest.mark.parametrize(("name", "start"), [("228", 17), ("119", 20)])
def test_a_strip_that_opens_in_bigeminy(record, name, start):
    assert "V" in set(check(*record(name, start, start + 10)).beats["label"])


def test_paced_beats_of_an_unseen_patient_are_not_normal(record):
    assert "mitdb/107" in CARD["test_data"]["subjects"]
    assert (ecgrepro.predict(record("107", 0, 300)[0], 360).beats["label"] == "Q").mean() > 0.5


def test_real_ventricular_fibrillation_is_one_episode(record):
    """The patient is in training, so this checks the path from file to episode. The study scores new people."""
    episodes = ecgrepro.predict(record("cu01", 0, 508, "cudb"), 250).episodes.query("rhythm != 'noise'")
    assert episodes.to_numpy().tolist() == [[pytest.approx(214, abs=3), pytest.approx(508, abs=3), "ventricular"]]


@pytest.mark.parametrize("name", ["308", "318"])
def test_exercise_is_no_run_of_s(real_mirror, name):
    labels = ecgrepro.predict(real_mirror / f"stdb/1.0.0/{name}.hea", lead="1").beats["label"]
    assert (labels == "S").mean() < 0.03


def test_beats_inside_real_atrial_fibrillation_are_not_s(record):
    assert "mitdb/221" in CARD["test_data"]["subjects"]
    result = ecgrepro.predict(record("221", 0, 300)[0], 360)
    episodes = result.episodes.query("rhythm == 'atrial_fibrillation'")
    assert (episodes["end_s"] - episodes["start_s"]).sum() > 150
    for start, end, _ in episodes.itertuples(index=False):
        assert "S" not in set(result.beats["label"][result.beats["time_s"].between(start, end)])


def beating_at(intervals):
    """One healthy beat, again and again."""
    peak = round(250 * ecgrepro.predict(HEALTHY, 250).beats["time_s"][9])
    wave, times = HEALTHY[peak - 55 : peak + 95], 1 + np.cumsum(intervals)
    samples = np.random.default_rng(0).normal(0, 0.01, round(250 * (times[-1] + 1)))
    for at in np.round(250 * times).astype(int):
        samples[at - 55 : at + 95] += wave - np.linspace(wave[0], wave[-1], len(wave))
    return samples, times


@pytest.mark.parametrize(("start", "label"), [([], "S"), (np.geomspace(0.85, 0.42, 80), "N")])
def test_a_long_tachycardia_is_s_only_if_it_began_abruptly(start, label):
    samples, times = beating_at([*[0.85] * 40, *start, *[0.42] * 900, *[0.85] * 40])
    beats = ecgrepro.predict(samples, 250).beats
    assert set(beats["label"][beats["time_s"].between(times[-920], times[-50])]) == {label}
    assert set(beats["label"][beats["time_s"] > times[-35]]) == {"N"}
    assert (beats[f"p_{label}"][beats["label"] == label] > 0.3).all()


def with_stretch(kind):
    rng, samples = np.random.default_rng(0), HEALTHY.copy()
    samples[5000:10_000] = {
        "ventricular": lambda: heart.ventricular_fibrillation(250, 20, rng),
        "flutter": lambda: np.sin(2 * np.pi * 4 * np.arange(5000) / 250),
        "asystole": lambda: rng.normal(0, 0.01, 5000),
        "flat": lambda: 0,
        "missing": lambda: np.nan,
        "hiss": lambda: rng.normal(0, 0.5, 5000),
    }[kind]()
    return samples


KINDS = {"ventricular": "ventricular", "flutter": "ventricular", "asystole": "asystole", "flat": "asystole"}


@pytest.mark.parametrize(("kind", "rhythm"), [*KINDS.items(), ("missing", "noise"), ("hiss", "noise")])
@pytest.mark.parametrize("model", ["rhythm", "heart_failure"])
def test_episodes_whatever_the_model(kind, rhythm, model):
    result = ecgrepro.predict(300 * with_stretch(kind), 250, model=model)
    episodes = result.episodes[result.episodes["end_s"] - result.episodes["start_s"] > 2]
    assert episodes.to_numpy().tolist() == [[pytest.approx(20, abs=2), pytest.approx(40, abs=2), rhythm]]
    assert repr(result).startswith("URGENT") == (rhythm != "noise")
    assert ("electrode" in repr(result)) == (rhythm == "asystole")
    assert "N" not in set(result.beats["label"][result.beats.iloc[:, 0].between(22, 38)])


def test_a_recording_that_is_flat_from_its_start_is_not_passed_over():
    hiss = np.random.default_rng(0).normal(0, 0.004, 5000)
    for samples, units in ((0 * hiss, None), (hiss, "mV"), (hiss, None)):
        assert ecgrepro.predict(samples, 250, units=units).status == "unreadable"


def test_p_waves_alone_are_asystole_for_as_long_as_they_last():
    samples, time = HEALTHY.copy(), np.arange(10_000) / 250
    samples[5000:] = 0.12 * np.exp(-(((time % 0.8 - 0.4) / 0.035) ** 2)) + np.random.default_rng(0).normal(
        0, 0.003, 10_000
    )
    result = ecgrepro.predict(samples, 250)
    assert result.episodes.query("rhythm == 'asystole'").to_numpy().tolist() == [
        [pytest.approx(20, abs=2), pytest.approx(60, abs=0.1), "asystole"]
    ]
    assert set(result.beats.query("time_s > 25")["label"]) == {"unreadable"}


def test_two_episodes_in_one_piece_are_two_events(tmp_path):
    monitor = Monitor(Model.find("rhythm"), 250, tmp_path / "events.jsonl", [])
    monitor.feed(np.tile(with_stretch("ventricular"), 2))
    assert [one.rhythm for one in monitor.raised] == ["ventricular"] * 2


def test_a_large_offset_after_the_first_sample_does_no_harm():
    samples = np.append(0, windows.resample(HEALTHY, 250, 360) + 20_000)
    assert set(ecgrepro.predict(samples, 360).beats.query("time_s > 12")["label"]) == {"N"}


def raised(samples, rate, path):
    monitor = Monitor(Model.find("rhythm"), rate, path, [])
    for piece in np.array_split(samples, len(samples) * 5 // rate):
        monitor.feed(piece)
    return [json.loads(line) for line in path.read_text().splitlines()]


@pytest.mark.parametrize(("kind", "rhythm"), KINDS.items())
def test_the_monitor_raises_one_event_within_ten_seconds(tmp_path, kind, rhythm):
    (event,) = raised(with_stretch(kind), 250, tmp_path / "events.jsonl")
    assert (event["label"], event["time_s"]) == (rhythm, pytest.approx(20, abs=2))
    assert event["raised_s"] < 30


def test_the_monitor_raises_fast_atrial_fibrillation_within_ten_seconds(tmp_path, record):
    event = raised(record("210", 60, 90)[0], 360, tmp_path / "events.jsonl")[0]
    assert event["label"] == "atrial_fibrillation"
    assert event["raised_s"] < 10


@settings(max_examples=6)
@given(
    st.sampled_from(list(KINDS)),
    st.sampled_from([100, 257, 511.562]),
    st.lists(st.integers(0, 700), min_size=1, max_size=4),
)
def test_live_episodes_and_beats_equal_offline_ones(kind, rate, sizes):
    samples = windows.resample(with_stretch(kind), 250, rate)
    samples[4321:4400], cuts = np.nan, np.cumsum(np.resize([*sizes, 97], len(samples)))
    answers = []
    for pieces in ([samples], np.split(samples, cuts[cuts < len(samples)])):
        labeller = Model.find("rhythm").labeller(rate)
        rows = [row for piece in pieces for row in labeller.push(piece)] + labeller.push(samples[:0], last=True)
        answers.append(
            ([(row.start, row.label, np.ravel(row.probabilities).tolist()) for row in rows], labeller.take())
        )
    assert answers[0] == answers[1]


@pytest.mark.parametrize("samples", [1, 30, 260, 505, 1000])
def test_a_very_short_recording_does_not_crash(samples):
    assert (ecgrepro.predict(HEALTHY[:samples], 250).beats["time_s"] <= samples / 250).all()


@given(st.lists(st.tuples(st.integers(0, 30), st.integers(1, 9), st.sampled_from(RHYTHMS)), max_size=8))
def test_where_episodes_overlap_the_graver_one_stands(drawn):
    joined = without_overlaps(Episode(start, start + length, rhythm) for start, length, rhythm in drawn)
    for second in np.arange(40) + 0.5:
        there = sorted(
            (rhythm for start, length, rhythm in drawn if start < second < start + length), key=RHYTHMS.index
        )
        assert [one.rhythm for one in joined if one.start < second < one.end] == there[:1]


def test_all_its_networks_are_int8_and_fit_in_100_kb():
    model = Model.find("rhythm")
    networks = [model.lite, *model.companions.values()]
    assert len(networks) == 4
    assert all(network.is_int8 for network in networks)
    assert sum(len(network.content) for network in networks) <= 100_000


def test_many_rows_at_once_give_what_one_at_a_time_does():
    for network in Model.find("rhythm").companions.values():
        x = np.random.default_rng(0).normal(size=(300, network.input["shape"][1]))
        np.testing.assert_array_equal(network.predict_many(x), network.predict(x))


@pytest.mark.parametrize(("seconds", "words"), [(10, "clinical strips"), (30, "hand-held"), (600, "Holter records")])
def test_the_scores_quoted_are_for_recordings_of_its_length(seconds, words):
    quoted = {
        one
        for one in ("clinical strips", "hand-held", "Holter records")
        if one in " ".join(Model.find("rhythm").track_record(seconds))
    }
    assert quoted == {words}
