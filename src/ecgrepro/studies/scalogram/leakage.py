"""Measures the CNN-SVM's score as each leak is closed, and the CNN's score on windows spread over each record."""

import numpy as np

from ecgrepro.analysis.evidence.reading import PROTOCOLS, Evidence
from ecgrepro.analysis.facts import PUBLISHED, Row
from ecgrepro.analysis.judge import Judge
from ecgrepro.evaluation.metrics import ACCURACY
from ecgrepro.evaluation.scores import Scores
from ecgrepro.studies.scalogram.measures import BY_IMAGE, BY_SUBJECT, MODELS, UNSEEN_IMAGES, grid_experiment
from ecgrepro.studies.scalogram.plan import BEST, SPREAD

TESTS = {"paper": "the paper's split", "images": "images new to the CNN", "patient": "people new to the CNN"}
EARLY_MINUTES = 5


def cnn_scores_on_unseen_svm_images(evidence: Evidence) -> Scores | None:
    """Return the CNN's scores on those of the SVM's test images that did not train the CNN, or None if none exist."""
    frames = []
    for run in evidence.runs(BY_IMAGE, "paper"):
        if "svm_pool7" in run.heads and len(unseen := evidence.predictions(run, "svm_pool7", UNSEEN_IMAGES)):
            cnn_predictions = evidence.predictions(run)
            frames.append(cnn_predictions[cnn_predictions["sample"].isin(unseen["sample"])])
    return Scores(frames, experiment=BY_IMAGE, unit="sample") if frames else None


def judge_leaks(judge: Judge) -> None:
    """Record each CNN-SVM's accuracy on the paper's split, on images unseen by the CNN, and on unseen patients."""
    evidence = judge.evidence
    rows: list[Row] = []
    for model in ("svm_pool7", "svm_fc8"):
        tests = {
            "paper": evidence.scores(BY_IMAGE, "paper", model),
            "images": evidence.scores(BY_IMAGE, "paper", model, UNSEEN_IMAGES),
            "patient": evidence.scores(BY_SUBJECT, "patient", model),
        }
        by_test = {}
        for test, scores in tests.items():
            if scores is None:
                continue
            # The paper makes no claim about the other tests.
            published = judge.paper["models"][model][-1] if test == "paper" else None
            protocol = "patient" if test == "patient" else "paper"
            cell = judge.score(
                "leakage", f"{MODELS[model]}, tested on {TESTS[test]}", protocol, ACCURACY, published, scores
            )
            percent_seen = 100 * np.mean([frame["seen_by_network"].mean() for frame in scores.frames])
            by_test[test] = {"accuracy": cell, "seen": percent_seen}
            rows.append(
                {"Model": MODELS[model], "Tested on": TESTS[test], (PUBLISHED, "Accuracy"): published}
                | {("Measured", "Accuracy"): cell, ("Measured", "Test images that trained the CNN (%)"): percent_seen}
            )
        if model == "svm_pool7" and by_test.keys() == TESTS.keys():
            judge.found("leakage", **by_test)
    if cnn_alone := cnn_scores_on_unseen_svm_images(evidence):
        cell = judge.score("leakage", "CNN, tested on the SVM's new images", "paper", ACCURACY, None, cnn_alone)
        rows.append(
            {"Model": "CNN alone", "Tested on": "the same images new to the CNN", ("Measured", "Accuracy"): cell}
        )
    judge.table("leakage", rows)


def judge_spread_windows(judge: Judge) -> None:
    """Record how the CNN's accuracy changes when windows are spread over each record, and not taken from its start."""
    evidence = judge.evidence
    if not evidence.settings["spread"]:
        return
    rows = []
    by_protocol = {}
    for protocol, scheme, name in zip(PROTOCOLS, ("80_20", "subjects"), ("paper's split", "new patients"), strict=True):
        runs = evidence.runs(f"{SPREAD}_cnn_{scheme}", protocol)
        spread = evidence.scores_of(runs)
        from_start = evidence.scores_of(evidence.runs(grid_experiment(evidence, BEST, scheme), protocol)[: len(runs)])
        assert spread and from_start
        cell = judge.score("spread", "CNN, windows spread over each record", protocol, ACCURACY, None, spread)
        change = ACCURACY.difference(spread, from_start)
        before = ACCURACY.estimate(from_start)
        by_protocol[protocol] = {"accuracy": cell, "before": before, "change": change}
        rows.append({"Tested on": name, "From the start": before, "Spread": cell, "Paired change": change})
    judge.table("spread", rows)
    # A record that was cut short leaves its windows little room to spread.
    latest = evidence.dataset(SPREAD).table.groupby("subject")["offset_s"].max()
    short_subjects = (latest < 60 * EARLY_MINUTES).sum()
    experiment = f"{SPREAD}_cnn_80_20"
    judge.found(
        "spread",
        scores=by_protocol,
        people=len(latest),
        cramped=short_subjects,
        minutes=EARLY_MINUTES,
        experiment=experiment,
    )
