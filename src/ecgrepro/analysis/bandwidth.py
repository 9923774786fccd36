"""Which of the recorder's traits give a class away, and whether the network leans on them."""

import numpy as np
import pandas as pd
from sklearn.metrics import roc_auc_score

from ecgrepro.analysis.facts import Row
from ecgrepro.analysis.judge import Judge
from ecgrepro.evaluation.intervals import Estimate
from ecgrepro.evaluation.metrics import MEAN_SENSITIVITY, Metric
from ecgrepro.evaluation.scores import Scores
from ecgrepro.signals.acquisition import LOWEST_RATE, TRAITS
from ecgrepro.specs import Custom

TELLING = 90  # an area under the curve, in percent
SMALL_POINTS = 5


def _areas(traits: np.ndarray, labels: pd.Series) -> np.ndarray:
    """For each trait, how well it sets the most distinct class apart from the rest, in either direction."""
    areas = np.array([[roc_auc_score(labels == name, trait) for name in labels.unique()] for trait in traits.T])
    return 100 * np.maximum(areas, 1 - areas).max(axis=1)


def trait_by_trait(judge: Judge) -> None:
    dataset = judge.evidence.dataset(judge.evidence.plan.shortcut_dataset)
    if "traits" not in dataset.excerpts:
        return
    labels = dataset.table["label"].iloc[dataset.excerpts["trait_rows"]]
    recorded = _areas(dataset.excerpts["traits"], labels)
    rows = [{"Trait": trait, "As recorded": area} for trait, area in zip(TRAITS, recorded, strict=True)]
    alike = None
    if "traits_at_lowest_rate" in dataset.excerpts:
        alike = _areas(dataset.excerpts["traits_at_lowest_rate"], labels)
        for row, area in zip(rows, alike, strict=True):
            row[f"All passed through {LOWEST_RATE} Hz"] = area
    judge.table("audit_traits", rows)
    best = int(np.argmax(np.where(np.array(TRAITS) == "quantization step", 0, recorded)))
    if recorded[best] >= TELLING:
        judge.found(
            "telling_trait",
            trait=TRAITS[best],
            area=recorded[best],
            rate=LOWEST_RATE,
            area_at_that_rate=None if alike is None else alike[best],
            marks_the_rate=alike is not None and alike[best] - 50 < (recorded[best] - 50) / 2,
        )


def _loses(change: Estimate) -> bool | None:
    """None if the interval leaves it open."""
    if change.high < 0:
        return True
    return False if change.low > -SMALL_POINTS else None


def with_classes_alike(judge: Judge) -> None:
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
        "bandwidth", hertz=hertz, tested=tested, retrained=retrained, uses=_loses(tested), needs=_loses(retrained)
    )
