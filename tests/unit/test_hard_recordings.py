"""Kinds of recording on which the default model has cried wolf, or given a false all-clear. Most are mitdb, altered."""

import json

import edfio
import numpy as np
import pandas as pd
import pytest
import wfdb
from scipy import signal as filters

import ecgrepro
from ecgrepro.cli import main
from ecgrepro.data.simulation import heart
from ecgrepro.signals import aami, windows

RATE = 360
FEW_WITH_FIBRILLATION = "a known limit: too few people with atrial fibrillation in a Holter record to learn from"
HEALTHY = heart.simulate_ecg("healthy", RATE, 60, 1, *np.random.default_rng(1).spawn(2))[0][:, 0]
TIME = np.arange(len(HEALTHY)) / RATE


@pytest.fixture
def mitdb(real_mirror):
    def stretch(name, start, end):
        stem = str(real_mirror / "mitdb/1.0.0" / name)
        marks = wfdb.rdann(stem, "atr", start * RATE, end * RATE - 1, shift_samps=True)
        samples = wfdb.rdrecord(stem, start * RATE, end * RATE).p_signal[:, 0]
        return samples - np.median(samples), aami.beats_only(marks.sample / RATE, marks.symbol)[0]

    return stretch


def band_of_noise(low, high, rms, count):
    noise = filters.sosfiltfilt(
        filters.butter(4, (low, high), "bandpass", fs=RATE, output="sos"), np.random.default_rng(0).normal(size=count)
    )
    return rms * noise / noise.std()


def beats_of(result):
    return result.beats.query("label != 'unreadable'")


def seconds_in(result, rhythm):
    own = result.episodes[result.episodes["rhythm"] == rhythm]
    return (own["end_s"] - own["start_s"]).sum()


def share_found(result, times):
    return (aami.match(times, beats_of(result)["time_s"].to_numpy()) >= 0).mean()


def spliced(mitdb, intervals):
    """Record 100's own beats, at other times."""
    samples, beats = mitdb("100", 20, 50)
    times = 0.5 + np.cumsum(intervals) - intervals[0]
    made = np.random.default_rng(0).normal(0, 0.008, round(RATE * (times[-1] + 1)))
    for number, at in enumerate(np.round(RATE * times).astype(int)):
        wave = samples[round(RATE * beats[1 + number % 30]) - 80 :][:230]
        made[at - 80 : at + 150] += wave - np.linspace(wave[0], wave[-1], len(wave))
    return made


# False all-clears


def test_every_long_pause_of_a_sick_sinus_node_is_an_episode(real_mirror, mitdb):
    result, times = ecgrepro.predict(real_mirror / "mitdb/1.0.0/232.hea"), mitdb("232", 0, 1805)[1]
    true = np.diff(times)[np.diff(times) > 3]
    found = result.episodes.query("rhythm in ('pause', 'asystole')").eval("end_s - start_s")
    assert len(found) == pytest.approx(len(true), abs=2)
    assert found.max() == pytest.approx(true.max(), abs=0.1)


@pytest.mark.parametrize(
    ("intervals", "rhythm", "seconds"),
    [
        ([60 / 28] * 30, "bradycardia", 64),
        ([0.3] * 200, "tachycardia", 60),
        ([3.4], "pause", 3.4),
        ([6], "asystole", 6),
    ],
    ids=["slow", "fast", "pause", "asystole"],
)
def test_one_file_a_folder_the_page_python_and_the_monitor_agree(mitdb, tmp_path, capsys, intervals, rhythm, seconds):
    (tmp_path / "in").mkdir()
    np.savez(path := tmp_path / "in/x.npz", ecg=spliced(mitdb, [*[0.8] * 30, *intervals, *[0.8] * 9]), fs=RATE)
    result = ecgrepro.predict(path)
    assert result.episodes["rhythm"].tolist() == [rhythm]
    assert seconds_in(result, rhythm) == pytest.approx(seconds, rel=0.05)
    (finding,) = result.findings

    main(["predict", str(path), "--html", str(tmp_path / "x.html")])
    assert capsys.readouterr().err.startswith(finding)
    assert finding in (tmp_path / "x.html").read_text()
    main(["predict", str(tmp_path / "in"), "-o", str(tmp_path / "all.csv")])
    row = pd.read_csv(tmp_path / "all.csv").iloc[0]
    assert (row["findings"], row["status"]) == (finding, "urgent" if rhythm == "asystole" else "abnormal")
    main(["monitor", str(path), "--speed", "500", "--events", str(tmp_path / "events.jsonl")])
    events = map(json.loads, (tmp_path / "events.jsonl").read_text().splitlines())
    assert [event["label"] for event in events if event["grade"] != "notice"] == [rhythm]


