"""What remains of the CNN-SVM's score as each leak is closed, and when windows come from all over a record."""

import numpy as np

from ecgrepro.analysis.evidence.reading import PROTOCOLS, Evidence
from ecgrepro.analysis.facts import PUBLISHED, Row
from ecgrepro.analysis.judge import Judge
from ecgrepro.evaluation.metrics import ACCURACY
from ecgrepro.evaluation.scores import Scores
from ecgrepro.studies.scalogram.measures import BY_IMAGE, BY_SUBJECT, MODELS, NEW_IMAGES, grid_experiment
from ecgrepro.studies.scalogram.plan import BEST, SPREAD

TESTS = {"paper": "the paper's split", "images": "images new to the CNN", "patient": "people new to the CNN"}
EARLY_MINUTES = 5


def cnn_on_the_svms_new_images(evidence: Evidence) -> Scores | None:
    frames = []
    for run in evidence.runs(BY_IMAGE, "paper"):
        if "svm_pool7" in run.heads and len(new := evidence.predictions(run, "svm_pool7", NEW_IMAGES)):
            own = evidence.predictions(run)
            frames.append(own[own["sample"].isin(new["sample"])])
    return Scores(frames, experiment=BY_IMAGE, unit="sample") if frames else None


def closing_each_leak(judge: Judge) -> None:
    evidence = judge.evidence
    rows: list[Row] = []
    for model in ("svm_pool7", "svm_fc8"):
        tests = {
            "paper": evidence.scores(BY_IMAGE, "paper", model),
            "images": evidence.scores(BY_IMAGE, "paper", model, NEW_IMAGES),
            "patient": evidence.scores(BY_SUBJECT, "patient", model),
        }
        found = {}
        for test, scores in tests.items():
            if scores is None:
                continue
            theirs = judge.paper["models"][model][-1] if test == "paper" else None  # it claims nothing of the others
            protocol = "patient" if test == "patient" else "paper"
            cell = judge.score(
                "leakage", f"{MODELS[model]}, tested on {TESTS[test]}", protocol, ACCURACY, theirs, scores
            )
            seen = 100 * np.mean([frame["seen_by_network"].mean() for frame in scores.frames])
            found[test] = {"accuracy": cell, "seen": seen}
            rows.append(
                {"Model": MODELS[model], "Tested on": TESTS[test], (PUBLISHED, "Accuracy"): theirs}
                | {("Measured", "Accuracy"): cell, ("Measured", "Test images that trained the CNN (%)"): seen}
            )
        if model == "svm_pool7" and found.keys() == TESTS.keys():
            judge.found("leakage", **found)
    if alone := cnn_on_the_svms_new_images(evidence):
        cell = judge.score("leakage", "CNN, tested on the SVM's new images", "paper", ACCURACY, None, alone)
        rows.append(
            {"Model": "CNN alone", "Tested on": "the same images new to the CNN", ("Measured", "Accuracy"): cell}
        )
    judge.table("leakage", rows)


def spread_windows(judge: Judge) -> None:
    evidence = judge.evidence
    if not evidence.settings["spread"]:
        return
    rows = []
    found = {}
    for protocol, scheme, name in zip(PROTOCOLS, ("80_20", "subjects"), ("paper's split", "new patients"), strict=True):
        runs = evidence.runs(f"{SPREAD}_cnn_{scheme}", protocol)
        spread = evidence.scores_of(runs)
        first = evidence.scores_of(evidence.runs(grid_experiment(evidence, BEST, scheme), protocol)[: len(runs)])
        assert spread and first
        cell = judge.score("spread", "CNN, windows spread over each record", protocol, ACCURACY, None, spread)
        change = ACCURACY.difference(spread, first)
        before = ACCURACY.estimate(first)
        found[protocol] = {"accuracy": cell, "before": before, "change": change}
        rows.append({"Tested on": name, "From the start": before, "Spread": cell, "Paired change": change})
    judge.table("spread", rows)
    # A record that was cut short leaves its windows little room to spread.
    latest = evidence.dataset(SPREAD).table.groupby("subject")["offset_s"].max()
    cramped = (latest < 60 * EARLY_MINUTES).sum()
    experiment = f"{SPREAD}_cnn_80_20"
    judge.found(
        "spread", scores=found, people=len(latest), cramped=cramped, minutes=EARLY_MINUTES, experiment=experiment
    )
