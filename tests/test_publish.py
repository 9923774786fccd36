"""`ecgrepro publish`, on a small report written by hand. The demo's tests publish a whole one."""

import json

import pytest
from markdown_it import MarkdownIt

from ecgrepro.cli import main
from ecgrepro.store import write_json

AWKWARD = "<b>ill</b> | [a](b) *c* `d` $e$ _f_\n# g"


@pytest.fixture
def report(tmp_path):
    """Its summary lists no exhibits, as the first release's did not."""
    folder = tmp_path / "report"
    headline = {"label": AWKWARD, "published": 99.0, "paper": [90.0, 85.0, 95.0, 9], "patient": [70.0, 60.0, 80.0, 9]}
    headline |= {"recorder": None, "paper_verdict": "lower", "patient_verdict": "lower", "recorder_verdict": ""}
    coverage = [
        {"study": "one", "dataset": "windows", "database": database, "class": "N", "matches_official": state}
        | {"subjects_wanted": 15, "subjects_found": found, "minutes_wanted": 450.0, "minutes_found": 30.0 * found}
        for database, state, found in (("mitdb", "yes", 15), ("chfdb", "no", 14), ("incartdb", "absent", 0))
    ]
    summary = {"request": '{"preset": "laptop"}', "study": "one", "title": "One", "citation": "A paper.", "own": False}
    summary |= {"simulated": False, "stamp": "Some data", "caveats": [], "findings": [AWKWARD], "claims": []}
    write_json(folder / "one/summary.json", "summary", summary | {"headlines": [headline], "coverage": coverage})
    write_json(
        folder / "one/provenance.json", "provenance", {"commit": "abc", "hardware": ["x"], "config": {"seed": 0}}
    )
    (folder / "one/tables").mkdir()
    for name in ("claims.csv", "coverage.csv", "overview.png", "one/tables/table1.csv", "one/tables/table1.tex"):
        (folder / name).write_text(name)
    (folder / "metrics.json").write_text(json.dumps({"simulated": False, "one": {}}))
    return folder


def publish(report):
    return main(["publish", str(report), "-o", str(report.parent / "out")])


def test_the_page_says_what_was_missing_and_keeps_text_as_text(report):
    assert publish(report) == publish(report) == 0
    out = report.parent / "out"
    html = MarkdownIt("commonmark").enable("table").render((out / "README.md").read_text())
    escaped = "&lt;b&gt;ill&lt;/b&gt; | [a](b) *c* `d` $e$ _f_ # g"
    assert f"<li>{escaped}</li>" in html
    assert f"<td>{escaped}</td>\n<td>99</td>\n<td>90.0 (85.0–95.0), lower</td>" in html
    assert "<td>Missing</td>\n<td>incartdb</td>" in html
    assert "<td>14 of 15</td>" in html
    assert (out / "one/tables/table1.csv").read_text() == "one/tables/table1.csv"


@pytest.mark.parametrize("name", ["notes.txt", "README.md", "one/tables/table1.csv"])
def test_a_file_that_was_added_or_edited_is_not_lost(report, capsys, name):
    publish(report)
    (mine := report.parent / "out" / name).write_text("mine")
    assert publish(report) == 1
    assert str(mine) in capsys.readouterr().err
    assert mine.read_text() == "mine"


@pytest.mark.parametrize(
    ("name", "content"),
    [("claims.csv", None), ("one/tables/table1.tex", None), ("metrics.json", "{}"), ("one/summary.json", "{")],
)
def test_a_broken_report_is_named_and_the_last_copy_stays(report, capsys, name, content):
    publish(report)
    before = sorted((report.parent / "out").rglob("*"))
    (report / name).write_text(content) if content else (report / name).unlink()
    assert publish(report) == 1
    assert str(report) in capsys.readouterr().err
    assert sorted((report.parent / "out").rglob("*")) == before