@pytest.mark.parametrize("intervals", [[60 / 42] * 60, [60 / 145] * 200, [2] * 12, [0.3] * 80])
def test_a_rate_within_the_limits_or_a_short_one_is_no_episode(mitdb, intervals):
    result = ecgrepro.predict(spliced(mitdb, [*[0.8] * 30, *intervals, *[0.8] * 30]), RATE)
    assert not {"bradycardia", "tachycardia", "pause"} & set(result.episodes["rhythm"])


def test_a_strip_too_short_for_an_episode_is_not_ok_at_30_a_minute(mitdb):
    assert ecgrepro.predict(spliced(mitdb, [0, *[2] * 9]), RATE).status == "abnormal"


def test_slow_broad_beats_under_hum(mitdb):
    samples, times = mitdb("121", 20, 48)
    slowed = windows.resample(samples, RATE / 1.4, 250)
    result = ecgrepro.predict(slowed + 0.06 * np.sin(2 * np.pi * 50 * np.arange(len(slowed)) / 250), 250)
    assert share_found(result, 1.4 * times) == 1


def test_a_raised_st_segment_is_readable(mitdb):
    samples, times = mitdb("100", 20, 50)
    since = np.arange(len(samples))[:, None] / RATE - times
    raised = 0.6 * (np.tanh((since - 0.03) / 0.012) - np.tanh((since - 0.3) / 0.05)).sum(axis=1) / 2
    assert share_found(ecgrepro.predict(samples + raised, RATE), times) > 0.95


@pytest.mark.xfail(reason=FEW_WITH_FIBRILLATION)
def test_fibrillation_under_muscle_noise(mitdb):
    samples = mitdb("221", 400, 430)[0]
    result = ecgrepro.predict(samples + band_of_noise(15, 100, 0.05, len(samples)), RATE)
    assert seconds_in(result, "atrial_fibrillation") > 15


# False alarms


@pytest.mark.xfail(reason=FEW_WITH_FIBRILLATION)
def test_early_beats_are_not_fibrillation(mitdb):
    assert not seconds_in(ecgrepro.predict(mitdb("220", 408, 438)[0], RATE), "atrial_fibrillation")


def test_tremor_is_not_ventricular(mitdb):
    samples = mitdb("100", 20, 50)[0]
    result = ecgrepro.predict(samples + band_of_noise(3, 7, 0.12, len(samples)), RATE)
    assert result.status != "urgent"


def test_flutter_waves_are_not_ventricular(real_mirror):
    assert ecgrepro.predict(real_mirror / "mitdb/1.0.0/222.hea").status != "urgent"


OTHER_SIGNALS = {
    "hum": 0.3 * np.sin(2 * np.pi * 50 * TIME),
    "walking": np.sin(2 * np.pi * 1.9 * TIME)
    + 0.4 * np.sin(2 * np.pi * 3.8 * TIME + 1)
    + band_of_noise(5, 40, 0.1, len(TIME)),
    "pulse": heart.pulse_wave(np.arange(0, 60, 0.55), TIME, 0.07, 0.3),
    "flat": 0 * TIME,
}


@pytest.mark.parametrize("name", OTHER_SIGNALS)
@pytest.mark.parametrize("model", ["rhythm", "arrhythmia", "heart_failure"])
def test_no_model_diagnoses_what_is_not_an_ecg(name, model):
    result = ecgrepro.predict(OTHER_SIGNALS[name], RATE, units="mV", model=model)
    assert result.status == "unreadable"
    assert (result.beats["label"] == "unreadable").mean() > (0.8 if name == "walking" else 0.99)  # a few steps pass


@pytest.mark.parametrize("kind", ["hum", "rail", "smaller", "jolt"])
def test_a_lead_that_fails_is_not_asystole(mitdb, kind):
    samples = mitdb("100", 20, 80)[0]
    since = TIME[30 * RATE :] - 30
    samples[30 * RATE :] = {
        "hum": 0.2 * np.sin(2 * np.pi * 50 * since),
        "rail": 2.5,
        "smaller": samples[30 * RATE :] / 10,
        "jolt": 8 * np.exp(-since / 0.2),
    }[kind]
    assert set(ecgrepro.predict(samples, RATE, units="mV").episodes["rhythm"]) <= {"noise"}


