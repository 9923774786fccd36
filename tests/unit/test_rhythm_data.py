"""What the default model learns from: its databases, its division of people, and its varied takes."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import fetch, plan_of
from hypothesis import given
from hypothesis import strategies as st

from ecgrepro.data.datasets.dataset import Dataset
from ecgrepro.inference import reference
from ecgrepro.inference.rhythm.beat_tracker import features_of_beats
from ecgrepro.models.rhythm import annotated as truth
from ecgrepro.models.rhythm import bedside_labels, datasets
from ecgrepro.models.rhythm.annotated import read_annotated
from ecgrepro.models.rhythm.augmentation import augment
from ecgrepro.specs import Source
from ecgrepro.studies.rhythm.cohort import HALVES, sources


def leads_of(found):
    return [lead for source in found for leads in source.leads.values() for lead in leads]


@pytest.fixture(scope="module")
def leads(simulated_mirror, tmp_path_factory):
    folder = tmp_path_factory.mktemp("rhythm")
    fetch(sources(0), simulated_mirror, folder)
    found, noise = read_annotated(folder / "manifest.json")
    return leads_of(found), noise


def test_each_person_is_in_one_fold_and_each_fold_has_each_kind(leads):
    assert len({(lead.subject, lead.fold) for lead in leads[0]}) == len({lead.subject for lead in leads[0]})
    for database, label in (("svdb", None), ("cudb", None), ("vfdb", None), ("challenge-2017", "fibrillation")):
        assert {lead.fold for lead in leads[0] if (lead.database, lead.label) == (database, label)} == set(range(5))
    assert len({lead.fold for lead in leads[0] if lead.record in truth.PACED_RECORDS}) == 3


def test_each_database_is_left_out_of_one_model_which_never_reads_its_people(leads, simulated_mirror, tmp_path):
    plan = plan_of("rhythm", takes=0.1)
    fetch(sources(0), simulated_mirror, tmp_path)
    met = []
    for half in HALVES:
        datasets.seconds(
            plan.datasets[f"seconds_without_{half}"], {"manifest": tmp_path / "manifest.json"}, tmp_path / half
        )
        met.append(set(Dataset.open(tmp_path / half).table["database"]))
    assert not met[0] & met[1]
    assert met[0] | met[1] == {lead.database for lead in leads[0]}


def test_a_bedside_record_gives_one_ecg_and_one_other_signal(leads):
    own = [(lead.name, lead.label) for lead in leads[0] if lead.record == "a101s"]
    assert own == [("II", bedside_labels.TRUE_ASYSTOLE), ("ABP", bedside_labels.NOT_ECG)]


def test_real_rhythm_marks_and_labels(real_mirror, tmp_path):
    wanted = [Source(database=name, optional=True) for name in ("cudb", "vfdb", "svdb")]
    wanted.append(Source(database="challenge-2017", diagnosis="noisy", label="noisy"))
    manifest = fetch(wanted, real_mirror, tmp_path)
    listed = (real_mirror / "challenge-2017/1.0.0/REFERENCE-v3.csv").read_text().split()
    assert [one["record"][-6:] for one in manifest["sources"][3]["records"]] == [
        line[:6] for line in listed if line[-1] == "~"
    ]
    assert len(manifest["sources"][2]["records"]) == len(list((real_mirror / "svdb/1.0.0").glob("*.atr")))
    found = {lead.record: lead for lead in leads_of(read_annotated(tmp_path / "manifest.json")[0][:2])}
    assert found["cu01"].rhythm_at(np.array([200, 220, 500])).tolist() == [
        reference.PLAIN,
        *[reference.FIBRILLATION] * 2,
    ]
    assert found["427"].rhythm_at(np.array([600, 700, 1600])).tolist() == [
        reference.PLAIN,
        reference.TACHYCARDIA,
        reference.ASYSTOLE,
    ]


@given(seed=st.integers(0, 10**6))
def test_a_takes_labels_stay_on_its_beats(leads, seed):
    rng, (found, noise) = np.random.default_rng(seed), leads
    lead = next(lead for lead in found if lead.record == "800")
    take = augment(replace(lead, other_lead=None), rng.uniform(0, 20), 30, noise, rng)
    own, before = take.lead, lead.signal.copy()
    times = own.beats[0][(own.beats[0] > 0.2) & (own.beats[0] < own.seconds - 0.2)]
    slopes = np.abs(np.diff(own.signal))
    near = slopes[np.round(times * own.rate).astype(int)[:, None] + np.arange(-5, 5) * int(1 + own.rate // 200)]
    if take.noise_level.max() < 0.3:
        assert np.nanmedian(near.max(axis=1)) > np.nanquantile(slopes, 0.85)
    assert (np.diff(own.beats[0]) > 0).all()
    np.testing.assert_array_equal(lead.signal, before)


def test_features_ignore_gain_polarity_and_all_beyond_three_seconds_ahead(leads):
    lead = next(lead for lead in leads[0] if lead.record == "100")
    signal, times = lead.signal.astype(float), lead.beats[0]
    whole = features_of_beats(signal, lead.rate, times)
    np.testing.assert_allclose(features_of_beats(7 - 1e4 * signal, lead.rate, times), whole, atol=0.02)
    early = features_of_beats(signal[: 60 * lead.rate], lead.rate, times[times < 59])
    np.testing.assert_allclose(early[: (times < 56).sum()], whole[times < 56], atol=1e-4)
