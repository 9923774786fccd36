"""The format of evidence, and an archive that is filled a training at a time."""

import shutil

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from made_up import claims_in, heart_failure

from ecgrepro.analysis.evidence.pieces import Piece, read_piece, without_absolute_paths, write_piece
from ecgrepro.analysis.evidence.reading import Evidence
from ecgrepro.cli import main
from ecgrepro.core.errors import UserError
from ecgrepro.report.publishing import TABLE_END, TABLE_START

FEW = {"draws": 2, "patient_folds": 2, "trainings": 1}
TEXT = st.text(st.characters(exclude_characters="\0", codec="utf-8"))


@given(st.lists(st.tuples(TEXT, st.integers(0, 10**8), st.floats(), st.booleans()), max_size=300))
def test_a_table_comes_back_as_it_was(tmp_path_factory, rows):
    kinds = {"text": "str", "a/b": "int64", "p_=x": "float64", "flag": "bool"}
    table = pd.DataFrame(rows, columns=list(kinds)).astype(kinds)
    path = tmp_path_factory.getbasetemp() / "piece.npz.xz"
    write_piece(path, Piece({"note": 1}, {"table": table}, {"x": np.arange(3)}))
    piece = read_piece(path)
    pd.testing.assert_frame_equal(piece.tables["table"], table)
    assert (piece.notes, list(piece.arrays)) == ({"note": 1}, ["x"])


def test_a_cut_piece_is_named(tmp_path):
    write_piece(path := tmp_path / "a.npz.xz", Piece({}))
    path.write_bytes(path.read_bytes()[:-9])
    with pytest.raises(UserError, match=r"a.npz.xz is truncated"):
        read_piece(path)


def test_no_absolute_path_is_kept():
    assert without_absolute_paths({"a": ["/home/me/mirror", "mitdb/100"]}) == {"a": ["mirror", "mitdb/100"]}


def machine(folder, kept, **changes):
    """A preset's results, in which only some trainings have finished."""
    evidence = heart_failure(folder / "heart_failure/evidence", commit=folder.name, **FEW | changes)
    for path in (evidence.folder / "runs").iterdir():
        if not path.name.startswith(kept):
            path.unlink()
    return str(folder)


@pytest.mark.slow
def test_trainings_from_two_machines_make_one_study_and_keep_their_origins(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["archive", machine(tmp_path / "first", "paper")]) == 0
    shutil.rmtree("first")
    assert main(["rebuild"]) == 1
    assert not (tmp_path / "docs").exists()
    assert main(["archive", machine(tmp_path / "second", "patient")]) == 0
    assert "9 of its 9" in capsys.readouterr().out
    origins = Evidence(tmp_path / "archive/evidence/heart_failure").origins()
    assert [origins[f"runs/{protocol}-cnn-1"]["commit"] for protocol in ("paper", "patient")] == ["first", "second"]
    (readme := tmp_path / "README.md").write_text(f"above\n{TABLE_START}\nold\n{TABLE_END}\nbelow\n")
    assert main(["rebuild", "--readme", "README.md"]) == 0
    headline = claims_in(tmp_path / "docs/results").query("table == 'headline'").iloc[0]
    text = readme.read_text()
    assert text.startswith("above\n") and text.endswith("below\n") and "old" not in text
    assert f"| 99.31 | {float(headline['measured']):.1f} (" in text
    assert "first, second" in (tmp_path / "docs/results/heart_failure/README.md").read_text()


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize("flags", [[], ["--replace"]], ids=str)
@pytest.mark.slow
def test_archiving_never_deletes_or_replaces_a_file_that_it_did_not_write(tmp_path, flags):
    first, second = machine(tmp_path / "first", ""), machine(tmp_path / "second", "", draws=1)
    before = contents(tmp_path)
    for run in (first, second):
        assert main(["archive", first, "-o", run, *flags]) == 1
    assert contents(tmp_path) == before

    theirs = tmp_path / "theirs/heart_failure"
    (theirs / "runs").mkdir(parents=True)
    (theirs / "mine.npz.xz").write_bytes(b"mine")
    shutil.copy(tmp_path / "first/heart_failure/evidence/runs/paper-cnn-1.npz.xz", theirs / "runs/kept.npz.xz")
    (theirs / "runs/paper-cnn-1.npz.xz").write_bytes(b"mine, with the name of a piece")
    before = contents(theirs)
    assert main(["archive", first, "-o", str(theirs.parent), *flags]) == 1
    assert contents(theirs) == before

    del before[theirs / "runs/paper-cnn-1.npz.xz"]
    (theirs / "runs/paper-cnn-1.npz.xz").unlink()
    assert main(["archive", first, "-o", str(theirs.parent), *flags]) == 0
    assert main(["archive", second, "-o", str(theirs.parent), "--replace"]) == 0
    assert before.items() <= contents(theirs).items()
    assert not (theirs / "runs/paper-cnn-2.npz.xz").exists(), "its own piece, which the second run has no use for"


@pytest.mark.parametrize("changes", [{"epochs": 3}, {"people": 14}, {"minutes": 9}, {"files": ["other"]}], ids=str)
@pytest.mark.slow
def test_a_training_of_other_settings_or_data_is_never_mixed_in(tmp_path, monkeypatch, changes):
    monkeypatch.chdir(tmp_path)
    assert main(["archive", machine(tmp_path / "first", "")]) == 0
    before = {path: path.read_bytes() for path in tmp_path.glob("archive/**/*.xz")}
    assert main(["archive", machine(tmp_path / "second", "", **changes)]) == 1
    assert {path: path.read_bytes() for path in tmp_path.glob("archive/**/*.xz")} == before
    archived = tmp_path / "archive/evidence/heart_failure"
    shutil.copy("second/heart_failure/evidence/runs/patient-cnn-1.npz.xz", archived / "runs")
    assert Evidence(archived).lacking() == ["runs/patient-cnn-1"]
    assert main(["archive", "second", "--replace"]) == 0
    assert {origin["commit"] for origin in Evidence(archived).origins().values()} == {"second"}


@pytest.mark.slow
def test_a_finished_study_stays_whole_until_its_replacement_is_and_lends_it_what_still_fits(
    tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    assert main(["archive", machine(tmp_path / "first", ""), "-o", "archive"]) == 0
    archived = tmp_path / "archive/heart_failure"
    before = contents(archived)
    machine(tmp_path / "second", "paper-cnn-3", draws=3)
    capsys.readouterr()
    assert main(["archive", "second", "-o", "archive", "--lacking"]) == 0
    needed = "second/heart_failure/evidence/runs/paper-nearest_neighbour-on-cnn-3.npz.xz"
    assert capsys.readouterr().out.split() == [needed]
    assert contents(archived) == before

    assert main(["archive", "second", "-o", "archive", "--replace"]) == 0
    assert before.items() < contents(archived).items()
    assert (
        main(["archive", machine(tmp_path / "third", "paper-nearest_neighbour-on-cnn-3", draws=3), "-o", "archive"])
        == 0
    )
    evidence = Evidence(archived)
    assert evidence.lacking() == []
    commits = [
        evidence.origins()[f"runs/paper-{run}"]["commit"] for run in ("cnn-2", "cnn-3", "nearest_neighbour-on-cnn-3")
    ]
    assert commits == ["first", "second", "third"]
    assert not (archived / "pending").exists()
