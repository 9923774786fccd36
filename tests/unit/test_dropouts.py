"""Missing, flat and saturated stretches, of any length and position, through every segmenter and detector.

A study would skip a record that crashed, so these call the code beneath that, or check that nothing was skipped.
"""

from dataclasses import replace
from functools import cache
from pkgutil import resolve_name

import numpy as np
import pytest
import wfdb
from helpers import fetch, plan_of
from hypothesis import example, given, settings
from hypothesis import strategies as st

import ecgrepro
from ecgrepro import studies
from ecgrepro.data.datasets import segment
from ecgrepro.data.datasets.collect import Lead
from ecgrepro.data.datasets.dataset import Dataset
from ecgrepro.data.simulation import cohort, heart
from ecgrepro.inference import reference
from ecgrepro.inference.litert import LiteModel
from ecgrepro.inference.model import SHIPPED
from ecgrepro.inference.rhythm.beat_tracker import features_of_beats
from ecgrepro.inference.rhythm.labeller import Networks
from ecgrepro.models.rhythm import beat_datasets, bedside_labels, datasets
from ecgrepro.models.rhythm.annotated import AnnotatedLead
from ecgrepro.models.rhythm.in_use import EndToEndTest
from ecgrepro.signals import aami, quality
from ecgrepro.signals.beats import BeatStream, beat_times
from ecgrepro.specs import Segments

SECONDS = 40
LEVELS = {"missing": np.nan, "flat": 0.0, "saturated": 5.115}
# Starts before zero and ends beyond the record make stretches that touch its ends, or cover all of it.
STARTS = st.one_of(st.just(0), st.floats(-5, SECONDS), st.integers(0, 20 * SECONDS).map(lambda step: step / 20))
LENGTHS = st.one_of(
    st.floats(0, 0.2), st.floats(0, SECONDS + 5), st.integers(1, 20 * SECONDS).map(lambda step: step / 20)
)
DROPOUTS = st.lists(st.tuples(st.sampled_from(list(LEVELS)), STARTS, LENGTHS), min_size=1, max_size=3)
RATES = st.sampled_from([128, 250, 257, 360, 1000])
KNOWN_CRASHES = (2.9, 2.95, 3.0, 4.95)  # seconds missing from the start


@cache
def clean(rate):
    signal, beats = heart.simulate_ecg("arrhythmia", rate, SECONDS, 1, *np.random.default_rng(rate).spawn(2))
    times, symbols = zip(*beats, strict=True)
    return signal[:, 0].astype(np.float32), aami.beats_only(np.array(times), list(symbols))


def with_dropouts(rate, dropouts):
    signal = clean(rate)[0].copy()
    time = np.arange(len(signal)) / rate
    for kind, start, length in dropouts:
        signal[(time >= start) & (time < start + length)] = LEVELS[kind]
    return signal


def every_segmenter():
    """Each distinct way in which any study cuts windows, at a length that fits the test's recording."""
    plans = [plan_of(study) for study in studies.names()]
    specs = [spec for plan in plans for spec in plan.datasets.values() if isinstance(spec, Segments)]
    shared = {"sources": (), "classes": ("ill", *"NSVFQ"), "symbols": {}, "per_signal": None}
    found = {}
    for spec in specs:
        name = f"{spec.rate}-{spec.prepare}-{spec.interpolation}-{spec.placing}-{spec.quality_test}"
        found[name] = spec.model_copy(update=shared | {"length": min(spec.length, 2000)})
    return found


SEGMENTERS = every_segmenter()


@pytest.mark.parametrize("name", SEGMENTERS)
@given(rate=RATES, dropouts=DROPOUTS, has_annotations=st.booleans())
@example(rate=360, dropouts=[("flat", 0, SECONDS - 0.02)], has_annotations=False)
def test_every_segmenter_gives_finite_windows_and_none_on_a_missing_sample(name, rate, dropouts, has_annotations):
    spec, signal = SEGMENTERS[name], with_dropouts(rate, dropouts)
    lead = Lead("db", "db/1", "1", "II", signal, rate, *((None, clean(rate)[1]) if has_annotations else ("ill",)))
    faults = quality.faults_by_second(signal, rate)
    if not spec.quality_test:
        faults[faults != quality.FAULTS.index("missing")] = quality.GOOD
    x, rows, _ = segment._cut(spec, lead, faults)
    assert len(x) == len(rows)
    assert np.isfinite(x).all()
    for start, own_rate in zip(rows["offset_s"], rows["rate"], strict=True):
        # Less a hundredth of a second at each end, since a window's edges fall between the record's samples.
        span = signal[round((start + 0.01) * rate) : round((start + spec.length / own_rate - 0.01) * rate)]
        assert np.isfinite(span).all()
        assert np.ptp(span) > 0 or not spec.quality_test or len(span) < 2 * rate


def share_found(times, rate, after):
    wanted = clean(rate)[1][0]
    wanted = wanted[(wanted > after) & (wanted < SECONDS - 1)]
    return np.mean(aami.match(wanted, times) >= 0)


@pytest.mark.parametrize("seconds", KNOWN_CRASHES)
def test_beats_are_found_after_a_gap_that_ends_with_a_block(seconds):
    times, _ = BeatStream(360).push(with_dropouts(360, [("missing", 0, seconds)]), last=True)
    assert times.min() > seconds - 0.1
    assert share_found(times, 360, after=seconds + 1) > 0.95