def test_a_strap_not_yet_worn_and_a_gap_give_no_beats(mitdb):
    samples, times = mitdb("100", 20, 40)
    unworn = np.random.default_rng(0).normal(0, 0.003, 12 * RATE)
    result = ecgrepro.predict(np.concatenate([unworn, np.full(20 * RATE, np.nan), samples]), RATE, units="mV")
    assert set(result.episodes["rhythm"]) == {"noise"}
    assert beats_of(result)["label"].tolist() == ["N"] * len(times)


def fibrillating(samples):
    samples = samples.copy()
    samples[20 * RATE : 40 * RATE] = heart.ventricular_fibrillation(RATE, 20, np.random.default_rng(0))
    return samples


def as_edf(path, **channels):
    signals = [edfio.EdfSignal(values, len(values) / 60, label=name) for name, values in channels.items()]
    edfio.Edf(signals).write(path)
    return path


def test_a_lead_off_channel_makes_its_seconds_unreadable(tmp_path):
    is_off = ((np.arange(60) >= 20) & (np.arange(60) < 40)).astype(float)
    result = ecgrepro.predict(as_edf(tmp_path / "x.edf", ECG1=fibrillating(HEALTHY), LEADOFF=is_off))
    assert result.episodes.to_numpy().tolist() == [[pytest.approx(20, abs=1), pytest.approx(40, abs=1), "noise"]]
    assert set(beats_of(result)["label"]) == {"N"}


@pytest.mark.parametrize(
    "trouble", [fibrillating(HEALTHY), np.where(abs(TIME - 30) < 10, 0, HEALTHY)], ids=["VF", "flat"]
)
def test_another_lead_with_ordinary_beats_stops_an_alarm(tmp_path, trouble):
    assert ecgrepro.predict(as_edf(tmp_path / "a.edf", II=trouble, V1=-HEALTHY)).status != "urgent"
    assert ecgrepro.predict(as_edf(tmp_path / "b.edf", II=trouble, V1=-trouble)).status == "urgent"
    assert ecgrepro.predict(as_edf(tmp_path / "c.edf", II=trouble, PLETH=HEALTHY)).status == "urgent"


@pytest.mark.parametrize("record", ["mitdb/1.0.0/207", "cudb/1.0.0/cu04"])
def test_an_urgent_episode_holds_no_normal_row(real_mirror, record):
    result = ecgrepro.predict(real_mirror / f"{record}.hea")
    urgent = result.episodes.query("rhythm in ('ventricular', 'asystole')")
    assert len(urgent)
    for start, end, _ in urgent.itertuples(index=False):
        assert "N" not in set(result.beats["label"][result.beats["time_s"].between(start, end)])


def test_of_several_leads_the_most_readable_is_taken_and_named(tmp_path):
    noise = np.random.default_rng(0).normal(0, 0.3, len(HEALTHY))
    result = ecgrepro.predict(as_edf(tmp_path / "x.edf", ECG1=noise, ECG2=HEALTHY))
    assert result.status == "ok"
    assert "ECG2" in result.notes[0]


def test_a_clock_that_jumps_by_days_costs_one_row(tmp_path):
    times = TIME + 20 * 86_400 * (TIME >= 30)
    pd.DataFrame({"time [s]": times, "ecg": HEALTHY}).to_csv(tmp_path / "x.csv", index=False)
    result = ecgrepro.predict(tmp_path / "x.csv")
    assert len(result.beats) == pytest.approx(len(ecgrepro.predict(HEALTHY, RATE).beats), abs=3)
    assert result.beats["time_s"].max() == pytest.approx(times[-1], abs=2)
    assert seconds_in(result, "noise") == pytest.approx(20 * 86_400, abs=2)
    result.write_html(tmp_path / "x.html")
    assert (tmp_path / "x.html").stat().st_size < 200_000


def test_a_range_keeps_the_files_times():
    whole, part = (
        ecgrepro.predict(fibrillating(HEALTHY), RATE, **options) for options in ({}, {"start": 10, "end": 50})
    )
    assert part.beats["time_s"].between(10, 50).all()
    assert seconds_in(part, "ventricular") == pytest.approx(seconds_in(whole, "ventricular"), abs=1)
    assert part.episodes["start_s"].iloc[0] == pytest.approx(20, abs=2)
    with pytest.raises(ecgrepro.UserError, match="--start"):
        ecgrepro.predict(HEALTHY, RATE, start=61)
