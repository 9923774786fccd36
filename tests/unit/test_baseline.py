"""The nearest neighbour, copies of windows, and a user's copy of the arrhythmia paper's files."""

import numpy as np
import pandas as pd
import pytest
from helpers import plan_of, segments
from sklearn.neighbors import KNeighborsClassifier
from sklearn.preprocessing import StandardScaler

from ecgrepro.core.errors import UserError
from ecgrepro.data.datasets.dataset import Dataset
from ecgrepro.evaluation.duplicates import find_duplicates
from ecgrepro.models import nearest_neighbour
from ecgrepro.specs import Custom
from ecgrepro.studies.arrhythmia.released import read_files


def test_the_baseline_is_scikit_learns_nearest_neighbour_on_45_quantiles():
    rng = np.random.default_rng(0)
    x, y = rng.normal(size=(300, 200)).cumsum(axis=1), rng.integers(3, size=300)
    levels = nearest_neighbour.PERCENTILES
    features = np.hstack([np.percentile(np.diff(x, order), levels, axis=1).T for order in range(3)])
    assert features.shape[1] == 45
    scaled = StandardScaler().fit(features[:200]).transform(features)
    expected = KNeighborsClassifier(1).fit(scaled[:200], y[:200]).predict(scaled[200:])
    ours = nearest_neighbour.on_quantiles((200, 1), 3).fit(x[:200], y[:200])
    np.testing.assert_array_equal(ours.predict(x[200:]), expected)


def test_no_real_beat_passes_for_a_copy_of_another_but_a_rounded_copy_is_found(real_mirror, tmp_path):
    beats = segments(plan_of("arrhythmia", minutes=3).datasets["beat"], real_mirror, tmp_path).x[:]
    assert (find_duplicates(beats[::2], beats[1::2]) == -1).all()
    np.testing.assert_array_equal(find_duplicates(beats, (200 * beats[:500] + 1024).round(1)), np.arange(500))


def released(folder, save=lambda rows, path: np.savetxt(path, rows, delimiter=",")):
    rng = np.random.default_rng(0)
    rows = np.column_stack([rng.normal(size=(50, 360)), np.arange(50) % 5])
    files = str(folder / "train.csv"), str(folder / "test.csv")
    save(rows[:40], files[0])
    save(rows[33:], files[1])
    read_files(Custom(maker="", files=files), {}, folder / "released.npz")
    return Dataset.open(folder / "released.npz").table


def test_the_authors_files_give_their_true_overlap_however_they_were_saved(tmp_path):
    table = released(tmp_path)
    assert table.groupby("split")["has_copy_in_training"].agg(["size", "sum"]).loc["test"].tolist() == [17, 7]
    as_pandas = released(
        tmp_path,
        lambda rows, path: pd.DataFrame(rows).to_csv(path, index=False, encoding="utf-8-sig", lineterminator="\r\n"),
    )
    pd.testing.assert_frame_equal(as_pandas, table)


def test_the_well_known_files_of_187_samples_are_refused(tmp_path):
    with pytest.raises(UserError, match=r"train.csv has 188 columns"):
        released(tmp_path, lambda rows, path: np.savetxt(path, rows[:, -188:], delimiter=","))
