"""Tests of which acquisition features reveal the class, and of whether the network relies on signal bandwidth."""

import numpy as np
import pandas as pd
from sklearn.metrics import roc_auc_score

from ecgrepro.analysis.facts import Row
from ecgrepro.analysis.judge import Judge
from ecgrepro.evaluation.intervals import Estimate
from ecgrepro.evaluation.metrics import MEAN_SENSITIVITY, Metric
from ecgrepro.evaluation.scores import Scores
from ecgrepro.signals.acquisition import ACQUISITION_FEATURES, LOWEST_RATE
from ecgrepro.specs import Custom

REVEALING_AUC = 90  # the area under the ROC curve, in percent, from which a feature is said to reveal the class
SMALL_POINTS = 5


def _best_aucs(features: np.ndarray, labels: pd.Series) -> np.ndarray:
    """Return each feature's best one-against-rest area under the ROC curve, in percent.

    The best is taken over all classes, and over both directions of the feature.
    """
    areas = np.array([[roc_auc_score(labels == name, feature) for name in labels.unique()] for feature in features.T])
    return 100 * np.maximum(areas, 1 - areas).max(axis=1)


def judge_acquisition_features(judge: Judge) -> None:
    """Record how well each acquisition feature separates the classes, as recorded and at a common sampling rate."""
    dataset = judge.evidence.dataset(judge.evidence.plan.shortcut_dataset)
    if "traits" not in dataset.excerpts:
        return
    labels = dataset.table["label"].iloc[dataset.excerpts["trait_rows"]]
    recorded = _best_aucs(dataset.excerpts["traits"], labels)
    rows = [
        {"Trait": feature, "As recorded": area} for feature, area in zip(ACQUISITION_FEATURES, recorded, strict=True)
    ]
    resampled = None
    if "traits_at_lowest_rate" in dataset.excerpts:
        resampled = _best_aucs(dataset.excerpts["traits_at_lowest_rate"], labels)
        for row, area in zip(rows, resampled, strict=True):
            row[f"All passed through {LOWEST_RATE} Hz"] = area
    judge.table("audit_traits", rows)
    best = int(np.argmax(np.where(np.array(ACQUISITION_FEATURES) == "quantization step", 0, recorded)))
    if recorded[best] >= REVEALING_AUC:
        judge.found(
            "telling_trait",
            trait=ACQUISITION_FEATURES[best],
            area=recorded[best],
            rate=LOWEST_RATE,
            area_at_that_rate=None if resampled is None else resampled[best],
            marks_the_rate=resampled is not None and resampled[best] - 50 < (recorded[best] - 50) / 2,
        )


def _is_loss(change: Estimate) -> bool | None:
    """Return True for a clear loss, False if any loss is under `SMALL_POINTS`, and None if the interval allows both."""
    if change.high < 0:
        return True
    return False if change.low > -SMALL_POINTS else None


def judge_equal_bandwidth(judge: Judge) -> None:
    """Record how the score changes when all classes are limited to the same bandwidth, with and without retraining."""
    evidence = judge.evidence
    if "narrowed" not in evidence.plan.audits:
        return
    recorded = evidence.scores_of(evidence.plan.audited(evidence.plan.audits["narrowed"]))
    spec = evidence.plan.datasets["narrowed"]
    assert recorded and isinstance(spec, Custom)
    hertz = spec.options["hertz"]
    tests = {
        "Trained and tested as recorded": recorded,
        f"Trained as recorded, tested below {hertz} Hz": Scores([evidence.audit("narrowed")]),
        f"Trained and tested below {hertz} Hz": Scores([evidence.audit("narrowed_retrained")]),
    }
    changes = [
        None if scores is recorded else MEAN_SENSITIVITY.difference(scores, recorded) for scores in tests.values()
    ]
    rows = []
    for (name, scores), change in zip(tests.items(), changes, strict=True):
        estimate = judge.score("audit", name, "patient", MEAN_SENSITIVITY, None, scores)
        row: Row = {"Test": name, "Mean sensitivity": estimate, "Paired change": change}
        rows.append(row | {("Sensitivity", of): Metric("sensitivity", of).estimate(scores) for of in recorded.present})
    judge.table("audit_bandwidth", rows)
    _, tested, retrained = changes
    assert tested and retrained
    judge.found(
        "bandwidth", hertz=hertz, tested=tested, retrained=retrained, uses=_is_loss(tested), needs=_is_loss(retrained)
    )