def test_the_official_record_with_half_a_minute_missing_gives_its_beats(field_cases):
    record = wfdb.rdrecord(str(field_cases / "long-gap-then-beats/v433l"), sampfrom=240 * 250, sampto=300 * 250)
    times, _ = BeatStream(250).push(record.p_signal[:, 0], last=True)
    assert len(times) == pytest.approx(53, abs=4)


@settings(max_examples=150)
@given(rate=RATES, dropouts=DROPOUTS, pieces=st.integers(1, 30))
def test_the_plain_detector_gives_the_same_finite_beats_however_the_signal_arrives(rate, dropouts, pieces):
    signal = with_dropouts(rate, dropouts)
    times, features = BeatStream(rate).push(signal, last=True)
    assert np.isfinite(features).all()
    assert (np.diff(times) > 0).all()
    np.testing.assert_array_equal(beat_times(signal, rate), times)
    assert np.isfinite(features_of_beats(signal, rate, times)).all()
    stream = BeatStream(rate)
    parts = [stream.push(part, last=at == pieces - 1)[0] for at, part in enumerate(np.array_split(signal, pieces))]
    np.testing.assert_allclose(np.concatenate(parts), times)


@pytest.mark.parametrize("model", ["rhythm", "arrhythmia", "heart_failure"])
@given(rate=RATES, dropouts=DROPOUTS)
def test_every_shipped_model_answers_and_finds_no_beat_inside_a_gap(model, rate, dropouts):
    signal = with_dropouts(rate, dropouts)
    rows = ecgrepro.predict(signal, rate, units="mV", model=model).beats
    answered = rows[rows["label"] != "unreadable"]
    assert np.isfinite(answered.filter(like="p_")).all(axis=None)
    for time in answered.get("time_s", []):
        assert np.isfinite(signal[max(0, round((time - 0.2) * rate)) : round((time + 0.2) * rate)]).any()


@pytest.fixture(scope="module")
def networks():
    return Networks(
        *(LiteModel.load(SHIPPED / f"rhythm/{name}.tflite") for name in ("detector", "state", "atrial", "int8"))
    )


KINDS_OF_RECORD = [
    ("mitdb", None),
    ("cudb", None),
    ("challenge-2017", "normal"),
    ("challenge-2017", "noisy"),
    (bedside_labels.BEDSIDE, bedside_labels.FALSE_ALARM),
    (bedside_labels.BEDSIDE, bedside_labels.TRUE_ASYSTOLE),
]


@pytest.mark.parametrize(("database", "label"), KINDS_OF_RECORD)
@settings(max_examples=25)
@given(rate=RATES, dropouts=DROPOUTS, seed=st.integers(0, 1000))
@example(rate=250, dropouts=[("missing", 0, 30.95)], seed=0)
@example(rate=250, dropouts=[("missing", 0, SECONDS)], seed=0)
def test_the_rhythm_and_beats_studies_get_finite_samples(networks, database, label, rate, dropouts, seed):
    signal, rng = with_dropouts(rate, dropouts), np.random.default_rng(seed)
    beats = clean(rate)[1] if database == "mitdb" else None
    rhythms = np.zeros(1), np.array([reference.PLAIN])
    lead = AnnotatedLead(database, "db/1", "1", "II", signal, rate, label, beats, fold=0, rhythms=rhythms)
    noise = [rng.normal(size=60 * 360)] * 6
    for takes, rows_of in (
        (datasets.detector_copies, datasets.detector_rows),
        (datasets.state_copies, datasets.state_rows),
        (datasets.beat_copies, datasets.BeatRows(networks.detector, networks.state)),
    ):
        for take in takes(lead, 0.4 if label == "noisy" else 1, noise, rng):
            x, times, labels = rows_of(take)
            assert len(x) == len(times) == len(labels)
            assert np.isfinite(x).all()
    x, rows = beat_datasets._detected(replace(lead, label=label or "N"), quality.faults_by_second(signal, rate))
    assert len(x) == len(rows)
    assert np.isfinite(x).all()
    assert (EndToEndTest(networks, list("NSVFQ"), times_onsets=True)(lead)["case"] == "second").sum() == SECONDS


def test_the_simulated_cohort_has_dropouts_and_loses_no_record_to_them(simulated_mirror, tmp_path):
    for name, dropouts in cohort.DROPOUTS.items():
        database, record = name.split("/", 1)
        if database != "challenge-2017":  # which is in an archive
            read = wfdb.rdrecord(str(simulated_mirror / cohort.folder_of(database) / record))
            for kind, start, end in dropouts:
                stretch = read.p_signal[round(start * read.fs) + 1 : round(end * read.fs) - 1]
                assert np.isnan(stretch).all() if kind == "missing" else not np.ptp(stretch, axis=0).any()
    spec = plan_of("rhythm", takes=0.1).datasets["seconds"]
    fetch(spec.sources, simulated_mirror, tmp_path)
    resolve_name(spec.maker)(spec, {"manifest": tmp_path / "manifest.json"}, tmp_path / "seconds.npz")
    assert not any(part["skipped"] for part in Dataset.open(tmp_path / "seconds.npz").meta["coverage"])
