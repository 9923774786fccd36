"""Records the context for the scores: how small the test sets are, and what besides disease separates the classes."""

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
    """Return the display names of the network and of each head that was fitted, keyed by model."""
    return {model: name for model, name in HEADS.items() if model == "network" or model in evidence.settings["heads"]}


def _best_published_model(evidence: Evidence) -> str:
    """Return the paper's best model, the random forest, or the network itself if no forest was fitted."""
    return "random_forest" if "random_forest" in evidence.settings["heads"] else "network"


def _count_by_class(strips: pd.DataFrame) -> dict[str, int]:
    return strips["label"].value_counts().sort_index().to_dict()


def judge_paper_test_sets(judge: Judge) -> None:
    """Record the size of the test sets under the paper's split, and how well the sampling rate alone predicts a class.

    Each strip keeps its own rate under that split, so a small cohort can be tested on a rate that it never trained on.
    """
    evidence = judge.evidence
    runs = evidence.first_trainings("cnn", "paper")
    model = _best_published_model(evidence)
    tests = []
    for run in runs:
        train = evidence.samples(run, "train")
        test = evidence.samples(run, "test")
        class_of_rate = train.groupby("rate")["label"].agg(lambda labels: labels.mode()[0])
        tests.append(
            test.assign(by_rate=test["rate"].map(class_of_rate), is_known=test["subject"].isin(train["subject"]))
        )
    test = pd.concat(tests)
    sizes = _count_by_class(test)
    correct_counts = _count_by_class(
        pd.concat(evidence.predictions(run, model) for run in runs).query("label == predicted")
    )
    is_correct_by_rate = test["by_rate"] == test["label"]
    judge.found(
        "papers_test",
        head=HEADS[model],
        sizes=sizes,
        cost_of_a_miss={label: 100 / len(sizes) / size for label, size in sizes.items()},
        folds=len(runs),
        right={label: correct_counts.get(label, 0) for label in sizes},
        known_people=_count_by_class(test[test["is_known"]]),
        unseen_rates=_count_by_class(test[test["by_rate"].isna()]),
        right_by_rate=is_correct_by_rate.sum(),
        sensitivity_by_rate=100 * is_correct_by_rate.groupby(test["label"]).mean().mean(),
        training_accuracy=np.mean([100 * evidence.history(run)["accuracy"].iloc[-1] for run in runs]),
    )


def judge_st_class_shortfall(judge: Judge, scores: Scores, published: float) -> None:
    """Record how much our mean sensitivity would rise if the ST class reached the published score.

    Nothing is recorded unless ST is the smallest class.
    """
    sizes = judge.evidence.dataset("native").table["label"].value_counts()
    if sizes.idxmin() == "ST":
        shortfall = published - scores.estimate("sensitivity", "ST").value
        judge.gap_cause("st_class", Estimate(shortfall / len(scores.present)))


def record_split_scores(evidence: Evidence) -> Scores | None:
    """Return the scores of the audit that splits strips at random, one for each record, or None if it was not run."""
    predictions = evidence.audit("by_window")
    return None if predictions is None else Scores([predictions], unit="sample")


def judge_unseen_patients(judge: Judge) -> None:
    """Record each class's sensitivity on unseen patients, and how many patients a random split by record leaks."""
    evidence = judge.evidence
    runs = evidence.runs("cnn", "patient")
    scores = evidence.by_protocol("cnn")["patient"]
    parts = [evidence.samples(run, "train") for run in runs]
    mean_training_strips = pd.concat(parts)["label"].value_counts() / len(runs)
    classes = {
        label: {"sensitivity": scores.estimate("sensitivity", label), "strips": mean_training_strips[label]}
        for label in scores.present
    }
    judge.found("new_classes", classes=classes)
    if redrawn := record_split_scores(evidence):
        # Each record gives one strip and few subjects have two, so a split by strip may be almost patient-wise.
        table = evidence.dataset(runs[0].fit.dataset).table
        fit = by_window(runs[0].fit)
        split = make_split(table, fit.split, fit.protocol)
        is_seen_subject = table["subject"].iloc[split["test"]].isin(table["subject"].iloc[split["train"]])
        judge.found(
            "split_by_record",
            estimate=MEAN_SENSITIVITY.estimate(redrawn),
            known=is_seen_subject.sum(),
            tested=len(is_seen_subject),
            trained=len(split["train"]),
        )


def judge_within_ptb(judge: Judge) -> None:
    """Record how well each model separates infarction from healthy controls within PTB.

    PTB is the only database that supplies two classes, so only there can the recording device not reveal the class.
    """
    rows = []
    for model, name in models(judge.evidence).items():
        scores = judge.evidence.scores(WITH_CONTROLS, "patient", model, rows=f"{TEST} and database == 'ptbdb'")
        if scores is None or not infarction.has_both_classes(scores):
            return
        measures = infarction.judge_detection(judge, name, scores)
        by_strip = judge.score("infarction", name, "patient", Metric("sensitivity", "MI"), None, scores)
        rows.append({"Head": name, **infarction.cells(measures), "Sensitivity by strip": by_strip})
        if model == _best_published_model(judge.evidence):
            judge.found("infarction", head=name, by_strip=by_strip, **measures)
    judge.table("infarction", rows)
