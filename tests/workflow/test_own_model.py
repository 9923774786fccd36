"""docs/own-model.md, run as it is written on a small study, and what it promises of rivals, scores and named runs."""

import re
import shutil
import sys

import numpy as np
import pandas as pd
import pytest
import yaml
from helpers import ROOT
from project import SMALL, Project
from sklearn.metrics import accuracy_score

import ecgrepro
from ecgrepro.cli import main

GUIDE = (ROOT / "docs/own-model.md").read_text()
BLOCKS = re.findall(r"```(sh|python)\n(.*?)```", GUIDE, re.DOTALL)
RIVALS = "reports/laptop/heart_failure/tables/rivals.csv"
NETWORK = """
def dense(shape, classes):
    import keras

    return keras.Sequential([keras.Input(shape), keras.layers.Flatten(), keras.layers.Dense(classes, "softmax")])

def broken(shape, classes):
    return 1 / 0
"""


@pytest.fixture(scope="module")
def followed(simulated_mirror, tmp_path_factory):
    """Returns the reader's folder, and what each block printed."""
    outer = Project(tmp_path_factory.mktemp("guide"), ROOT / "src")
    project = Project(outer / "mine", ROOT / "src")
    (init, first), *rest = BLOCKS[0][1].split("\n", 1), *BLOCKS[1:]
    outer.run("bash", "-ec", init)
    # The one departure from the guide: small settings in the preset, and files at hand.
    config = yaml.safe_load((project / "config.yaml").read_text()) | {"mirror": str(simulated_mirror)}
    config |= yaml.safe_load(re.search(r"```yaml\n(.*?)```", GUIDE, re.DOTALL)[1])
    config["presets"] = {"laptop": {"heart_failure": SMALL["heart_failure"] | {"audits": True, "data_shares": []}}}
    (project / "config.yaml").write_text(yaml.safe_dump(config))
    interpreters = {"sh": ("bash", "-ec"), "python": (sys.executable, "-c")}
    return project, [project.run(*interpreters[language], text) for language, text in [("sh", first), *rest]]


@pytest.fixture
def here(followed, monkeypatch):
    monkeypatch.chdir(followed[0].folder)
    return followed[0]


def rows_of(path, model):
    table = pd.read_csv(path)
    return table[table["Model"] == model].drop(columns="Model").reset_index(drop=True)


def test_a_rival_stands_beside_the_paper_under_every_test(here):
    table = pd.read_csv(here / RIVALS)
    tests = table.groupby("Model")["Test"].apply(set)
    assert len(tests["trees"]) >= 3
    assert tests["trees"] == tests["nearest neighbour"]
    assert "published" in set(table["Source"].str.lower())
    assert "trees" in (here / "reports/laptop/heart_failure/index.html").read_text()


def test_load_gives_the_windows_and_splits_that_the_study_used(here):
    study = ecgrepro.load("heart_failure")
    assert study.windows.shape == (len(study.table), 500)
    for split in study.splits:
        own = study.predictions.query("split == @split.name and model == 'trees'")
        assert sorted(own["sample"]) == sorted(split.test)
        assert own["label"].tolist() == [split.classes[at] for at in split.labels[own["sample"]]]
        people = [set(split.table["subject"].iloc[part]) for part in (split.train, split.test)]
        assert not people[0] & people[1]  # this paper kept them apart too


def test_the_same_predictions_from_elsewhere_get_the_same_scores(here, tmp_path):
    predictions = ecgrepro.load("heart_failure").predictions.query("model == 'trees'")
    # As a German spreadsheet would save it, in another order.
    predictions[::-1].to_csv(tmp_path / "copy.csv", index=False, sep=";", decimal=",", encoding="utf-16")
    for _ in range(2):  # the second replaces its own output
        assert main(["score", "heart_failure", str(tmp_path / "copy.csv"), "-o", str(tmp_path / "table.csv")]) == 0
    copy = rows_of(tmp_path / "table.csv", "copy")
    assert len(copy) == 2
    pd.testing.assert_frame_equal(copy, rows_of(tmp_path / "table.csv", "trees")[:2])
    assert copy["Score"].tolist() == rows_of(here / RIVALS, "trees")["Score"][:2].tolist()
    on_paper = predictions.query("protocol == 'paper'")
    expected = 100 * accuracy_score(on_paper["label"], on_paper["predicted"])
    assert copy["Score"][0] == pytest.approx(expected, abs=0.01)
    assert len(rows_of(here / "table.csv", "ridge")) == len(rows_of(here / RIVALS, "trees"))


