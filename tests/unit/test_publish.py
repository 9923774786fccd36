"""`ecgrepro publish`, on a small report written by hand. The demo's tests publish a whole one."""

import io
import json
import shutil

import numpy as np
import pytest
from helpers import paper
from markdown_it import MarkdownIt
from PIL import Image
from pypdf import PdfReader

from ecgrepro.cli import main
from ecgrepro.core.files import sha256, write_text
from ecgrepro.core.store import write_json
from ecgrepro.report import figures
from ecgrepro.report.credits import credits_beyond_coverage
from ecgrepro.report.published_pages import WITHOUT_EVIDENCE
from ecgrepro.report.summary import RULE

AWKWARD = "<b>ill</b> | [a](b) *c* `d` $e$ _f_\n# g"
SINCE_VERSION_2 = {
    "has_evidence": True,
    "exhibits": [{"kind": "table", "name": "table1", "title": "Table 1", "note": "", "main": False}],
    "rule": RULE,
    "skipped_records": {},
    **dict.fromkeys(("answer", "gap", "new_people")),
    **dict.fromkeys(("method", "warning"), ""),
    **{key: [] for key in ("missing_classes", "conclusions", "departures", "references")},
    **{key: {} for key in ("compared_models", "findings_on", "classes", "protocols")},
}


def write_report(folder, names=("one",), preset="laptop", version=2, **more):
    """Version 2 is today's summary. Version 1 is the first release's, which listed no exhibits."""
    headline = {"label": AWKWARD, "published": 99.0, "paper": [90.0, 85.0, 95.0, 9], "patient": [70.0, 60.0, 80.0, 9]}
    headline |= {"recorder": None, "paper_verdict": "lower", "patient_verdict": "lower", "recorder_verdict": ""}
    for name in names:
        coverage = [
            {"study": name, "dataset": "windows", "database": database, "class": "N", "matches_official": state}
            | {"subjects_wanted": 15, "subjects_found": found, "minutes_wanted": 450.0, "minutes_found": 30.0 * found}
            for database, state, found in (("mitdb", "yes", 15), ("chfdb", "no", 14), ("incartdb", "absent", 0))
        ]
        summary = {"request": json.dumps({"preset": preset, "mirror": "/private/place"}), "study": name, "own": False}
        summary |= {"title": "One", "citation": "A paper.", "simulated": False, "stamp": f"Some data, {preset}"}
        summary |= {"caveats": [], "findings": [AWKWARD], "claims": [], "headlines": [headline], "coverage": coverage}
        if version == 2:
            summary |= SINCE_VERSION_2 | {"headlines": [headline | {"fidelity": "same", "experiment": "cnn"}]}
        stamped = {"format": "ecgrepro-summary", "version": version, **summary, **more}
        write_text(folder / name / "summary.json", json.dumps(stamped))
        origin = {"commit": "abc", "hardware": ["x"], "config": {"seed": 0}, "mirrors": ["/private/place"]}
        write_json(folder / name / "provenance.json", "provenance", origin)
        (folder / name / "tables").mkdir()
        for suffix in ("csv", "tex"):
            (folder / name / f"tables/table1.{suffix}").write_text(f"{name} {preset}")
    for table in ("claims.csv", "coverage.csv"):
        (folder / table).write_text("study,value\n" + "".join(f"{name},{preset}\n" for name in names))
    (folder / "metrics.json").write_text(json.dumps({"simulated": False} | {name: {} for name in names}))
    return folder


@pytest.fixture
def report(tmp_path):
    return write_report(tmp_path / "report")


def publish(report, *flags):
    return main(["publish", str(report), "-o", str(report.parent / "out"), *flags])


def rendered(page):
    return MarkdownIt("commonmark").enable("table").render(page.read_text())


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize("version", [2, 1])
def test_the_pages_say_what_was_missing_and_keep_text_as_text(tmp_path, version):
    report = write_report(tmp_path / "report", version=version)
    assert publish(report) == 0
    first = contents(out := report.parent / "out")
    assert publish(report) == 0
    assert contents(out) == first
    html = rendered(out / "one/README.md")
    escaped = "&lt;b&gt;ill&lt;/b&gt; | [a](b) *c* `d` $e$ _f_ # g"
    assert f"<li>{escaped}</li>" in html
    assert f"<td>{escaped}</td>\n<td>99</td>\n<td>90.0 (85.0–95.0)</td>" in html
    assert "<td>14 of 15</td>" in html
    assert "<td>Missing</td>\n<td>incartdb</td>" in rendered(out / "README.md")
    assert (out / "one/tables/table1.csv").read_text() == "one laptop"
    assert [path for path, content in first.items() if b"/private/place" in content] == []


def test_the_article_has_each_part_and_keeps_text_as_text(tmp_path):
    code = '#panic("x") @a <b> $c *d'
    assert publish(write_report(tmp_path / "report", findings=[code], departures=["We had no GPU."])) == 0
    wanted = {"article": ["A paper.", "70.0 (60.0–80.0)", code], "supplement": ["We had no GPU.", code]}
    for name, parts in wanted.items():
        pages = PdfReader(tmp_path / f"out/{name}.pdf").pages
        text = " ".join(" ".join(page.extract_text() for page in pages).split())
        assert [words for words in parts if words not in text] == []


