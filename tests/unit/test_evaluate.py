"""`ecgrepro evaluate`, and the annotations that `predict` writes."""

import shutil

import numpy as np
import pandas as pd
import pytest
import wfdb
from wfdb import processing

from ecgrepro.cli import main
from ecgrepro.inference import reference, scoring
from ecgrepro.inference.rhythm.episodes import Episode
from ecgrepro.signals import aami

ORDINARY = np.zeros(1), np.array([reference.PLAIN])


def evaluate(tmp_path, *arguments, status=0):
    assert main(["evaluate", *map(str, arguments), "-o", str(tmp_path / "scores.csv")]) == status
    return pd.read_csv(tmp_path / "scores.csv").fillna({"trained_on": ""}).set_index(["record", "measure"])


def test_beats_are_counted_as_wfdb_counts_them_and_training_records_are_named(real_mirror, tmp_path):
    records = [real_mirror / "mitdb/1.0.0" / name for name in ("105", "202")]
    table = evaluate(tmp_path, *records)
    main(["predict", *map(str, records), "--annotations", str(tmp_path)])
    for record in records:
        marks = [wfdb.rdann(str(record), "atr"), wfdb.rdann(str(tmp_path / record.name), "pred")]
        theirs = processing.compare_annotations(*(aami.beats_only(one.sample, one.symbol)[0] for one in marks), 55)
        ours = table.loc[str(record), "beats"]
        assert ours["sensitivity"] == pytest.approx(100 * theirs.sensitivity, abs=0.05)
        assert ours["positive_predictivity"] == pytest.approx(100 * theirs.positive_predictivity, abs=0.05)
    assert [table.loc[(str(record), "beats"), "trained_on"] for record in records] == ["", "mitdb/201"]
    assert table.loc[("all not trained on", "V beats"), "there"] == 41  # by the database's directory
    assert table.loc[("all", "V beats"), "there"] == 41 + 19


def test_fusion_and_unknown_beats_called_v_count_neither_way():
    times = np.arange(6.0)
    pairs = scoring.pair_beats(
        (times + np.array([0, 0, 0, 0, 0, 0.4]), np.array([*"VVVVNV"])), (times, np.array([*"VFQNVV"])), ORDINARY
    )
    assert scoring.count_beat_matches(pairs)["V beats"] == (3, 1, 3, 1)
    assert scoring.count_beat_matches(pairs)["beats"] == (6, 5, 6, 5)


def test_episodes_count_by_overlap_and_flutter_excuses_fibrillation():
    names = [reference.PLAIN, reference.ATRIAL, reference.PLAIN, reference.FLUTTER, reference.ATRIAL]
    rhythms = np.array([0, 10, 30, 60, 80.0]), np.array(names)
    found = [Episode(*span, "atrial_fibrillation") for span in ((5, 20), (40, 44), (62, 70))]
    true = scoring.true_episodes(np.zeros(0), rhythms, 100)
    tallies = scoring.count_episode_matches(found, true, rhythms, 100, ["atrial_fibrillation"])
    assert tallies == {"atrial fibrillation episodes": (2, 1, 2, 1), "atrial fibrillation seconds": (40, 10, 19, 10)}


def test_a_record_that_cannot_be_scored_stops_no_other(simulated_mirror, tmp_path, capsys):
    for path in (simulated_mirror / "cudb/1.0.0").glob("cu0[12].*"):
        shutil.copy(path, tmp_path)
    (tmp_path / "cu02.dat").unlink()
    table = evaluate(tmp_path, tmp_path, status=1)
    assert table.loc[("all", "ventricular episodes"), ["there", "found"]].tolist() == [1, 1]
    assert "cu02.dat" in capsys.readouterr().err


def test_annotations_mark_rhythms_and_noise(simulated_mirror, tmp_path):
    samples = wfdb.rdrecord(str(simulated_mirror / "cudb/1.0.0/cu01")).p_signal[:, 0]
    samples[2500:3500] = np.nan
    np.savez(tmp_path / "x.npz", ecg=samples, fs=250)
    main(["predict", str(tmp_path / "x.npz"), "--annotations", str(tmp_path / "x.pred")])
    rhythms = reference.rhythms_of(wfdb.rdann(str(tmp_path / "x"), "pred"), 250)
    expected = [reference.PLAIN, reference.UNSURE, reference.PLAIN, reference.TACHYCARDIA, reference.PLAIN]
    assert reference.rhythm_at(rhythms, np.array([5, 12, 20, 40, 59])).tolist() == expected


def copy_of(record, folder, **replaced):
    """Copy a record, with some of its beat symbols replaced."""
    for path in record.parent.glob(f"{record.name}.*"):
        shutil.copy(path, folder)
    marks = wfdb.rdann(str(record), "atr")
    symbols = [replaced.get(symbol, symbol) for symbol in marks.symbol]
    wfdb.wrann(record.name, "atr", marks.sample, symbols, aux_note=marks.aux_note, write_dir=str(folder))
    return folder / record.name


def test_beat_symbols_have_the_classes_that_bxb_gives_them(real_mirror, tmp_path):
    record = real_mirror / "mitdb/1.0.0/119"
    table = evaluate(tmp_path, record, copy_of(record, tmp_path, V="r", N="B")).drop(columns="trained_on")
    pd.testing.assert_frame_equal(table.loc[str(record)], table.loc[str(tmp_path / "119")])
    assert "".join(aami.beats_only(np.arange(6), [*"nej?|x"], aami.BXB_CLASS_OF)[1]) == "SSSQ"


@pytest.mark.parametrize(
    ("symbols", "subtypes", "unreadable"),
    [("N~~N", [0, 0x33, 0x11, 0], [20, 30]), ("N~~N", [0, 0x11, 0, 0], []), ("N~NN", [0, -1, 0, 0], [10.15, 29.85])],
)
def test_unreadable_stretches_are_those_of_bxb(symbols, subtypes, unreadable):
    marks = wfdb.Annotation("x", "atr", np.array([10, 20, 30, 40]), [*symbols], np.array(subtypes), aux_note=[""] * 4)
    times, names = reference.rhythms_of(marks, 1)
    assert times[1:].tolist() == pytest.approx(unreadable)
    assert names[1:2].tolist() == [reference.UNSURE] * bool(unreadable)


def test_a_cut_file_is_reported_a_record_counts_once_and_nothing_to_score_is_an_error(
    simulated_mirror, tmp_path, capsys
):
    record = copy_of(simulated_mirror / "mitdb/1.0.0/100", tmp_path)
    data = record.with_suffix(".dat")
    data.write_bytes(data.read_bytes()[: data.stat().st_size // 6 * 3])
    table = evaluate(tmp_path, record, tmp_path / ".." / tmp_path.name / "100.hea")
    assert len(table.xs("beats", level="measure").drop(["all", "all not trained on"], errors="ignore")) == 1
    assert "WARNING" in capsys.readouterr().err
    (tmp_path / "RECORDS").write_text("\n")
    assert main(["evaluate", str(tmp_path / "RECORDS")]) == 1
    assert main(["evaluate", str(record), "--skip", "9:00:00"]) == 1
