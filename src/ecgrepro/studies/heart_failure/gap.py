"""Where our score parts from the paper's: who is misjudged, and what other readings of the paper would give."""

import pandas as pd

from ecgrepro.analysis.facts import Row
from ecgrepro.analysis.judge import Judge
from ecgrepro.evaluation.intervals import Estimate
from ecgrepro.evaluation.metrics import Metric
from ecgrepro.evaluation.scores import Scores
from ecgrepro.specs import BASELINE
from ecgrepro.studies.heart_failure.plan import OTHER_INTERPOLATIONS

NAMED_PEOPLE = 3
READINGS = {"linear": "nsrdb upsampled linearly", "fourier": "nsrdb upsampled by Fourier interpolation"}


def _percent_right(scores: Scores) -> pd.Series:
    confusions = scores.counts.sum(axis=1)
    return pd.Series(100 * confusions.trace(axis1=1, axis2=2) / confusions.sum(axis=(1, 2)), scores.subjects)


def who_is_misjudged(judge: Judge) -> None:
    """A person's share is of the errors in the paper's draws, which test some people often and others never."""
    evidence = judge.evidence
    scores = evidence.by_protocol("cnn")
    drawn = scores["paper"].counts
    windows = drawn.sum(axis=(2, 3))
    missed = (windows - drawn.trace(axis1=2, axis2=3)) / windows.clip(1)
    if not missed.any():
        return
    shares = pd.Series(100 * missed.sum(axis=1) / missed.sum(), scores["paper"].subjects)
    draws = pd.Series((windows > 0).sum(axis=1), shares.index)
    right = {"CNN, paper's draws": _percent_right(scores["paper"]), "CNN, folds": _percent_right(scores["patient"])}
    if baseline := evidence.scores(f"{BASELINE}-on-cnn", "patient"):
        right["Nearest neighbour, folds"] = _percent_right(baseline)
    labels = evidence.dataset("windows").table.groupby("subject")["label"].first()
    order = shares.reindex(labels.index, fill_value=-1).sort_values(ascending=False, kind="stable").index
    rows = []
    for subject in order:
        row: Row = {"Subject": subject, "Class": labels[subject], "Draws that test them": draws.get(subject, 0)}
        row["Share of the errors"] = shares.get(subject)
        rows.append(row | {("Windows called rightly", name): own.get(subject) for name, own in right.items()})
    judge.table("people", rows)
    worst = order[:NAMED_PEOPLE]
    others = scores["paper"].only(f"subject not in {list(worst)}").weighing("subjects")
    judge.found(
        "errors",
        people=len(shares),
        worst=right["CNN, paper's draws"].reindex(worst).dropna().to_dict(),
        share=shares.reindex(worst).sum(),
        above_99=(right["CNN, paper's draws"] > 99).sum(),
        without_them=others.estimate("accuracy").value,
    )


def other_readings(judge: Judge, metric: Metric) -> None:
    """They were tried after our score was known, so none gets a verdict or can become the headline."""
    evidence = judge.evidence
    ours = evidence.first_trainings("cnn", "paper")
    tests = {}
    for name in OTHER_INTERPOLATIONS:
        if runs := evidence.runs(name, "paper"):
            tests[READINGS[name]] = evidence.scores_of(runs), evidence.scores_of(ours[: len(runs)])
    if (by_window := evidence.audit("by_window")) is not None:
        split = Scores([by_window], unit="sample")
        tests["Split by window, not by person"] = split, evidence.by_protocol("cnn")["patient"]
    found = {}
    rows = []
    for name, (scores, before) in tests.items():
        assert scores and before
        estimate = judge.score("exploratory", name, "paper", metric, None, scores)
        found[name] = {"estimate": estimate, "change": metric.difference(scores, before)}
        rows.append(
            {
                "Reading": name,
                "Trainings": scores.trainings,
                "Accuracy": estimate,
                "As we read it": metric.estimate(before),
            }
            | {"Paired change": found[name]["change"]}
        )
    judge.table("exploratory", rows)
    if found:
        judge.found("readings", each=found)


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
