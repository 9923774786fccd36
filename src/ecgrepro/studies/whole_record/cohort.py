"""What a reader needs beside the scores: how small the tests are, and what else than disease marks the classes."""

import numpy as np
import pandas as pd

from ecgrepro.analysis import infarction
from ecgrepro.analysis.evidence.reading import TEST, Evidence
from ecgrepro.analysis.judge import Judge
from ecgrepro.data.splits import make_split
from ecgrepro.evaluation.intervals import Estimate
from ecgrepro.evaluation.metrics import MEAN_SENSITIVITY, Metric
from ecgrepro.evaluation.scores import Scores
from ecgrepro.models.audits.cases import by_window
from ecgrepro.studies.whole_record.plan import WITH_CONTROLS

HEADS = {"network": "Softmax", "random_forest": "Random forest", "xgboost": "XGBoost", "svm": "SVM"}


def models(evidence: Evidence) -> dict[str, str]:
    return {model: name for model, name in HEADS.items() if model == "network" or model in evidence.settings["heads"]}


def _best_published(evidence: Evidence) -> str:
    return "random_forest" if "random_forest" in evidence.settings["heads"] else "network"


def _by_class(strips: pd.DataFrame) -> dict[str, int]:
    return strips["label"].value_counts().sort_index().to_dict()


def the_papers_test(judge: Judge) -> None:
    """A strip keeps its own rate there, so a small cohort can test on one that it never trained on."""
    evidence = judge.evidence
    runs = evidence.first_trainings("cnn", "paper")
    model = _best_published(evidence)
    tests = []
    for run in runs:
        train = evidence.samples(run, "train")
        test = evidence.samples(run, "test")
        class_of_rate = train.groupby("rate")["label"].agg(lambda labels: labels.mode()[0])
        tests.append(
            test.assign(by_rate=test["rate"].map(class_of_rate), is_known=test["subject"].isin(train["subject"]))
        )
    test = pd.concat(tests)
    sizes = _by_class(test)
    right = _by_class(pd.concat(evidence.predictions(run, model) for run in runs).query("label == predicted"))
    guessed = test["by_rate"] == test["label"]
    judge.found(
        "papers_test",
        head=HEADS[model],
        sizes=sizes,
        cost_of_a_miss={label: 100 / len(sizes) / size for label, size in sizes.items()},
        folds=len(runs),
        right={label: right.get(label, 0) for label in sizes},
        known_people=_by_class(test[test["is_known"]]),
        unseen_rates=_by_class(test[test["by_rate"].isna()]),
        right_by_rate=guessed.sum(),
        sensitivity_by_rate=100 * guessed.groupby(test["label"]).mean().mean(),
        training_accuracy=np.mean([100 * evidence.history(run)["accuracy"].iloc[-1] for run in runs]),
    )


def cost_of_the_st_class(judge: Judge, scores: Scores, published: float) -> None:
    """Record what our mean sensitivity would gain if the ST class, where it is the smallest, reached the paper's."""
    sizes = judge.evidence.dataset("native").table["label"].value_counts()
    if sizes.idxmin() == "ST":
        shortfall = published - scores.estimate("sensitivity", "ST").value
        judge.gap_cause("st_class", Estimate(shortfall / len(scores.present)))


def redrawn_by_record(evidence: Evidence) -> Scores | None:
    predictions = evidence.audit("by_window")
    return None if predictions is None else Scores([predictions], unit="sample")


def the_test_on_new_people(judge: Judge) -> None:
    evidence = judge.evidence
    runs = evidence.runs("cnn", "patient")
    scores = evidence.by_protocol("cnn")["patient"]
    parts = [evidence.samples(run, "train") for run in runs]
    learned = pd.concat(parts)["label"].value_counts() / len(runs)
    classes = {of: {"sensitivity": scores.estimate("sensitivity", of), "strips": learned[of]} for of in scores.present}
    judge.found("new_classes", classes=classes)
    if redrawn := redrawn_by_record(evidence):
        # A record gives one strip and few people have two, so a split by strip may already keep most people apart.
        table = evidence.dataset(runs[0].fit.dataset).table
        fit = by_window(runs[0].fit)
        split = make_split(table, fit.split, fit.protocol)
        known = table["subject"].iloc[split["test"]].isin(table["subject"].iloc[split["train"]])
        judge.found(
            "split_by_record",
            estimate=MEAN_SENSITIVITY.estimate(redrawn),
            known=known.sum(),
            tested=len(known),
            trained=len(split["train"]),
        )


def within_one_database(judge: Judge) -> None:
    """PTB alone gives two classes, so only there can the recorder not give the answer away."""
    rows = []
    for model, name in models(judge.evidence).items():
        scores = judge.evidence.scores(WITH_CONTROLS, "patient", model, rows=f"{TEST} and database == 'ptbdb'")
        if scores is None or not infarction.has_both(scores):
            return
        measures = infarction.measures(judge, name, scores)
        by_strip = judge.score("infarction", name, "patient", Metric("sensitivity", "MI"), None, scores)
        rows.append({"Head": name, **infarction.cells(measures), "Sensitivity by strip": by_strip})
        if model == _best_published(judge.evidence):
            judge.found("infarction", head=name, by_strip=by_strip, **measures)
    judge.table("infarction", rows)
