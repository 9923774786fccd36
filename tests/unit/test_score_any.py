"""`ecgrepro score` on any table, against scikit-learn, and the guide to it as it is written."""

import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT
from project import Project
from scipy import stats
from sklearn import metrics

import ecgrepro
from ecgrepro.cli import main

CLASSES = ["AF", "other", "sinus"]


def predictions(seed=0, patients=60, rows=20, skill=1.5):
    """Each patient has one class and an offset of their own, so their rows are not independent."""
    random = np.random.default_rng(seed)
    subject = np.repeat(np.arange(patients), rows)
    label = np.array([0, 1, 2, 2])[subject % 4]
    logits = skill * np.eye(3)[label] + random.normal(size=(patients, 3))[subject] + random.normal(size=(len(label), 3))
    odds = np.exp(logits.round(1))  # with ties
    table = pd.DataFrame({"subject": [f"P{at}" for at in subject], "label": np.array(CLASSES)[label]})
    return table.join(pd.DataFrame(odds / odds.sum(axis=1, keepdims=True), columns=[f"p_{one}" for one in CLASSES]))


def most_probable(table):
    return np.array(CLASSES)[table.filter(like="p_").to_numpy().argmax(axis=1)]


def scores_of(report, model="model", level="row", site="", minus=""):
    rows = report.table.query("model == @model and level == @level and site == @site and minus == @minus")
    return rows.set_index(["metric", "class"])


def test_every_score_is_scikit_learns():
    table = predictions()
    report = ecgrepro.score(table, specificity=95)
    ours, label, predicted = scores_of(report)["value"] / 100, table["label"], most_probable(table)
    assert report.confusion().to_numpy().tolist() == metrics.confusion_matrix(label, predicted).tolist()
    assert ours["accuracy", ""] == pytest.approx(metrics.accuracy_score(label, predicted))
    assert ours["f1", ""] == pytest.approx(metrics.f1_score(label, predicted, average="macro"))
    for name in CLASSES:
        truth, called, probability = label == name, predicted == name, table[f"p_{name}"]
        false, true, _ = metrics.roc_curve(truth, probability, drop_intermediate=False)
        bins = (probability - truth).groupby(np.minimum(probability * 10, 9).astype(int)).sum()
        expected = {
            "sensitivity": metrics.recall_score(truth, called),
            "specificity": metrics.recall_score(~truth, ~called),
            "ppv": metrics.precision_score(truth, called),
            "f1": metrics.f1_score(truth, called),
            "auroc": metrics.roc_auc_score(truth, probability),
            "sensitivity_at_specificity": true[false <= 0.05 + 1e-12].max(),
            "brier_score": metrics.brier_score_loss(truth, probability),
            "calibration_error": bins.abs().sum() / len(table),
        }
        assert {metric: ours[metric, name] for metric in expected} == pytest.approx(expected)
    assert scores_of(report, "majority class").loc[("accuracy", ""), "value"] == 50


@pytest.mark.parametrize("metric", ["auroc", "sensitivity"])
def test_an_interval_is_as_wide_as_scipys_bootstrap_over_patients(metric):
    table = predictions(patients=200, rows=5)
    truth, called = (table["label"] == "AF").to_numpy(), most_probable(table) == "AF"
    values = table["p_AF"].to_numpy() if metric == "auroc" else called
    function = metrics.roc_auc_score if metric == "auroc" else metrics.recall_score

    def statistic(patients):
        return 100 * function(*(one.reshape(200, 5)[patients].ravel() for one in (truth, values)))

    theirs = stats.bootstrap((np.arange(200),), statistic, n_resamples=300, method="percentile", rng=0)
    ours = scores_of(ecgrepro.score(table)).loc[metric, "AF"]
    assert ours["ci_high"] - ours["ci_low"] == pytest.approx(np.ptp(theirs.confidence_interval), rel=0.2)


def test_repeating_each_patients_rows_does_not_narrow_an_interval():
    table = predictions(rows=3)
    once, repeated = (scores_of(ecgrepro.score(pd.concat([table] * n))).loc["accuracy", ""] for n in (1, 50))
    assert repeated["ci_low"] == pytest.approx(once["ci_low"], abs=0.1)


