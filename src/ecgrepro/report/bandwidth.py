"""Which of the recorder's traits give a class away, and whether the network leans on them."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.signal import resample_poly
from sklearn.metrics import roc_auc_score

from ecgrepro.evaluation.scores import Scores
from ecgrepro.report.claims import MEAN_SENSITIVITY, Metric
from ecgrepro.report.page import Page
from ecgrepro.report.results import Results
from ecgrepro.report.summary import change_in_words
from ecgrepro.signals.recorders import TRAITS, traits

LOWEST_RATE = 128  # of any database here
WINDOWS_A_CLASS = 1000
TELLING = 90  # an area under the curve, in percent
SMALL_POINTS = 5


def _areas(x: np.ndarray, rate: float, labels: pd.Series) -> list[float]:
    """For each trait, how well it sets the most distinct class apart from the rest, in either direction."""
    areas = np.array(
        [[roc_auc_score(labels == name, trait) for name in labels.unique()] for trait in traits(x, rate).T]
    )
    return (100 * np.maximum(areas, 1 - areas).max(axis=1)).tolist()


def trait_by_trait(page: Page, results: Results, experiment: str) -> str:
    """Returns a sentence on which traits give a class away, if any does."""
    audit = results.plan.audits["shortcut"]
    dataset = results.dataset(audit.dataset or results.runs(experiment, "patient")[0].fit.dataset)
    rate = dataset.meta["rate"]
    if not dataset.has_subject_labels or not rate:
        return ""
    labels = (
        dataset.table["label"]
        .sample(frac=1, random_state=0)
        .pipe(lambda all_: all_.groupby(all_).head(WINDOWS_A_CLASS))
    )
    x = dataset.x[labels.index]
    columns = {"As recorded": _areas(x, rate, labels)}
    if rate > LOWEST_RATE:
        slow = resample_poly(x, LOWEST_RATE, rate, axis=1, padtype="reflect")
        alike = resample_poly(slow, rate, LOWEST_RATE, axis=1, padtype="reflect")
        columns[f"All passed through {LOWEST_RATE} Hz"] = _areas(alike, rate, labels)
    table = pd.DataFrame(columns, TRAITS)
    rows = [{"Trait": trait, **values} for trait, values in table.to_dict("index").items()]
    note = "Area under the ROC curve in percent, for the class that the trait sets apart best. 50 is chance."
    page.table("audit_traits", "How far each trait alone gives a class away", rows, note)
    spectral = table.drop("quantization step")
    trait = str(spectral["As recorded"].idxmax())
    before, after = spectral.loc[trait].iloc[[0, -1]]
    if before < TELLING:
        return ""
    sentence = f" The {trait} alone has an area under the curve of {before:.0f}%"
    if rate > LOWEST_RATE:
        sentence += f", and {after:.0f}% once every class has passed through {LOWEST_RATE} Hz"
        sentence += ", so it marks the sampling rate" * bool(after - 50 < (before - 50) / 2)
    return f"{sentence}."


def _reading(tested: Any, retrained: Any) -> str:
    if tested.high < 0:
        uses = "as trained, it leans on what lies above"
    else:
        uses = (
            "it barely uses what lies above"
            if tested.low > -SMALL_POINTS
            else "whether it uses what lies above is open"
        )
    if retrained.high < 0:
        return f"{uses}, and it does worse without"
    return f"{uses}, and " + ("it can do without" if retrained.low > -SMALL_POINTS else "whether it needs that is open")


def with_classes_alike(page: Page, results: Results) -> None:
    if "narrowed" not in results.plan.audits:
        return
    audit = results.plan.audits["narrowed"]
    recorded, hertz = results.scores_of(results.plan.audited(audit)), results.plan.datasets["narrowed"].options["hertz"]  # type: ignore[union-attr]
    assert recorded
    tests = {
        "Trained and tested as recorded": recorded,
        f"Trained as recorded, tested below {hertz} Hz": Scores([results.audit("narrowed")]),
        f"Trained and tested below {hertz} Hz": Scores([results.audit("narrowed_retrained")]),
    }
    rows: list[dict[Any, Any]] = [
        {
            "Test": name,
            "Mean sensitivity": page.claim("audit", name, "patient", MEAN_SENSITIVITY, None, scores),
            "Paired change": None if scores is recorded else MEAN_SENSITIVITY.difference(scores, recorded),
        }
        | {("Sensitivity", of): Metric("sensitivity", of).estimate(scores) for of in recorded.present}
        for name, scores in tests.items()
    ]
    note = (
        f"Percent, on new people. Every window loses all above {hertz} Hz: the sampling rate's mark and the hum, but "
        "also the finest detail of the ECG. Marks that a recorder leaves below that remain."
    )
    page.table("audit_bandwidth", "With every class alike in bandwidth", rows, note)
    tested, retrained = (row["Paired change"] for row in rows[1:])
    page.findings.append(
        f"With every class cut to {hertz} Hz, the mean sensitivity of {page.paper.get('audited', 'the network')} shows "
        f"{change_in_words(tested)}; trained again that way, {change_in_words(retrained)}. So "
        f"{_reading(tested, retrained)}."
    )
