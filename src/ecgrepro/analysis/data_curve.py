"""The curve of score against the amount of training data, which shows the cost of having only part of the data."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ecgrepro.analysis.judge import Judge
from ecgrepro.evaluation.metrics import Metric


def judge_data_curve(judge: Judge, metric: Metric, published: float | None) -> None:
    """Record the score at each share of the training data, if the study ran the `less_data` audit."""
    evidence = judge.evidence
    frame = evidence.audit("less_data")
    if frame is None:
        return
    audit = evidence.plan.audits["less_data"]
    runs = evidence.plan.audited(audit)
    all_data_scores = evidence.scores_of(runs)
    assert all_data_scores
    samples = float(np.mean([evidence.training_size(run) for run in runs]))
    points = []
    rows = []
    for share in (*audit.shares, 1):
        scores = all_data_scores
        if share < 1:
            folds = [predictions for _, predictions in frame[frame["case"] == str(share)].groupby("fold")]
            frames = [pd.concat(folds)] if runs[0].fit.split.folds else folds
            scores = replace(all_data_scores, frames=frames, folds=folds if all_data_scores.folds else ())
        point = {
            "share": 100 * share,
            "of_the_papers": 100 * share * samples / judge.paper["scale"]["training_samples"],
            "estimate": judge.score(
                "data curve", f"{share:g} of our training data", audit.protocol, metric, None, scores
            ),
            "change": metric.difference(scores, all_data_scores) if share < 1 else None,
        }
        points.append(point)
        rows.append(
            {
                "Share of ours (%)": 100.0 * share,
                "Training samples": round(share * samples),
                "Share of the paper's (%)": point["of_the_papers"],
                metric.title: point["estimate"],
                "Paired change": point["change"],
            }
        )
    judge.table("data_curve", rows)
    judge.found("data_curve", points=points, metric=metric, published=published, test=audit.protocol, splits=len(runs))
