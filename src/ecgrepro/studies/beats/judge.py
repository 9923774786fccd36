"""Our beat classifier on DS2: at reference positions, with detected beats, and on other recorders."""

from typing import Any

import pandas as pd

from ecgrepro.analysis import external_tests, paper_tables
from ecgrepro.analysis.evidence.reading import Evidence
from ecgrepro.analysis.facts import SOURCE, Row
from ecgrepro.analysis.judge import Judge
from ecgrepro.analysis.verdicts import Difference
from ecgrepro.data.catalogue import short_name
from ecgrepro.evaluation.metrics import ACCURACY, Metric
from ecgrepro.evaluation.scores import Scores
from ecgrepro.signals.aami import NO_BEAT
from ecgrepro.studies.arrhythmia.plan import DS2

MEASURES = {"Se": "sensitivity", "+P": "precision", "F1": "f1"}
METRICS: dict[Any, Metric] = {"Accuracy": ACCURACY} | {
    (f"Class {of}", title): Metric(name, of) for of in "SV" for title, name in MEASURES.items()
}
STANDARD = "part in ('test', 'overlap')"
SHARED_RECORD = "202"  # the person of DS1's 201
NEW_ONLY = f"DS2 without {SHARED_RECORD}"
DETECTED = f"{NEW_ONLY}, detected beats"


def model_of(evidence: Evidence) -> str:
    return "int8" if evidence.settings["export"] else "network"


def with_detected_beats(evidence: Evidence) -> Scores | None:
    """Every record. A missed beat is predicted, and a false detection labelled, as no beat."""
    audit = evidence.audit("detected")
    if audit is None:
        return None
    missed = evidence.dataset("detected").table["missed"].to_numpy()[audit["sample"]]
    return external_tests.by_network(
        audit.assign(predicted=audit["predicted"].mask(missed, NO_BEAT), **{f"p_{NO_BEAT}": 0.0})
    )


def in_ds2(scores: Scores, with_shared: bool = False) -> Scores:
    return scores.only(f"record in {[record for record in DS2.split() if with_shared or record != SHARED_RECORD]}")


def _row(judge: Judge, name: str, scores: Scores | None, shares_a_person: bool = False) -> list[Row]:
    if scores is None:
        return []
    model = f"{model_of(judge.evidence)}, {name}"
    caveats = [Difference("shared_person")] if shares_a_person else []
    cells = {
        key: judge.score("beats", model, "patient", metric, None, scores, caveats) for key, metric in METRICS.items()
    }
    return [{"Tested on": name, **cells}]


def _aims(judge: Judge, standard: Scores) -> None:
    f1 = {of: standard.estimate("f1", of) for of in judge.paper["aims"]}
    is_met = {of: f1[of].value >= aim for of, aim in judge.paper["aims"].items()}
    judge.found("aims", f1=f1, is_met=is_met, seeds=standard.trainings, model=model_of(judge.evidence))
    printed = [key for key, metric in METRICS.items() if metric.name != "f1"]
    rows = [
        paper_tables.quoted({"Method": name}, printed, values) for name, values in judge.paper["literature"].items()
    ]
    for seed, values in enumerate(paper_tables.by_run(METRICS, standard), 1):
        rows.append({"Method": f"Ours, seed {seed}", SOURCE: "Measured", **dict(zip(METRICS, values, strict=True))})
    judge.table("literature", rows)


def _detector(judge: Judge, everyone: pd.DataFrame, tested: pd.DataFrame) -> None:
    missed = (tested["predicted"] == NO_BEAT).sum()
    false = (tested["label"] == NO_BEAT).sum()
    found = ((tested["label"] != NO_BEAT) & (tested["predicted"] != NO_BEAT)).sum()
    row = {"Found": found, "Missed": missed, "False": false}
    judge.table(
        "detector", [row | {"Sensitivity": 100 * found / (found + missed), "Precision": 100 * found / (found + false)}]
    )
    paced = everyone[(everyone["label"] == "Q") & ~everyone["record"].isin(DS2.split())]
    if len(paced):
        judge.found(
            "paced", records=sorted(set(paced["record"])), called_normal=100 * (paced["predicted"] == "N").mean()
        )


def _other_recorders(judge: Judge, detected: Scores) -> None:
    healthy = external_tests.outside_table(judge, "healthy")
    # Missed beats cannot be counted without labels, so they are left out of both.
    found = detected.only(f"predicted != {NO_BEAT!r}")
    for database, frame in [] if healthy is None else healthy.groupby("database"):
        label = f"Detected normal beats called normal; new recorder {short_name(str(database))}"
        judge.headline(
            label, Metric("sensitivity", "N"), None, {"patient": found, "recorder": external_tests.by_network(frame)}
        )


def judge_study(judge: Judge) -> None:
    evidence = judge.evidence
    model = model_of(evidence)
    standard = evidence.scores("ds2", "patient", model, STANDARD)
    new_only = evidence.scores("ds2", "patient", model)
    detected = with_detected_beats(evidence)
    assert standard
    rows = _row(judge, "Standard DS2", standard, shares_a_person=True)
    if record := standard.record_with_most("S"):
        others = standard.only(f"record != {record!r}")
        rows += _row(judge, f"Standard DS2 without {record}", others, shares_a_person=True)
        judge.found("most_s", record=record, f1_without=others.estimate("f1", "S"))
    rows += _row(judge, NEW_ONLY, new_only)
    rows += _row(judge, f"{NEW_ONLY}, second lead", evidence.scores("ds2", "patient", model, "part == 'extra'"))
    if detected:
        rows += _row(judge, "Standard DS2, detected beats", in_ds2(detected, with_shared=True), shares_a_person=True)
        rows += _row(judge, DETECTED, in_ds2(detected))
    rows += _row(judge, "Validation inside DS1 (float)", evidence.scores("within_ds1", "patient"))
    judge.table("scores", rows)
    _aims(judge, standard)
    for of in "SV":
        label = f"{of} F1, {'detected beats' if detected else 'reference positions'}"
        judge.headline(label, Metric("f1", of), None, {"patient": in_ds2(detected) if detected else new_only})
    if detected:
        _detector(judge, detected.frames[0], in_ds2(detected).frames[0])
        _other_recorders(judge, in_ds2(detected))
