"""What `-o` and its like do to whatever is at their path."""

import os
import shutil
import stat
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import wfdb
from helpers import ROOT

import ecgrepro
from ecgrepro.cli import main
from ecgrepro.core.destinations import OUTPUT_HASHES, replacing_folder, write_destination
from ecgrepro.core.files import write_text
from ecgrepro.core.generated_folders import REPORT_FILE_LIST, clear_report, write_file_list
from ecgrepro.evaluation.predictions import read_predictions, write_predictions

OUTPUTS = [
    ("predict", "-o", "out.csv"),
    ("predict", "--episodes", "out.csv"),
    ("predict", "--annotations", "out.qrs"),
    ("predict", "--html", "out.html"),
    ("scalogram", "-o", "out.png"),
    ("scalogram", "-o", "out.jpg"),
]


@pytest.fixture(autouse=True)
def recording(simulated_mirror, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    samples = wfdb.rdrecord(str(simulated_mirror / "mitdb/1.0.0/100"), sampto=3600).p_signal[:, 0]
    pd.DataFrame({"time_s": np.arange(3600) / 360, "ecg_mV": samples}).to_csv("a.csv", index=False)


def written(command, flag, name):
    assert main([command, "a.csv", flag, f"plain/{name}"]) == 0
    return Path("plain", name).read_bytes()


@pytest.mark.parametrize(("command", "flag", "name"), OUTPUTS)
def test_a_fifo_is_written_to(command, flag, name):
    os.mkfifo(name)
    with ThreadPoolExecutor() as pool:
        received = pool.submit(Path(name).read_bytes)
        assert main([command, "a.csv", flag, name]) == 0
        assert Path(name).is_fifo()
    assert received.result() == written(command, flag, name)


@pytest.mark.parametrize(("command", "flag", "name"), OUTPUTS)
def test_our_own_output_is_replaced_through_its_links_and_keeps_its_mode(command, flag, name):
    expected = written(command, flag, name)
    target = Path("plain", name)
    write_destination(target, b"older")
    target.chmod(0o600)
    Path(name).symlink_to(target)
    assert main([command, "a.csv", flag, name]) == 0
    assert (Path(name).is_symlink(), target.read_bytes(), stat.S_IMODE(target.stat().st_mode)) == (
        True,
        expected,
        0o600,
    )
    write_destination(target, b"older")
    Path("twin").hardlink_to(target)
    assert main([command, "a.csv", flag, name]) == 0
    assert Path("twin").read_bytes() == expected
    assert {path.name for path in Path("plain").iterdir()} == {name, OUTPUT_HASHES}


@pytest.mark.parametrize(("command", "flag", "name"), OUTPUTS)
@pytest.mark.parametrize("change", ["added to", "one byte changed behind its old date"])
def test_our_own_output_is_left_as_it_is_once_the_user_has_edited_it(command, flag, name, change, capsys):
    ours, path = written(command, flag, name), Path("plain", name)
    edited = ours + b"my note" if change == "added to" else ours[:-3] + bytes([ours[-3] ^ 1]) + ours[-2:]
    dates = path.stat().st_atime_ns, path.stat().st_mtime_ns
    path.write_bytes(edited)
    os.utime(path, ns=dates)
    assert main([command, "a.csv", flag, str(path)]) == 1
    assert name in capsys.readouterr().err
    assert path.read_bytes() == edited


def test_annotations_that_another_program_wrote_are_left_as_they_are():
    wfdb.wrann("a", "pred", np.array([100, 400]), ["N", "V"], fs=360)
    assert main(["predict", "a.csv", "--annotations", "a.pred"]) == 1
    assert wfdb.rdann("a", "pred").symbol == ["N", "V"]


def test_an_empty_working_folder_is_filled_and_not_replaced(monkeypatch):
    Path("kit").mkdir()
    monkeypatch.chdir("kit")
    assert main(["firmware", "-o", "."]) == 0
    assert Path("README.md").is_file()


def test_a_folder_keeps_its_files_if_the_new_ones_cannot_all_be_moved_in(monkeypatch):
    write_text("out/a.txt", "old")
    move = shutil.move

    def failing(source, target):
        if source.name == "b.txt":
            raise OSError(28, "No space left on device")
        return move(source, target)

    monkeypatch.setattr(shutil, "move", failing)
    with pytest.raises(OSError, match="No space"), replacing_folder(Path("out")) as scratch:
        for name in ("a.txt", "b.txt", "c.txt"):
            write_text(scratch / name, "new")
    assert {path.name: path.read_text() for path in Path("out").iterdir()} == {"a.txt": "old"}


def test_clearing_a_report_keeps_what_the_user_put_or_changed_there_and_every_earlier_backup():
    folder = Path("reports/laptop/gabor")
    for turn in "12":
        for name in ("index.html", "tables/a.csv"):
            write_text(folder / name, "ours")
        write_file_list(folder / REPORT_FILE_LIST)
        for name in ("tables/a.csv", "models/kit/main.c"):
            write_text(folder / name, turn)
        clear_report(folder)
        assert not folder.exists()
    assert {str(path): path.read_text() for path in Path("backups").rglob("*.*")} == {
        f"backups/{turn}/laptop/gabor/{name}": turn for turn in "12" for name in ("tables/a.csv", "models/kit/main.c")
    }


@pytest.mark.parametrize(("command", "flag", "name"), OUTPUTS)
def test_any_other_file_is_left_as_it_is(command, flag, name, capsys):
    shutil.copy("a.csv", name)
    assert main([command, "a.csv", flag, name]) == 1
    assert name in capsys.readouterr().err
    assert Path(name).read_bytes() == Path("a.csv").read_bytes()


def test_a_forgotten_output_name_costs_no_recording():
    for name in ("b.csv", "c.csv"):
        shutil.copy("a.csv", name)
    assert main(["predict", "-o", "a.csv", "b.csv", "c.csv"]) == 1
    with pytest.raises(ecgrepro.UserError):
        ecgrepro.predict("b.csv").write_html("a.csv")
    assert Path("a.csv").read_bytes() == Path("b.csv").read_bytes()


def test_process_substitution_and_an_open_descriptor_get_the_output():
    expected = written("predict", "-o", "out.csv")
    script = """
        "$0" predict a.csv -o >(cat > piped); wait $!
        echo before > appended; "$0" predict a.csv -o /dev/fd/3 3>> appended
    """
    subprocess.run(["bash", "-ec", script, Path(sys.executable).with_name("ecgrepro")], check=True)
    assert (Path("piped").read_bytes(), Path("appended").read_bytes()) == (expected, b"before\n" + expected)


def test_text_in_predictions_is_no_formula_and_reads_back_whole():
    texts = ["=1+1", "'=1+1", "@a", "-x", "'t Hooft", "plain"]
    table = pd.DataFrame({"subject": texts, "label": texts[::-1], "offset_s": -1.0})
    write_predictions("p.csv", table)
    assert not pd.read_csv("p.csv", skiprows=1)[["subject", "label"]].stack().str.match(r"[=@-]").any()
    pd.testing.assert_frame_equal(read_predictions("p.csv"), table)


def test_a_quote_in_a_first_version_file_is_part_of_the_text():
    Path("p.csv").write_text("# ecgrepro-predictions 1 bytes=17\nsubject\n't Hooft\n")
    assert read_predictions("p.csv")["subject"].tolist() == ["'t Hooft"]


def test_version(capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["--version"])
    assert capsys.readouterr().out.split()[1] in (ROOT / "pyproject.toml").read_text()