@pytest.mark.parametrize("fault", ["missing", "repeated", "training", "not a class"])
def test_score_refuses_rows_by_name(here, tmp_path, capsys, fault):
    rows = pd.read_csv(here / "ridge.csv")
    first = rows[:1]
    trained_on = ecgrepro.load("heart_failure").splits[0].train[3]
    changed, named = {
        "missing": (rows[1:], first["sample"][0]),
        "repeated": (pd.concat([rows, first]), first["sample"][0]),
        "training": (pd.concat([rows, first.assign(sample=trained_on)]), trained_on),
        "not a class": (pd.concat([first.assign(predicted="ill"), rows[1:]]), "'ill'"),
    }[fault]
    changed.to_csv(tmp_path / "bad.csv", index=False)
    assert main(["score", "heart_failure", str(tmp_path / "bad.csv")]) == 1
    assert re.search(rf"bad\.csv.* {named} .*{fault}", capsys.readouterr().err)


def test_an_edit_reruns_only_the_rival_and_a_broken_one_stops_nothing_else(followed, tmp_path):
    project = Project(shutil.copytree(followed[0].folder, tmp_path / "mine"), ROOT / "src")
    trained = {path: path.stat().st_mtime_ns for path in project.folder.glob("logs/laptop/*/train/*.log")}
    assert trained
    (project / "mine.py").write_text((project / "mine.py").read_text().replace("(50)", "(1, max_depth=1)") + NETWORK)
    project.edit(
        "config.yaml",
        "    trees: mine:trees\n",
        "    trees: mine:trees\n    dense: mine:dense\n    broken: mine:broken\n",
    )
    output = project.run("ecgrepro", "run", "reports/heart_failure", succeeds=False)
    assert re.search(r'mine\.py", line \d+, in broken\s+return 1 / 0', output)
    assert "ecgrepro/runner" not in output
    assert {path: path.stat().st_mtime_ns for path in trained} == trained
    assert not rows_of(project / RIVALS, "trees").equals(rows_of(followed[0] / RIVALS, "trees"))
    assert len(rows_of(project / RIVALS, "dense")) == len(rows_of(project / RIVALS, "trees"))
    assert rows_of(project / RIVALS, "broken").empty


def test_a_named_run_stands_apart_and_reuses_what_it_shares(here, tmp_path, capsys):
    assert (here / "reports/short/heart_failure/index.html").exists()
    fitted = list(here.folder.glob("logs/short/*/fit_estimator/*neighbour*.log"))
    assert fitted
    assert all("Reused" in log.read_text() for log in fitted)
    assert main(["compare", "laptop", "short", "-o", str(tmp_path / "changes.csv")]) == 0
    assert re.search(r"epochs +2 +1\n", capsys.readouterr().out)
    changes = pd.read_csv(tmp_path / "changes.csv")
    is_rival = changes["Model"].str.contains("trees|neighbour")
    assert not changes["Change"][is_rival].any()
    on_paper = changes[~is_rival].query("Protocol == 'paper'")
    assert on_paper["Change"].any()
    assert np.allclose(on_paper["Change"], on_paper["B"] - on_paper["A"], atol=0.02)


def test_the_published_run_can_be_one_side_but_not_of_simulated_data(here, capsys):
    assert main(["compare", "published", "published", "--only", "heart_failure"]) == 0
    assert main(["compare", "published", "laptop"]) == 1
    assert "simulated" in capsys.readouterr().err


def test_the_guides_split_by_window_leaks(followed):
    assert followed[1][-1].strip().endswith("It leaks.")


def test_predictions_on_real_data_can_be_scored_against_the_published_run(tmp_path, capsys):
    predictions = ecgrepro.load("heart_failure", "published").predictions
    ours = predictions.query("model == 'network' and protocol == 'patient'").drop_duplicates(["split", "sample"])
    ours[["split", "sample", "predicted"]].to_csv(tmp_path / "copy.csv", index=False)
    assert main(["score", "heart_failure", str(tmp_path / "copy.csv"), "--run", "published"]) == 0
    assert re.search(r"Real data.*copy ", capsys.readouterr().out, re.DOTALL)


@pytest.mark.parametrize("page", ["index.html", "heart_failure/index.html"])
def test_the_report_fits_a_phone_and_every_table_can_be_downloaded(here, browser, page):
    browser.get((here / "reports/laptop" / page).as_uri())
    assert browser.execute_script("return document.documentElement.scrollWidth") <= 375
    assert browser.find_element("css selector", "nav a").location["y"] < 740
    tables = len(browser.find_elements("tag name", "table"))
    for suffix in (".csv", ".tex"):
        assert len(browser.find_elements("css selector", f"a[download$='{suffix}']")) == tables > 0
