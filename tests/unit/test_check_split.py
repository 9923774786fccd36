import re

import numpy as np
import pandas as pd
import pytest
import wfdb
from scipy import signal
from sklearn.neighbors import KNeighborsClassifier

import ecgrepro
from ecgrepro.cli import main


@pytest.fixture
def cohort():
    """Twelve people with a shape of their own, and labels that have nothing to do with it."""
    random = np.random.default_rng(0)
    person = np.repeat(np.arange(12), 10)
    windows = random.normal(size=(12, 60))[person] + random.normal(0, 0.3, (120, 60))
    table = pd.DataFrame({"Subject": [f"P{at}" for at in person], "label": person % 2})
    return table.assign(Part=np.where(person < 8, "Train", "Test")), windows


def check(tmp_path, capsys, table, windows=None):
    table.to_csv(tmp_path / "split.csv", index=False, sep=";", encoding="utf-8-sig")
    arguments = ["check-split", str(tmp_path / "split.csv")]
    if windows is not None:
        np.save(tmp_path / "windows.npy", windows)
        arguments += ["--windows", str(tmp_path / "windows.npy")]
    try:
        status = main(arguments)
    except SystemExit as stop:
        status = stop.code
    return status, "".join(capsys.readouterr())


def test_a_split_by_person_passes(tmp_path, capsys, cohort):
    assert check(tmp_path, capsys, *cohort)[0] == 0


def test_a_person_on_both_sides_is_named(tmp_path, capsys, cohort):
    cohort[0].loc[35, "Part"] = "Test"
    status, output = check(tmp_path, capsys, cohort[0])
    assert status == 3
    assert re.findall(r"P\d+", output) == ["P3"]


def test_a_copy_is_found_under_another_name_and_gain(tmp_path, capsys, cohort):
    table, windows = cohort
    windows[100] = 2 * windows[7] + 5
    status, output = check(tmp_path, capsys, table, windows)
    assert status == 3
    assert "100 = 7" in output


def test_the_neighbour_scores_by_knowing_the_person(tmp_path, capsys, cohort):
    table, windows = cohort
    is_test = np.arange(120) % 5 == 0
    output = check(tmp_path, capsys, table.assign(Part=np.where(is_test, "test", "train")), windows)[1]
    on_split, strangers = map(float, re.findall(r"accuracy ([\d.]+)%", output.split("by samples")[1]))
    reference = KNeighborsClassifier(1).fit(windows[~is_test], table["label"][~is_test])
    assert on_split == 100 * reference.score(windows[is_test], table["label"][is_test]) == 100
    assert strangers < 80


def test_windows_that_do_not_fit_the_table_are_refused(tmp_path, capsys, cohort):
    status, output = check(tmp_path, capsys, cohort[0], cohort[1][1:])
    assert status == 1
    assert "(119, 60)" in output


def passes(subjects, **columns):
    return ecgrepro.check_split(pd.DataFrame({"subject": subjects, **columns})).passes


@pytest.mark.parametrize(
    "spellings",
    [
        ("1", "1.0"),
        ("007", "7"),
        ("tensor(1)", "1"),
        ("100.dat", "100"),
        ("Jos\u00e9", "Jose\u0301"),
        ("P-01", "p1"),
        ("123456789012", "1.23457E+11"),
    ],
)
def test_two_spellings_that_may_be_one_patient_do_not_pass(spellings):
    assert not passes(spellings, part=["train", "test"])


def test_ids_that_only_look_alike_pass():
    assert passes(["1-11", "11-1", "1.1", "11", "111"], part=["train", "test", "val", "val", "test"])


def test_parts_and_folds_are_understood_by_their_usual_names():
    assert not passes(["a", "b", "b"], split=["Training", "val", "holdout"])
    assert passes(["a", "a", "b"], split=["val", "Validation", "train"])
    assert not passes(["a", "b", "a"], fold=[0, 1, 2])
    assert passes(["a", "a", "b"], fold=["1", "1.0", "2"])
    listed = {"fold": [0, 0, 0, 1, 1, 1], "split": ["test", "train", "train", "train", "test", "train"]}
    assert passes([*"abcabc"], **listed)
    assert not passes([*"abcabca"], fold=[*listed["fold"], 0], split=[*listed["split"], "train"])
    assert not passes([*"aab"], fold=[-1, 0, 1])
    assert passes([*"abbac"], part=["train", "val", "train", "val", "test"], fold=[0, 0, 1, 1, None])
    assert not passes([*"abbaa"], part=["train", "val", "train", "val", "test"], fold=[0, 0, 1, 1, None])
    with pytest.raises(ecgrepro.UserError, match="disagree"):
        passes([1, 2], patient_id=[7, 7], part=["train", "test"])
    assert not passes([*"aab"], fold1=["train", "train", "test"], fold2=["train", "test", "train"])


CHANGES = {
    **{f"shifted by {n}": lambda lead, at, n=n: lead[at + n : at + n + 720] for n in (1, 36, 360, 500)},
    "inverted and rescaled": lambda lead, at: 3 - 200 * lead[at : at + 720],
    "rounded": lambda lead, at: lead[at : at + 720].round(2),
    "resampled": lambda lead, at: signal.resample(signal.resample(lead[at : at + 720], 500), 720),
    "noisy": lambda lead, at: (x := lead[at : at + 720]) + np.random.default_rng(at).normal(0, 0.02 * x.std(), 720),
}


@pytest.mark.parametrize("change", CHANGES)
def test_altered_copies_of_real_windows_are_found_and_other_peoples_beats_are_not(real_mirror, change):
    names = ("100", "101", "103", "112", "115", "122")
    leads = [wfdb.rdrecord(real_mirror / "mitdb/1.0.0" / name, sampto=72_000).p_signal[:, 0] for name in names]
    honest = np.reshape(leads, (600, 720))
    honest[[0, 599]] = 0
    copies = [CHANGES[change](leads[0], at) for at in range(1440, 70_000, 1440)]
    table = pd.DataFrame({"subject": [*np.repeat(names, 100), *["copy"] * len(copies)]})
    table["part"] = np.where(table.index < 300, "train", "test")
    found = ecgrepro.check_split(table, np.vstack([honest, copies]), neighbours=False).copies["row"]
    assert found.min() >= 600
    assert len(found) >= 0.95 * len(copies)


@pytest.mark.parametrize("axes", [(0, 1, 2), (0, 2, 1)])
def test_a_copy_in_one_of_several_leads_is_found_in_either_layout(axes):
    windows = np.random.default_rng(0).normal(size=(20, 2, 400)).cumsum(axis=2)
    windows[15, 1, :300] = windows[3, 1, 100:]
    table = pd.DataFrame({"subject": range(20), "part": ["train"] * 10 + ["test"] * 10})
    assert ecgrepro.check_split(table, windows.transpose(axes)).copies.to_numpy()[:, :3].tolist() == [[15, 3, 100]]
