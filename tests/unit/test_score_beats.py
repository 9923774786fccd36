"""`ecgrepro score beats`, against PhysioNet's annotation files, published counts and wfdb's own matching."""

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import precision_recall_fscore_support
from wfdb import processing

from ecgrepro.cli import main
from ecgrepro.data.reference_beats import annotated_beats, reference_beats
from ecgrepro.signals.aami import CLASS_OF

# The counts that the inter-patient literature usually gives for DS2.
PUBLISHED_DS2 = {"N": 44_259, "S": 1837, "V": 3221, "F": 388, "Q": 7}


@pytest.fixture(scope="module")
def ds2():
    beats = reference_beats().query("database == 'mitdb'")
    return beats[["record", "sample"]].assign(predicted=beats["symbol"].map(CLASS_OF))


def score(tmp_path, table, status=0, **options):
    table.to_csv(tmp_path / "mine.csv", index=False, **options)
    assert main(["score", "beats", str(tmp_path / "mine.csv"), "-o", str(tmp_path / "scores.csv")]) == status
    return None if status else pd.read_csv(tmp_path / "scores.csv").set_index(["Test", "Class"]).sort_index()


def test_the_packaged_labels_are_physionets(real_mirror):
    packaged = reference_beats()
    theirs = annotated_beats(real_mirror)
    pd.testing.assert_frame_equal(packaged, theirs[theirs["record"].isin(packaged["record"])].reset_index(drop=True))


def test_scores_at_the_reference_positions_are_scikit_learns_on_the_published_counts(tmp_path, ds2):
    random = np.random.default_rng(0)
    predicted = ds2["predicted"].mask(random.random(len(ds2)) < 0.1, random.choice([*"NSVFQ"], len(ds2)))
    table = score(tmp_path, ds2.assign(predicted=predicted.str.lower())[::-1], sep=";")
    assert table.loc["DS2", "Beats"].to_dict() == PUBLISHED_DS2
    for test, kept in (("DS2", ds2["record"] != ""), ("DS2 without 232", ds2["record"] != "232")):
        expected = precision_recall_fscore_support(ds2["predicted"][kept], predicted[kept])[:3]
        assert np.allclose(table.loc[test, ["PPV", "Sensitivity", "F1"]].T, 100 * np.array(expected), atol=0.01)


def test_missed_and_extra_beats_are_counted_as_wfdb_counts_them(tmp_path, ds2):
    random = np.random.default_rng(0)
    found = ds2.assign(sample=ds2["sample"] + random.integers(0, 20, len(ds2)))[random.random(len(ds2)) > 0.02]
    late = ds2[100::200].assign(sample=lambda rows: rows["sample"] + 90, predicted="V")
    found = pd.concat([found, late]).drop_duplicates(["record", "sample"]).sort_values(["record", "sample"])
    theirs = [
        processing.compare_annotations(
            beats["sample"].to_numpy(), found.query("record == @name")["sample"].to_numpy(), 55
        )
        for name, beats in ds2.groupby("record")
    ]
    table = score(tmp_path, found).loc["DS2"]
    assert table["Missed"].sum() == sum(one.fn for one in theirs)
    assert table["Extra"].sum() == sum(one.fp for one in theirs)
    assert table.loc["V", "PPV"] < 94


def test_svdb_is_scored_from_wfdb_symbols_at_its_own_rate(tmp_path):
    beats = reference_beats().query("database == 'svdb'").rename(columns={"symbol": "predicted"})
    table = score(tmp_path, beats.assign(sample=beats["sample"] + 5))
    assert table.loc["svdb, 49 records", "F1"].tolist() == [100] * 5


@pytest.mark.parametrize(
    ("change", "named"),
    [
        (lambda table: table[table["record"] != "232"], "232"),
        (lambda table: table.assign(sample=table["sample"] * 250 // 360), "360 Hz"),
        (lambda table: table.assign(sample=table["sample"] / 360), "row 2"),
        (lambda table: table.assign(predicted=0), "N, S, V"),
        (lambda table: pd.concat([table, table[:1]]), "repeats"),
    ],
)
def test_a_file_that_would_mislead_is_refused(tmp_path, capsys, ds2, change, named):
    score(tmp_path, change(ds2), status=1)
    assert named in capsys.readouterr().err