@pytest.mark.parametrize(
    ("study", "name", "doi"),
    [
        ("arrhythmia", "De Melo Ribeiro et al. 2022", "10.1016/j.compbiomed.2022.105249"),
        ("gabor", "Jahmunah et al. 2021", "10.1016/j.compbiomed.2021.104457"),
        ("heart_failure", "Botros et al. 2022", "10.3390/s22239190"),
        ("scalogram", "Ozaltin and Yeniay 2023", "10.1007/s00500-022-07729-x"),
        ("whole_record", "Bassiouni et al. 2022", "10.20535/SRIT.2308-8893.2022.4.01"),
    ],
)
def test_a_paper_goes_by_its_authors_and_year(tmp_path, study, name, doi):
    assert publish(write_report(tmp_path / "report", citation=paper(study)["citation"])) == 0
    assert f'{name}</a> (<a href="https://doi.org/{doi}">' in rendered(tmp_path / "out/README.md")


def test_a_figure_has_matplotlibs_pixels_in_fewer_bytes():
    figure = figures.traces({"noise": (np.random.default_rng(0).normal(size=500), 250.0)}, "mV")
    ours, plain = io.BytesIO(figures.to_png(figure, "Some data", False)), io.BytesIO()
    figure.savefig(plain, format="png", dpi=130, bbox_inches="tight")
    np.testing.assert_array_equal(Image.open(ours).convert("RGBA"), Image.open(plain))
    assert len(ours.getvalue()) < len(plain.getvalue())
    assert Image.open(ours).mode == "RGB"


def test_a_summary_of_version_1_keeps_its_verdicts_and_is_marked(tmp_path):
    conclusions = [
        {"claim": "It is fast.", "outcome": outcome, "evidence": "We measure 9.", "needs": [], "cost": "", "causes": []}
        for outcome in ("supported", "untested", "untested")
    ]
    assert (
        publish(write_report(tmp_path / "report", version=1, conclusions=conclusions, new_people=[-9, -12, -6, 9])) == 0
    )
    front = rendered(tmp_path / "out/README.md")
    assert "<td>1 supported, 2 untested</td>\n<td>a drop of 9.0 points (6.0 to 12.0)</td>" in front
    assert WITHOUT_EVIDENCE in (tmp_path / "out/one/README.md").read_text()


def test_one_study_is_replaced_and_the_others_stay(tmp_path, capsys):
    assert publish(write_report(tmp_path / "small", ("one", "two"))) == 0
    kept = contents((out := tmp_path / "out") / "one")
    shutil.rmtree(tmp_path / "small")
    large = write_report(tmp_path / "large", ("one", "two"), "workstation")
    assert publish(large, "--only", "three") == 1
    assert "has no study three" in capsys.readouterr().err
    assert publish(large, "--only", "two") == 0
    assert contents(out / "one") == kept
    assert (out / "two/tables/table1.csv").read_text() == "two workstation"
    assert (out / "claims.csv").read_text() == "study,value\none,laptop\ntwo,workstation\n"
    assert "presets laptop and workstation" in (out / "README.md").read_text()


def test_a_study_from_an_earlier_release_is_not_dropped_unasked(report, capsys):
    write_text(old := report.parent / "out/two/tables/table1.csv", "old")
    write_json(report.parent / "out/published.json", "published", {"files": {"two/tables/table1.csv": sha256(old)}})
    assert publish(report, "--only", "one") == 1
    assert "without --only" in capsys.readouterr().err
    assert old.exists()
    assert publish(report) == 0
    assert "Dropped two," in capsys.readouterr().out


def test_a_database_is_official_only_if_it_was_so_for_every_study(tmp_path):
    row = {"study": "two", "dataset": "windows", "database": "chfdb", "class": "N", "matches_official": "yes"}
    assert publish(write_report(tmp_path / "partial")) == 0
    whole = write_report(tmp_path / "whole", ("two",), coverage=[row | {"subjects_found": 15}])
    assert publish(whole, "--only", "two") == 0
    assert "<td>In part, or altered</td>\n<td>chfdb</td>" in rendered(tmp_path / "out/README.md")


@pytest.mark.parametrize(("version", "name"), [(1, "one†"), (2, "one")])
def test_the_overview_keeps_a_figure_that_new_patients_cannot_be_tested_on(tmp_path, monkeypatch, version, name):
    blank = dict.fromkeys(("published", "patient", "recorder")) | {"paper": [90.0, 85.0, 95.0, 9]}
    blank |= dict.fromkeys(("paper_verdict", "patient_verdict", "recorder_verdict", "fidelity"), "")
    both = blank | {"patient": [70.0, 60.0, 80.0, 9]}
    headlines = [blank | {"label": "five", "published": 98.5}, both | {"label": "four"}, both | {"label": "other"}]
    drawn, dots = [], figures.dots
    monkeypatch.setattr(figures, "dots", lambda rows, label: drawn.extend(rows) or dots(rows, label))
    assert publish(write_report(tmp_path / "report", version=version, headlines=headlines)) == 0
    assert [row[:2] for row in drawn] == [(f"{name}\nfive", 98.5), (f"{name}\nfour", None)]


def test_recorded_noise_is_credited_though_it_has_no_subjects():
    lines = credits_beyond_coverage(["mitdb", "nstdb"], [{"database": "mitdb"}])
    assert [line.partition(":")[0] for line in lines] == ["MIT-BIH Noise Stress Test Database"]


def test_our_own_models_warning_reaches_the_front_page(tmp_path):
    assert publish(write_report(tmp_path / "report", own=True, warning="It was not blind.")) == 0
    assert "It was not blind." in (tmp_path / "out/README.md").read_text()
    assert "We rebuilt" not in PdfReader(tmp_path / "out/article.pdf").pages[0].extract_text()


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


def test_a_users_run_cannot_replace_the_published_pages(report, tmp_path, capsys):
    published = tmp_path / "reports/published"
    assert main(["publish", str(report), "-o", str(published)]) == 1
    assert main(["rebuild", str(tmp_path / "archive"), "-o", str(published)]) == 1
    assert capsys.readouterr().err.count("published results, which only") == 2
    assert not published.exists()
