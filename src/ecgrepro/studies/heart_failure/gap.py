"""Explains the gap between our score and the paper's, by misclassified subjects and other readings of the method."""

import pandas as pd

from ecgrepro.analysis.facts import Row
from ecgrepro.analysis.judge import Judge
from ecgrepro.evaluation.intervals import Estimate
from ecgrepro.evaluation.metrics import Metric
from ecgrepro.evaluation.scores import Scores
from ecgrepro.specs import BASELINE
from ecgrepro.studies.heart_failure.plan import OTHER_INTERPOLATIONS

WORST_SUBJECT_COUNT = 3
READINGS = {"linear": "nsrdb upsampled linearly", "fourier": "nsrdb upsampled by Fourier interpolation"}


def _accuracy_by_subject(scores: Scores) -> pd.Series:
    """Return the percentage of each subject's windows that were predicted correctly."""
    confusions = scores.counts.sum(axis=1)
    return pd.Series(100 * confusions.trace(axis1=1, axis2=2) / confusions.sum(axis=(1, 2)), scores.subjects)


def judge_errors_by_subject(judge: Judge) -> None:
    """Record each subject's accuracy and share of the errors, and the score without the worst few subjects.

    The shares are of the errors in the paper's random draws, which test some subjects often and others never.
    """
    evidence = judge.evidence
    scores = evidence.by_protocol("cnn")
    confusions = scores["paper"].counts
    windows = confusions.sum(axis=(2, 3))
    error_rates = (windows - confusions.trace(axis1=2, axis2=3)) / windows.clip(1)
    if not error_rates.any():
        return
    shares = pd.Series(100 * error_rates.sum(axis=1) / error_rates.sum(), scores["paper"].subjects)
    draws = pd.Series((windows > 0).sum(axis=1), shares.index)
    accuracies = {
        "CNN, paper's draws": _accuracy_by_subject(scores["paper"]),
        "CNN, folds": _accuracy_by_subject(scores["patient"]),
    }
    if baseline := evidence.scores(f"{BASELINE}-on-cnn", "patient"):
        accuracies["Nearest neighbour, folds"] = _accuracy_by_subject(baseline)
    labels = evidence.dataset("windows").table.groupby("subject")["label"].first()
    order = shares.reindex(labels.index, fill_value=-1).sort_values(ascending=False, kind="stable").index
    rows = []
    for subject in order:
        row: Row = {"Subject": subject, "Class": labels[subject], "Draws that test them": draws.get(subject, 0)}
        row["Share of the errors"] = shares.get(subject)
        rows.append(
            row | {("Windows called rightly", name): by_subject.get(subject) for name, by_subject in accuracies.items()}
        )
    judge.table("people", rows)
    worst = order[:WORST_SUBJECT_COUNT]
    others = scores["paper"].only(f"subject not in {list(worst)}").weighing("subjects")
    judge.found(
        "errors",
        people=len(shares),
        worst=accuracies["CNN, paper's draws"].reindex(worst).dropna().to_dict(),
        share=shares.reindex(worst).sum(),
        above_99=(accuracies["CNN, paper's draws"] > 99).sum(),
        without_them=others.estimate("accuracy").value,
    )


def judge_other_readings(judge: Judge, metric: Metric) -> None:
    """Record the scores under other readings of the paper: other upsampling methods, and a split by window.

    These were tried after our score was known, so none gets a verdict or can become the headline result.
    """
    evidence = judge.evidence
    ours = evidence.first_trainings("cnn", "paper")
    tests = {}
    for name in OTHER_INTERPOLATIONS:
        if runs := evidence.runs(name, "paper"):
            tests[READINGS[name]] = evidence.scores_of(runs), evidence.scores_of(ours[: len(runs)])
    if (by_window := evidence.audit("by_window")) is not None:
        split = Scores([by_window], unit="sample")
        tests["Split by window, not by person"] = split, evidence.by_protocol("cnn")["patient"]
    readings = {}
    rows = []
    for name, (scores, reference) in tests.items():
        assert scores and reference
        estimate = judge.score("exploratory", name, "paper", metric, None, scores)
        readings[name] = {"estimate": estimate, "change": metric.difference(scores, reference)}
        rows.append(
            {
                "Reading": name,
                "Trainings": scores.trainings,
                "Accuracy": estimate,
                "As we read it": metric.estimate(reference),
            }
            | {"Paired change": readings[name]["change"]}
        )
    judge.table("exploratory", rows)
    if readings:
        judge.found("readings", each=readings)


def judge_causes(judge: Judge) -> None:
    """Record the effect of each cause of the gap that this run measured."""
    found = judge.facts.found
    if draws := found.get("ten_draws"):
        judge.gap_cause("ten_draws", Estimate(draws["range"][1] - draws["mean"]))
    if (curve := found.get("data_curve")) and (loss := curve["points"][0]["change"]).has_interval:
        judge.gap_cause("training_windows", Estimate(-loss.value, -loss.high, -loss.low))
    readings = found.get("readings", {}).get("each", {})
    changes = [readings[name]["change"] for name in READINGS.values() if name in readings]
    if changes := [change for change in changes if change.has_interval]:
        judge.gap_cause("upsampling", max(changes, key=lambda change: change.value))
