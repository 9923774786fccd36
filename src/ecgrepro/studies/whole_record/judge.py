"""Judges Bassiouni et al.'s claims, and rebuilds their Tables 1 to 5 with our results."""

import numpy as np

from ecgrepro.analysis import paper_tables
from ecgrepro.analysis.data_curve import judge_data_curve
from ecgrepro.analysis.evidence.reading import PROTOCOLS
from ecgrepro.analysis.facts import NOT_RUN, PUBLISHED, SOURCE, Row, measured
from ecgrepro.analysis.judge import Judge
from ecgrepro.analysis.paper_tables import PaperRow
from ecgrepro.analysis.steps import StepScores, add_chain
from ecgrepro.evaluation.metrics import ACCURACY, MEAN_SENSITIVITY, Metric
from ecgrepro.evaluation.ranking import weighted_area
from ecgrepro.studies.whole_record import cohort
from ecgrepro.studies.whole_record.cohort import HEADS, models
from ecgrepro.studies.whole_record.plan import WITH_CONTROLS

METRICS = {
    "TPR": Metric("sensitivity", "weighted"),
    "FPR": Metric("false_positive_rate", "weighted"),
    "Precision": Metric("precision", "weighted"),
    "Recall": Metric("sensitivity", "weighted", called="recall_weighted"),
    "F": Metric("f1", "weighted"),
    "Accuracy": ACCURACY,
    "MCC": Metric("mcc", "weighted"),
}
AREAS = {"ROC area": "roc", "PRC area": "prc"}


def _judge_claims(judge: Judge) -> None:
    """Record the main scores of the softmax and random forest classifiers, and judge the claims about them."""
    # The paper's classes are equal in size, so its accuracy is also its mean sensitivity. Our classes can be unequal.
    scores = {model: judge.evidence.by_protocol("cnn", model) for model in ("random_forest", "network")}
    printed = {model: values[list(METRICS).index("Accuracy")] for model, values in judge.paper["table4"].items()}
    detail = "shorter strips on new patients"
    for model, model_scores in scores.items():
        label = f"{HEADS[model]} mean sensitivity"
        judge.headline(label, MEAN_SENSITIVITY, printed[model], model_scores, detail=detail)
        with_controls = judge.evidence.by_protocol(WITH_CONTROLS, model)
        judge.headline(f"{label}, with PTB's controls as normal", MEAN_SENSITIVITY, None, with_controls, detail=detail)
    for model, model_scores in scores.items():
        judge.headline(f"{HEADS[model]} accuracy", ACCURACY, printed[model], model_scores, detail=detail)
    softmax = scores["network"]
    judge.claim_level("network", MEAN_SENSITIVITY, printed["network"], softmax["paper"])
    forest = scores["random_forest"].get("paper")
    if forest:
        cohort.judge_st_class_shortfall(judge, forest, printed["random_forest"])
    gain = printed["random_forest"] - printed["network"]
    judge.claim_change("forest_helps", MEAN_SENSITIVITY, forest, softmax["paper"], gain, is_gain=True)
    # No step is paired, because the redrawn test set has so few strips of a class that one strip can cause the change.
    redrawn = cohort.record_split_scores(judge.evidence)
    stages = [
        StepScores("paper", softmax["paper"]),
        StepScores("paper", redrawn, "redrawn by record, with strips of one rate and length", paired=False),
        StepScores("patient", softmax["patient"], paired=False),
    ]
    add_chain(judge, "Mean sensitivity of softmax", MEAN_SENSITIVITY, printed["network"], stages)


def _tabulate_scores(judge: Judge) -> None:
    """Rebuild Table 4, which scores each head, and Table 5, which compares them with other work."""
    rows = []
    for model, name in models(judge.evidence).items():
        published = judge.paper["table4"].get(model, [])
        scores = judge.evidence.by_protocol("cnn", model)
        compared = paper_tables.comparison_rows(
            judge, "4", [PaperRow({"Head": name}, name, METRICS, published, scores)]
        )
        areas = [published[len(METRICS) :]] if published else []
        areas += [[weighted_area(own.frames, curve) for curve in AREAS.values()] for own in scores.values()]
        rows += [row | dict(zip(AREAS, own, strict=True)) for row, own in zip(compared, areas, strict=True)]
    judge.table("table4", rows)
    others = [
        {"Work": work, "Method": method, "Classes": classes, SOURCE: PUBLISHED, "Accuracy": accuracy}
        for work, method, classes, accuracy in judge.paper["table5"]
    ]
    ours = [
        {
            "Work": "Bassiouni et al. 2022" if row[SOURCE] == PUBLISHED else "This run",
            "Method": f"CNN and {row['Head']}",
            "Classes": 4 if row[SOURCE] == PUBLISHED else len(judge.evidence.dataset("native").classes),
            SOURCE: row[SOURCE],
            "Accuracy": row["Accuracy"],
        }
        for row in rows
    ]
    judge.table("table5", others + ours)


def _tabulate_search(judge: Judge) -> None:
    """Rebuild Table 2, which gives the validation accuracy for each optimiser and batch size."""
    rows: dict[tuple[str, int], Row] = {
        (optimiser, batch): {"Optimiser": optimiser, "Batch": batch, (PUBLISHED, "Accuracy"): accuracy}
        for optimiser, by_batch in judge.paper["table2"].items()
        for batch, accuracy in by_batch.items()
    }
    for protocol in PROTOCOLS:
        folds = [judge.evidence.training(run) for run in judge.evidence.runs("cnn", protocol)]
        for index, candidate in enumerate(folds[0]["candidates"]):
            optimiser = candidate["training"]["optimiser"]
            batch = candidate["training"]["batch_size"]
            accuracies = [fold["candidates"][index]["validation_accuracy"] for fold in folds]
            row = rows.setdefault((optimiser, batch), {"Optimiser": optimiser, "Batch": batch})
            row[measured(protocol), "Accuracy"] = 100 * np.mean(accuracies)
            row[measured(protocol), "Times chosen"] = sum(fold["chosen"] == index for fold in folds)
        for row in rows.values():
            row.setdefault((measured(protocol), "Accuracy"), NOT_RUN)
    judge.table("table2", list(rows.values()))


def _tabulate_architecture(judge: Judge) -> None:
    """Rebuild Table 1, which lists the layers, and Table 3, which lists the settings of the heads."""
    evidence = judge.evidence
    heads = [
        {
            "Head": HEADS[model],
            (PUBLISHED, "Settings"): settings,
            ("This run", "Settings"): "the same" if model in models(evidence) else NOT_RUN,
        }
        for model, settings in judge.paper["table3"].items()
    ]
    judge.table("table3", heads)
    layers = evidence.training(evidence.runs("cnn", "paper")[0])["layers"]
    built = [layer for layer in layers if layer["kind"] not in ("InputLayer", "Normalization")]
    rows = [
        paper_tables.layer_row(name, {"Output": printed, "Settings": settings or None}, layer)
        for (name, printed, settings), layer in zip(judge.paper["table1"], built, strict=True)
    ]
    judge.table("table1", rows)


def judge_study(judge: Judge) -> None:
    """Record the study's claims, tables and findings."""
    _judge_claims(judge)
    cohort.judge_paper_test_sets(judge)
    cohort.judge_unseen_patients(judge)
    _tabulate_scores(judge)
    cohort.judge_within_ptb(judge)
    _tabulate_search(judge)
    _tabulate_architecture(judge)
    judge_data_curve(judge, MEAN_SENSITIVITY, None)