def test_a_perfect_score_on_few_patients_or_few_predictions_is_uncertain():
    table = pd.DataFrame({"subject": np.repeat(np.arange(10), 500), "label": np.repeat([0, 1], 2500)})
    perfect = scores_of(ecgrepro.score(table.assign(predicted=table["label"])))
    assert perfect.loc[("sensitivity", "1"), "ci_low"] == pytest.approx(
        100 * stats.binomtest(5, 5).proportion_ci(method="wilson").low
    )
    timid = scores_of(ecgrepro.score(table.assign(predicted=np.isin(table.index, [3000, 4000]).astype(int))))
    assert timid.loc[("ppv", "1"), "value"] == 100
    assert timid.loc[("ppv", "1"), "ci_low"] < 40


def test_patients_recordings_and_sites_are_scored_too():
    table = predictions(rows=6).assign(recording=lambda rows: rows.index // 3, site=lambda rows: rows.index // 120)
    report = ecgrepro.score(table)
    for level, key in (("patient", "subject"), ("recording", "recording")):
        pooled = table.groupby(key).agg({"label": "first", "p_AF": "mean"})
        expected = 100 * metrics.roc_auc_score(pooled["label"] == "AF", pooled["p_AF"])
        assert scores_of(report, level=level).loc[("auroc", "AF"), "value"] == pytest.approx(expected)
    there = table[table["site"] == 1]
    expected = 100 * metrics.accuracy_score(there["label"], most_probable(there))
    assert scores_of(report, site="1").loc[("accuracy", ""), "value"] == pytest.approx(expected)


def test_a_tied_vote_goes_to_the_higher_mean_probability_or_else_is_a_miss():
    table = pd.DataFrame({"subject": [*"aabbcc"], "label": [1, 1, 1, 1, 0, 0], "p_1": [0.9, 0.4, 0.6, 0.1, 0.1, 0.2]})
    assert scores_of(ecgrepro.score(table), level="patient").loc[("sensitivity", "1"), "value"] == 50
    votes = table.assign(predicted=table.pop("p_1").round())
    assert scores_of(ecgrepro.score(votes), level="patient").loc[("sensitivity", "1"), "value"] == 0


def test_two_files_of_one_name_are_told_apart_and_paired_in_any_order(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for folder, table in (("a", predictions(skill=1.8)), ("b", predictions()[::-1])):
        (tmp_path / folder).mkdir()
        table.to_csv(f"{folder}/pred.csv", index=False)
    assert main(["score", "a/pred.csv", "b/pred.csv", "-o", "scores.csv"]) == 0
    rows = pd.read_csv("scores.csv").query("metric == 'accuracy' and level == 'row' and model != 'majority class'")
    (_, first), (_, second), (_, change) = rows.iterrows()
    assert (change["model"], change["minus"]) == ("a/pred.csv", "b/pred.csv")
    assert change["value"] == pytest.approx(first["value"] - second["value"], abs=0.01)
    assert first["ci_low"] < second["ci_high"]
    assert change["ci_low"] > 0  # which only pairing can show


@pytest.mark.parametrize(
    "save",
    [
        lambda table, path: table.to_csv(path, sep=";", decimal=",", encoding="utf-16"),
        lambda table, path: table.rename(columns=str.upper).assign(PREDICTED=most_probable(table)).to_csv(path),
        lambda table, path: table.assign(predicted=np.char.lower(most_probable(table))).to_csv(path, sep="\t"),
        lambda table, path: pd.concat([table.assign(split="Test"), table[:9].assign(split="train")]).to_csv(path),
        lambda table, path: pd.concat([table.assign(mode="test"), table[:9].assign(mode="train_val")]).to_csv(path),
        lambda table, path: pd.concat([table.assign(is_train=False), table[:9].assign(is_train=True)]).to_csv(path),
        lambda table, path: [part.to_csv(path, mode="a") for part in (table[:500], table[500:])],
        lambda table, path: table.assign(p_wave_ms=110).to_csv(path),
    ],
)
def test_a_table_as_people_save_it_gives_the_same_scores(tmp_path, save):
    save(predictions(), tmp_path / "model.csv")
    pd.testing.assert_frame_equal(ecgrepro.score(tmp_path / "model.csv").table, ecgrepro.score(predictions()).table)


@pytest.mark.parametrize(
    ("change", "named"),
    [
        (lambda table: table.drop(columns="subject"), "subject"),
        (lambda table: table.replace({"subject": {"P1": "p02"}}), "p02"),
        (lambda table: table.assign(p_AF=table["p_AF"].mask(table.index == 7)), "row 9"),
        (lambda table: table.drop(columns="p_other"), "p_other"),
        (lambda table: table[["subject", "label"]].assign(predicted=table.index % 3), "same class names"),
        (lambda table: table[:0], "no rows"),
        (lambda table: table.assign(label=table["label"].mask(table.index == 3, "NA")), "row 5 has no label"),
        (lambda table: table.assign(y_true=table["label"][::-1].to_numpy()), "disagree"),
        (lambda table: table.assign(model=table.index % 2), "several models"),
        (lambda table: table[["subject"]].assign(label=table.index % 2 + 1, predicted=table.index % 2), "same class"),
        (lambda table: table[["subject"]].assign(label=table.index % 2, predicted=table["p_AF"].round(1)), "fractions"),
    ],
)
def test_a_faulty_table_is_refused_with_its_cause(tmp_path, capsys, change, named):
    change(predictions()).to_csv(tmp_path / "model.csv", index=False)
    assert main(["score", str(tmp_path / "model.csv")]) == 1
    assert re.search(rf"model\.csv.*{named}", capsys.readouterr().err)


def test_what_a_pytorch_script_writes_gives_the_same_scores():
    label, probability = np.arange(20) % 2, np.linspace(0.05, 0.9, 20).round(2)
    expected = ecgrepro.score(pd.DataFrame({"subject": range(20), "label": label, "p_1": probability})).table["value"]
    for columns in (
        {"label": [f"tensor({one})" for one in label], "prob": [f"tensor({one}, device='cpu')" for one in probability]},
        {"label": label == 1, "p_1": probability, "predicted": (probability[:, None] > 0.5).astype(int).tolist()},
    ):
        scores = ecgrepro.score({"subject": list(range(20)), **columns}).table["value"]
        assert sorted(scores.dropna()) == pytest.approx(sorted(expected.dropna()))


def test_a_workbook_is_read_only_if_one_sheet_holds_the_table(tmp_path):
    for name, first in (("one.xlsx", pd.DataFrame({"Notes": ["none"]})), ("two.xlsx", predictions(1, rows=1))):
        with pd.ExcelWriter(tmp_path / name) as workbook:
            first.to_excel(workbook, sheet_name="first")
            predictions(rows=1).to_excel(workbook, sheet_name="second")
    assert ecgrepro.score(tmp_path / "one.xlsx").confusion().equals(ecgrepro.score(predictions(rows=1)).confusion())
    with pytest.raises(ecgrepro.UserError, match="first, second"):
        ecgrepro.score(tmp_path / "two.xlsx")


def test_class_names_stay_text_in_every_output(tmp_path):
    table = pd.DataFrame({"subject": range(8), "label": ["=<b>5% ill", "macro"] * 4, "p_macro": np.linspace(0, 1, 8)})
    report = ecgrepro.score(table)
    for kind in ("csv", "latex", "html"):
        getattr(report, f"write_{kind}")(tmp_path / kind)
    assert ",=<b>" not in (tmp_path / "csv").read_text()
    assert r"5\% ill" in (tmp_path / "latex").read_text()
    assert "<b>5" not in (tmp_path / "html").read_text()


def test_scoring_imports_no_heavy_library(tmp_path):
    predictions().to_csv(tmp_path / "model.csv")
    code = "import sys, ecgrepro; ecgrepro.score('model.csv').write_html('page.html'); print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, text=True).split()
    assert not {"tensorflow", "keras", "snakemake", "sklearn", "matplotlib"} & set(modules)


def test_the_guide_runs_in_an_empty_folder(tmp_path):
    interpreters = {"sh": ("bash", "-ec"), "python": (sys.executable, "-c")}
    blocks = re.findall(r"```(sh|python)\n(.*?)```", (ROOT / "docs/scoring.md").read_text(), re.DOTALL)
    printed = [Project(tmp_path, ROOT / "src").run(*interpreters[language], text) for language, text in blocks]
    assert "AUROC" in printed[1]
    assert "2 = 1 shifted by 500" in printed[-1]
    assert all((tmp_path / name).stat().st_size for name in ("scores.html", "page.html", "scores.csv", "scores.tex"))
