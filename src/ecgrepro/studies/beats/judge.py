"""Scores our beat classifier on DS2, at annotated and at detected beats, and on external databases."""

from typing import Any

import pandas as pd

from ecgrepro.analysis import external_tests, paper_tables
from ecgrepro.analysis.evidence.reading import Evidence
from ecgrepro.analysis.facts import SOURCE, Row
from ecgrepro.analysis.judge import Judge
from ecgrepro.analysis.verdicts import Difference
from ecgrepro.data.catalogue import DS2, short_name
from ecgrepro.evaluation.metrics import ACCURACY, Metric
from ecgrepro.evaluation.scores import Scores
from ecgrepro.signals.aami import NO_BEAT

MEASURES = {"Se": "sensitivity", "+P": "precision", "F1": "f1"}
METRICS: dict[Any, Metric] = {"Accuracy": ACCURACY} | {
    (f"Class {of}", title): Metric(name, of) for of in "SV" for title, name in MEASURES.items()
}
STANDARD = "part in ('test', 'overlap')"
SHARED_RECORD = "202"  # this DS2 record is from the same patient as record 201 in DS1
UNSEEN_ONLY = f"DS2 without {SHARED_RECORD}"
DETECTED = f"{UNSEEN_ONLY}, detected beats"


def scored_model(evidence: Evidence) -> str:
    """Return the model to score: the int8 export if there is one, and otherwise the float network."""
    return "int8" if evidence.settings["export"] else "network"


def detected_beat_scores(evidence: Evidence) -> Scores | None:
    """Return the scores on the detected beats of every mitdb record, or None if that audit was not run.

    A missed beat has `NO_BEAT` as its prediction, and a false detection has `NO_BEAT` as its label.
    """
    audit = evidence.audit("detected")
    if audit is None:
        return None
    missed = evidence.dataset("detected").table["missed"].to_numpy()[audit["sample"]]
    return external_tests.external_scores(
        audit.assign(predicted=audit["predicted"].mask(missed, NO_BEAT), **{f"p_{NO_BEAT}": 0.0})
    )


def in_ds2(scores: Scores, with_shared: bool = False) -> Scores:
    """Return the scores on DS2's records. Record 202, whose patient is also in DS1, is kept only if `with_shared`."""
    return scores.only(f"record in {[record for record in DS2.split() if with_shared or record != SHARED_RECORD]}")


def _score_rows(judge: Judge, name: str, scores: Scores | None, shares_a_person: bool = False) -> list[Row]:
    """Score one test, and return its table row in a list. The list is empty if the test was not run."""
    if scores is None:
        return []
    model = f"{scored_model(judge.evidence)}, {name}"
    caveats = [Difference("shared_person")] if shares_a_person else []
    cells = {
        key: judge.score("beats", model, "patient", metric, None, scores, caveats) for key, metric in METRICS.items()
    }
    return [{"Tested on": name, **cells}]


def _judge_aims(judge: Judge, standard: Scores) -> None:
    """Record whether the F1 scores on the standard DS2 meet the aims in paper.yaml, and compare with the literature."""
    f1 = {label: standard.estimate("f1", label) for label in judge.paper["aims"]}
    is_met = {label: f1[label].value >= aim for label, aim in judge.paper["aims"].items()}
    judge.found("aims", f1=f1, is_met=is_met, seeds=standard.trainings, model=scored_model(judge.evidence))
    printed = [key for key, metric in METRICS.items() if metric.name != "f1"]
    rows = [
        paper_tables.published_row({"Method": name}, printed, values)
        for name, values in judge.paper["literature"].items()
    ]
    for seed, values in enumerate(paper_tables.by_run(METRICS, standard), 1):
        rows.append({"Method": f"Ours, seed {seed}", SOURCE: "Measured", **dict(zip(METRICS, values, strict=True))})
    judge.table("literature", rows)


def _judge_detector(judge: Judge, all_records: pd.DataFrame, tested: pd.DataFrame) -> None:
    """Record the beat detector's errors on DS2, and how often the paced records' Q beats are predicted as normal."""
    missed = (tested["predicted"] == NO_BEAT).sum()
    false_detections = (tested["label"] == NO_BEAT).sum()
    detected = ((tested["label"] != NO_BEAT) & (tested["predicted"] != NO_BEAT)).sum()
    row = {"Found": detected, "Missed": missed, "False": false_detections}
    judge.table(
        "detector",
        [
            row
            | {
                "Sensitivity": 100 * detected / (detected + missed),
                "Precision": 100 * detected / (detected + false_detections),
            }
        ],
    )
    paced = all_records[(all_records["label"] == "Q") & ~all_records["record"].isin(DS2.split())]
    if len(paced):
        judge.found(
            "paced", records=sorted(set(paced["record"])), called_normal=100 * (paced["predicted"] == "N").mean()
        )


def _judge_external_databases(judge: Judge, detected: Scores) -> None:
    """Record the share of detected normal beats that are predicted as normal, in DS2 and in each external database."""
    healthy = external_tests.judge_external_groups(judge, "healthy")
    # The external databases have no beat labels from which to count missed beats, so DS2's are left out too.
    without_missed = detected.only(f"predicted != {NO_BEAT!r}")
    for database, frame in [] if healthy is None else healthy.groupby("database"):
        label = f"Detected normal beats called normal; new recorder {short_name(str(database))}"
        judge.headline(
            label,
            Metric("sensitivity", "N"),
            None,
            {"patient": without_missed, "recorder": external_tests.external_scores(frame)},
        )


def judge_study(judge: Judge) -> None:
    """Record the study's main scores, tables and findings."""
    evidence = judge.evidence
    model = scored_model(evidence)
    standard = evidence.scores("ds2", "patient", model, STANDARD)
    unseen_only = evidence.scores("ds2", "patient", model)
    detected = detected_beat_scores(evidence)
    assert standard
    rows = _score_rows(judge, "Standard DS2", standard, shares_a_person=True)
    if record := standard.record_with_most("S"):
        others = standard.only(f"record != {record!r}")
        rows += _score_rows(judge, f"Standard DS2 without {record}", others, shares_a_person=True)
        judge.found("most_s", record=record, f1_without=others.estimate("f1", "S"))
    rows += _score_rows(judge, UNSEEN_ONLY, unseen_only)
    rows += _score_rows(
        judge, f"{UNSEEN_ONLY}, second lead", evidence.scores("ds2", "patient", model, "part == 'extra'")
    )
    if detected:
        rows += _score_rows(
            judge, "Standard DS2, detected beats", in_ds2(detected, with_shared=True), shares_a_person=True
        )
        rows += _score_rows(judge, DETECTED, in_ds2(detected))
    rows += _score_rows(judge, "Validation inside DS1 (float)", evidence.scores("within_ds1", "patient"))
    judge.table("scores", rows)
    _judge_aims(judge, standard)
    for beat_class in "SV":
        label = f"{beat_class} F1, {'detected beats' if detected else 'reference positions'}"
        judge.headline(
            label, Metric("f1", beat_class), None, {"patient": in_ds2(detected) if detected else unseen_only}
        )
    if detected:
        _judge_detector(judge, detected.frames[0], in_ds2(detected).frames[0])
        _judge_external_databases(judge, in_ds2(detected))
