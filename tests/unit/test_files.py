"""Stored formats, atomic writes, and text that must stay text."""

import csv
import io
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from helpers import tones
from hypothesis import given
from hypothesis import strategies as st

from ecgrepro.core.csv_output import to_csv
from ecgrepro.core.errors import UserError
from ecgrepro.core.files import atomic, write_text
from ecgrepro.core.store import read_json
from ecgrepro.data.datasets.dataset import Dataset
from ecgrepro.evaluation.predictions import predict_parts, read_predictions, write_predictions
from ecgrepro.evaluation.scores import Estimate
from ecgrepro.report.html import render
from ecgrepro.report.published_pages import published_content
from ecgrepro.report.tables import Table
from ecgrepro.runner import fingerprint

STUDY = {"study": "s", "name": "<i>", "title": "", "own": True, "stamp": "", "answer": None, "findings": []}


def test_a_failed_write_keeps_the_old_file(tmp_path):
    (tmp_path / "a.txt").write_text("old")
    with pytest.raises(RuntimeError), atomic(tmp_path / "a.txt") as scratch:
        scratch.write_text("half")
        raise RuntimeError
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"a.txt": "old"}


@pytest.mark.parametrize("refused", ["out", ".tmp-"])
def test_a_folder_that_cannot_be_replaced_keeps_its_files(tmp_path, monkeypatch, refused):
    write_text(old := tmp_path / "out/a.txt", "old")
    replace = Path.replace

    def busy(source, target):
        if source.name.startswith(refused) and "old" not in source.name:
            raise OSError(16, "Device or resource busy")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", busy)
    with pytest.raises(OSError, match="busy"), atomic(old.parent) as scratch:
        write_text(scratch / "a.txt", "new")
    assert (old.read_text(), list(tmp_path.iterdir())) == ("old", [old.parent])


@pytest.mark.parametrize("kept", [0, 0.01, 0.5, 0.999])
def test_truncated_files_are_named(tmp_path, kept):
    dataset = tones(tmp_path / "a.npz")
    write_predictions(
        tmp_path / "a.csv", predict_parts(dataset, {"test": np.arange(200)}, lambda rows: np.ones((200, 2)) / 3, [])
    )
    for name, read in {"a.npz": lambda path: Dataset.open(path).x, "a.csv": read_predictions}.items():
        content = (tmp_path / name).read_bytes()
        (tmp_path / name).write_bytes(content[: int(kept * len(content))])
        with pytest.raises(UserError, match=f"{name} is truncated or damaged.*Delete it"):
            read(tmp_path / name)


def test_a_newer_format_is_refused_by_name(tmp_path):
    (tmp_path / "a.json").write_text(json.dumps({"format": "ecgrepro-card", "version": 99}))
    with pytest.raises(UserError, match="version 99, from a newer ecgrepro"):
        read_json(tmp_path / "a.json", "card")


def test_a_full_disk_is_a_clear_error_and_leaves_nothing(tmp_path):
    code = """
import resource, types, numpy
from ecgrepro.runner.job import job
from ecgrepro.core.store import write_arrays
resource.setrlimit(resource.RLIMIT_FSIZE, (10_000, 10_000))
with job(types.SimpleNamespace(log=["job.log"], params={})):
    write_arrays("big.npz", "split", {}, {"x": numpy.zeros(100_000)})
"""
    result = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True)
    assert result.returncode == 1
    assert "big.npz: the disk is full" in result.stderr
    assert "Traceback" not in result.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["job.log"]


@given(st.text(st.characters(exclude_characters="\0")))
def test_csv_text_survives_and_is_never_a_formula(text):
    cell = list(csv.reader(io.StringIO(to_csv(["a", "b"], [[text, 1]]), newline="")))[1][0]
    assert cell in (text, f"'{text}")
    assert not cell.startswith(("=", "@"))


def test_text_stays_text_in_html_and_latex():
    table = Table("t", "<b>", [{"<i>": r"<script>\input{x} 5% & a_b", ("Measured", "x"): Estimate(1, 0, 2, 3)}])
    html = render("front.html", title="", **published_content([]), unfinished=[], pictures=[], studies=[(STUDY, table)])
    assert "&lt;script&gt;" in html
    assert not any(tag in html for tag in ("<script>", "<i>"))
    assert r"\textbackslash{}input\{x\} 5\% \& a\_b & 1 (0.0--2.0)" in table.latex("")


@pytest.mark.parametrize(
    ("edited", "same"),
    [
        ('"""Words."""\n\ndef f(x,   y = 1):  # why\n    """More."""\n    return (x[y:]\n      + 1)\n', True),
        ("def f(x, y=2):\n    return x[y:] + 1\n", False),
        ("def f(x, y=1):\n    return x[:y] + 1\n", False),
        ("def f(x, y=1):\n    return x[y:] + 1.0\n", False),
        ("def f(x, y=1):\n    return x[y:] - 1\n", False),
    ],
)
def test_fingerprint_sees_code_and_nothing_else(tmp_path, edited, same):
    (tmp_path / "a.py").write_text("def f(x, y=1):\n    return x[y:] + 1\n")
    (tmp_path / "b.py").write_text(edited)
    assert (fingerprint.fingerprint(tmp_path / "a.py") == fingerprint.fingerprint(tmp_path / "b.py")) == same


def test_a_network_outside_the_package_is_fingerprinted_with_its_relative_imports(tmp_path, monkeypatch):
    def digest(width):
        (package := tmp_path / str(width) / "mylab").mkdir(parents=True)
        (package / "nets.py").write_text("from .blocks import WIDTH\n")
        (package / "blocks.py").write_text(f"WIDTH = {width}\n")
        monkeypatch.syspath_prepend(package.parent)
        return fingerprint.fingerprint(*fingerprint.module_paths("mylab.nets"))

    assert digest(8) != digest(16)
