"""Which records and windows each study gets: against the official lists, the real files and the papers."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import wfdb
import yaml
from helpers import ROOT, fetch, paper, plan_of, segments
from PIL import Image

from ecgrepro.analysis.evidence import excerpts
from ecgrepro.core.errors import UserError
from ecgrepro.core.files import sha256
from ecgrepro.data.catalogue import DATABASES, folder_of
from ecgrepro.data.datasets.dataset import Dataset
from ecgrepro.data.datasets.noisy import add_noise
from ecgrepro.data.physionet import ptbxl
from ecgrepro.data.physionet.download import leading_size
from ecgrepro.data.physionet.headers import Header, choose
from ecgrepro.data.physionet.records import read_leads
from ecgrepro.data.simulation import cohort as simulate
from ecgrepro.data.splits import make_split
from ecgrepro.runner.config import resolve
from ecgrepro.runner.costs import download_bytes
from ecgrepro.runner.dag import Dag, sources_of
from ecgrepro.signals import aami
from ecgrepro.signals.timefrequency import render, through_jpeg
from ecgrepro.signals.windows import zscore
from ecgrepro.specs import Source
from ecgrepro.studies.arrhythmia.plan import BEATS, CLASSES, DS1, DS2


def headers_in(folder, database):
    return [Header.read(path, database, path.stem) for path in sorted(folder.glob("*.hea"))]


@pytest.mark.parametrize("database", ["chfdb", "nsrdb", "svdb", "ltstdb"])
def test_catalogue_counts_the_official_subjects_and_records(official_index, database):
    headers, expected = headers_in(official_index / database, database), DATABASES[database].total
    assert [header.record for header in headers] == sorted((official_index / database / "RECORDS").read_text().split())
    assert (len({header.subject for header in headers}), len(headers)) == (expected.subjects, expected.records)


@pytest.mark.parametrize("database", ["chfdb", "nsrdb", "svdb", "ptbdb"])
def test_catalogue_knows_the_official_checksum_lists(official_index, database):
    assert DATABASES[database].checksum_list == sha256(official_index / database / "SHA256SUMS.txt")


def test_whole_record_gets_its_cohort_from_the_official_releases(official_index):
    for name in ("native", "matched"):
        sources = {source.database: source for source in plan_of("whole_record").datasets[name].sources}
        for database, count in {"nsrdb": 18, "svdb": 74, "ltstdb": 46}.items():
            chosen = choose(headers_in(official_index / database, database), sources[database])
            assert len(chosen) == len({header.subject for header in chosen}) == count


def test_heart_failure_gets_15_subjects_a_class_with_8000_windows_each(official_index):
    for source in plan_of("heart_failure").datasets["windows"].sources:
        chosen = choose(headers_in(official_index / source.database, source.database), source)
        assert len(chosen) == 15
        assert all(header.samples(source) / header.fields.fs > 2 * 8000 for header in chosen)


def test_gabor_spans_give_the_papers_window_counts(official_index):
    published = {database: count for _, database, count in paper("gabor")["table3"]}
    for source in plan_of("gabor").datasets["windows"].sources:
        if source.database in ("chfdb", "fantasia"):
            headers = choose(headers_in(official_index / source.database, source.database), source)
            windows = {header.samples(source) / header.fields.fs // 2 for header in headers}
            assert windows == {published[source.database] / DATABASES[source.database].total.records}


def test_leads_are_chosen_by_name_in_official_headers(official_index):
    def lead(database, record):
        header = Header.read(official_index / database / f"{record}.hea", database, record)
        return header.fields.sig_name[header.channels(Source(database=database))[0]], header.fields.fs

    assert [lead("fantasia", "f1o01"), lead("fantasia", "f2y02")] == [("ECG", 250), ("ECG", 333)]
    assert [lead("ltstdb", "s20011"), lead("ltstdb", "s30661")] == [("ML2", 250), ("II", 250)]


def test_ptb_rules_agree_with_the_official_lists(official_index, real_mirror, tmp_path):
    controls = (official_index / "ptbdb" / "CONTROLS").read_text().split()
    ptb = DATABASES["ptbdb"]
    assert (len({ptb.subject(name, "") for name in controls}), len(controls)) == (52, 80)
    assert len({ptb.subject(name, "") for name in (official_index / "ptbdb" / "RECORDS").read_text().split()}) == 290
    found = fetch([Source(database="ptbdb", label="N", diagnosis="healthy")], real_mirror, tmp_path)["sources"][0]
    present = (real_mirror / "ptbdb" / "1.0.0" / "RECORDS").read_text().split()
    assert {record["record"] for record in found["records"]} == set(controls) & set(present)


def test_laptop_would_download_less_than_two_gigabytes(official_index):
    # Upper bounds on a whole record, for databases whose official headers are not all at hand.
    whole = {"mitdb": 2e6, "ptbdb": 120_012 * 12 * 2, "incartdb": 462_600 * 12 * 2, "stdb": 67 * 60 * 360 * 3}
    whole |= {"ptb-xl": 5000 * 12 * 2, "challenge-2015": 82_500 * 4 * 2}
    dag = Dag(resolve(yaml.safe_load((ROOT / "config.yaml").read_text()) | {"preset": "laptop"}))
    sources = {source for plan in dag.plans.values() for spec in plan.datasets.values() for source in sources_of(spec)}
    total = 0
    for database, diagnosis in {(source.database, source.diagnosis) for source in sources}:
        own = {source for source in sources if (source.database, source.diagnosis) == (database, diagnosis)}
        available = DATABASES[database].group(diagnosis).records
        # Sources rank records alike, so those with the same length limit take nested sets.
        by_limit = {}
        for source in own:
            limit = source.min_samples if database == "ptbdb" else 0
            by_limit[limit] = max(by_limit.get(limit, 0), source.records or available)
        records = min(available, sum(by_limit.values()))
        headers = [] if database in whole else headers_in(official_index / database, database)
        sizes = [leading_size(h, source) or h.leading_bytes(h.fields.sig_len) for h in headers for source in own]
        at_100_hz = database == "ptb-xl" and diagnosis in ptbxl.RHYTHMS
        total += records * whole.get(database, max(sizes, default=0)) / (5 if at_100_hz else 1)
    assert 0.5e9 < total < 2e9
    assert 0.5 * total < download_bytes(sources, whole_files=False) < total


@pytest.fixture(scope="module")
def tutorial(real_mirror, tmp_path_factory):
    return segments(plan_of("scalogram").datasets["windows500"], real_mirror, tmp_path_factory.mktemp("tutorial"))


def test_the_tutorials_cohort_gives_matlabs_images_from_the_raw_files(tutorial, matlab_images):
    table = tutorial.table
    assert (table["label"].value_counts().tolist(), table["subject"].nunique()) == ([300] * 3, 62)
    references = sorted(matlab_images.glob("*.jpg"))
    assert references
    for path in references:
        record, _, wavelet = path.stem.split("-")
        ours = map(through_jpeg, render(tutorial.x[table["record"] == record], wavelet))
        best, next_best, *_ = sorted(
            np.abs(image.astype(float) - np.asarray(Image.open(path))).mean() for image in ours
        )
        assert best < 0.6
        assert next_best > 2, "so the match is of that very window"


def test_the_calibration_pulses_end_where_the_databases_annotated_beats_begin(tutorial, official_index):
    table = tutorial.table.assign(share=dict(excerpts.calibration(tutorial))["calibration_share"])
    assert not (table.query("label != 'NSR'")["share"] > 0.5).any()
    normal = table.query("label == 'NSR'")
    marks = {one: wfdb.rdann(str(official_index / "nsrdb" / one), "atr", sampto=5000) for one in set(normal["record"])}
    times = {record: aami.beats_only(own.sample / 128, own.symbol)[0] for record, own in marks.items()}
    beats = [
        np.histogram(times[one.record], [one.offset_s, one.offset_s + 500 / 128])[0][0] for one in normal.itertuples()
    ]
    normal = normal.assign(beats=beats)
    assert not normal.query("share == 1")["beats"].any()
    assert (normal.query("beats == 0")["share"] >= 0.5).all()
    assert (len(normal.query("beats == 0")), len(normal.query("beats == 0 and share > 0.5"))) == (70, 68)
    assert normal.query("share > 0.5")["beats"].max() <= 1


@pytest.mark.parametrize(
    ("choice", "expected"),
    [
        ({"only": ("114", "102"), "leads": "first"}, {"102": ["V5"], "114": ["V5"]}),
        ({"only": ("114", "102", "100"), "exclude": ("100",), "leads": "second"}, {"102": ["V2"], "114": ["MLII"]}),
        ({"leads": ("V2", "V5")}, {"102": ["V2", "V5"], "114": ["V5"]}),
        ({"leads": ("V5",), "exclude": ("102",)}, {"114": ["V5"]}),
    ],
)
def test_a_source_can_name_or_exclude_records_and_leads(simulated_mirror, tmp_path, choice, expected):
    records = fetch([Source(database="mitdb", **choice)], simulated_mirror, tmp_path)["sources"][0]["records"]
    assert {one["record"]: list(dict(read_leads(tmp_path / "cache", one))) for one in records} == expected


def test_a_named_record_that_cannot_be_used_is_reported(simulated_mirror, tmp_path):
    entry = fetch([Source(database="mitdb", only=("100", "102", "999"))], simulated_mirror, tmp_path)["sources"][0]
    assert ([one["record"] for one in entry["records"]], list(entry["skipped"])) == (
        ["100"],
        ["mitdb/102", "mitdb/999"],
    )


def test_arrhythmias_new_arms_change_only_what_they_are_meant_to(real_mirror, tmp_path):
    plan = plan_of("arrhythmia")
    table = segments(plan.datasets["beat"], real_mirror, tmp_path).table

    def splits(experiment, protocol):
        return [make_split(table, run.fit.split, protocol) for run in plan.runs_of(experiment, protocol)]

    (published,), (first,) = splits("beat", "paper"), splits("validation_first", "paper")
    assert set(first["test"]) == set(published["test"])
    assert set(published["validation"]) & set(published["train"])
    assert not set(first["validation"]) & set(first["train"])
    assert table["label"].iloc[first["validation"]].value_counts().nunique() == 1
    folds = splits("all_patients", "patient")
    assert sorted(np.concatenate([fold["test"] for fold in folds])) == list(range(len(table)))
    assert min(len(set(fold["train"])) for fold in folds) > 0.9 * len(set(published["train"]))


def test_beat_counts_match_the_papers_appendix(real_mirror, tmp_path):
    table = segments(plan_of("arrhythmia").datasets["beat"], real_mirror, tmp_path).table
    assert len(table) == 105_026
    assert table["label"].value_counts().to_dict() == BEATS
    ours = pd.crosstab(table["record"], table["label"])[list(CLASSES)]
    theirs = pd.DataFrame(paper("arrhythmia")["appendix"], index=list(CLASSES)).T
    # The appendix counts 107's paced beats as N.
    theirs.loc["107", ["N", "Q"]] = theirs.loc["107", ["Q", "N"]].to_numpy()
    assert list(ours.index) == list(theirs.index)
    assert (ours - theirs).abs().to_numpy().max() <= 3
    assert set(ours.index) - {*DS1.split(), *DS2.split()} == {"107", "217"}
    assert set(table["lead"]) == {"MLII"}


def test_ptb_xl_gives_each_person_once_and_only_plainly_normal_controls(real_mirror, tmp_path):
    table = segments(plan_of("gabor").datasets["outside"], real_mirror, tmp_path).table
    official = pd.read_csv(real_mirror / "ptb-xl/1.0.3/ptbxl_database.csv", index_col="filename_hr")
    codes = official["scp_codes"][table["record"]].groupby(table["label"].to_numpy())
    assert codes.get_group("healthy").str.contains("'NORM'").all()
    assert not codes.get_group("healthy").str.contains("MI'|INJ|'LVH|BBB").any()
    assert codes.get_group("MI").str.contains("MI'|INJ").all()
    people = table.drop_duplicates("record").assign(person=lambda own: official["patient_id"][own["record"]].to_numpy())
    assert people["subject"].nunique() == people["person"].nunique() > 300
    assert set(table["lead"]) == {"II"}


def test_heart_failure_prefers_subjects_with_enough_data(real_mirror, tmp_path):
    table = segments(plan_of("heart_failure", subjects=9, windows=400).datasets["windows"], real_mirror, tmp_path).table
    assert table["subject"].value_counts().min() > 350


def test_real_calibration_pulses_are_left_out_and_real_beats_are_not(real_mirror, tmp_path):
    table = segments(plan_of("heart_failure", subjects=18, minutes=1).datasets["windows"], real_mirror, tmp_path).table
    first = table[table["database"] == "nsrdb"].groupby("record")["offset_s"].min()
    assert set(first.index[first > 0]) == {"19088", "19090", "19093", "19140", "19830"}
    assert first[first > 0].between(23, 40).all()


def test_simulated_cohort_is_seeded_and_valid_wfdb(simulated_mirror, tmp_path):
    for database, records in simulate.cohort().items():
        record, folder = records[-1], simulated_mirror / folder_of(database)
        for archive in folder.glob("*.zip"):
            shutil.unpack_archive(archive, folder := tmp_path / "unpacked")
        read = wfdb.rdrecord(str(folder / record.name), physical=False)
        assert [value % 65536 for value in read.checksum] == read.calc_checksum()
        name = Path(record.name).with_name(read.file_name[0])
        for seed in (0, 1):
            simulate.write_record(tmp_path, database, record, seed)
            same = (tmp_path / name).read_bytes() == (folder / name).read_bytes()
            assert same == (seed == 0)


def test_planted_faults_are_counted_and_no_window_touches_them(simulated_mirror, tmp_path):
    dataset = segments(plan_of("heart_failure").datasets["windows"], simulated_mirror, tmp_path)
    healthy, ill = (part["seconds_left_out"] for part in dataset.meta["coverage"])
    assert (healthy["flat"], ill["missing"], ill["saturated"]) == (6, 6, 6)
    assert 12 <= healthy["calibration"] <= 15
    faulty = dataset.table.query("record in ('16273', 'chf02', 'chf04')")
    assert not faulty["offset_s"].between(48, 56, inclusive="neither").any()
    assert np.isfinite(dataset.x).all()
    assert dataset.meta["simulated"]


def test_a_window_is_where_its_row_says(simulated_mirror, tmp_path):
    dataset = segments(plan_of("arrhythmia").datasets["beat"], simulated_mirror, tmp_path)
    row = dataset.table.query("record == '114'").iloc[7]
    start = round(row["offset_s"] * 360)
    raw = wfdb.rdrecord(str(simulated_mirror / "mitdb/1.0.0/114"), channel_names=["MLII"]).p_signal[
        start : start + 360, 0
    ]
    np.testing.assert_allclose(dataset.x[row.name], raw - np.median(raw), atol=1e-5)
    assert "102" not in set(dataset.table["record"])
    assert dataset.table.query("record in ('201', '202')")["subject"].nunique() == 1


def test_gabor_reads_four_classes_with_incart_patients_grouped(simulated_mirror, tmp_path):
    dataset = segments(plan_of("gabor").datasets["windows"], simulated_mirror, tmp_path)
    assert dataset.classes == ["N", "MI", "CAD", "CHF"]
    incart = dataset.table.query("database == 'incartdb'").groupby("record")["subject"].first()
    assert "I03" not in incart
    assert incart["I01"] == incart["I02"] != incart["I20"]
    assert set(dataset.table["lead"]) == {"ii", "II", "ECG", "ECG1"}
    assert not list((tmp_path / "cache").rglob("*.xyz"))


def test_one_class_alone_stops_with_a_message(simulated_mirror, tmp_path):
    shutil.copytree(simulated_mirror / "nsrdb", tmp_path / "mirror" / "nsrdb")
    with pytest.raises(UserError, match=r"needs two of the classes.*chfdb"):
        segments(plan_of("heart_failure").datasets["windows"], tmp_path / "mirror", tmp_path)
    assert not (tmp_path / "segments.npz").exists()


def test_recorded_noise_comes_from_the_noise_records(simulated_mirror, tmp_path):
    plan = plan_of("arrhythmia", recorded_noise=True, minutes=0.5)
    clean, spec = segments(plan.datasets["beat"], simulated_mirror, tmp_path), plan.datasets["noise100"]
    fetch(sources_of(spec), simulated_mirror, tmp_path)
    add_noise(spec, clean.path, tmp_path / "manifest.json", tmp_path / "noisy.npz")
    noisy = Dataset.open(tmp_path / "noisy.npz")
    row = np.flatnonzero(noisy.table["noise"] == "muscle")[0]
    record = wfdb.rdrecord(str(simulated_mirror / "nstdb/1.0.0/ma")).p_signal[:, 0]
    stretches = zscore(np.lib.stride_tricks.sliding_window_view(record, 360))
    assert (stretches @ zscore(noisy.x[row] - clean.x[row])).max() / 360 > 0.9999
