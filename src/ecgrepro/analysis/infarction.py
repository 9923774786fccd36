"""Detection of myocardial infarction against healthy controls, for the studies that have the classes MI and N."""

import pandas as pd

from ecgrepro.analysis.facts import Measurement, Row
from ecgrepro.analysis.judge import Judge
from ecgrepro.evaluation.metrics import Metric
from ecgrepro.evaluation.ranking import area_under_curve
from ecgrepro.evaluation.scores import Scores

SENSITIVITY = Metric("sensitivity", "MI", called="sensitivity", equal="subjects")
SPECIFICITY = Metric("sensitivity", "N", called="specificity", equal="subjects")


def has_both_classes(scores: Scores) -> bool:
    """Return whether the test set has both infarction and healthy samples."""
    return {"N", "MI"} <= set(scores.present)


def judge_detection(judge: Judge, model: str, scores: Scores) -> dict[str, object]:
    """Record and return a model's sensitivity, specificity and area under the ROC curve on unseen patients.

    Sensitivity means nothing without the false alarm rate, so they are always measured together. The result also has
    the percentage of healthy samples predicted as infarction, and the number of subjects in each class.
    """
    area = area_under_curve(scores.frames, "MI")
    judge.facts.measurements.append(Measurement("infarction", model, "patient", "roc_area_MI", area, scores.trainings))
    healthy = pd.concat(scores.frames, ignore_index=True).query("label == 'N'")
    return {
        "sensitivity": judge.score("infarction", model, "patient", SENSITIVITY, None, scores),
        "specificity": judge.score("infarction", model, "patient", SPECIFICITY, None, scores),
        "area": area,
        "false_infarction": 100 * (healthy["predicted"] == "MI").groupby(healthy["subject"]).mean().mean(),
        "ill": len(scores.subjects_behind("sensitivity", "MI")),
        "healthy": len(scores.subjects_behind("sensitivity", "N")),
    }


def cells(results: dict[str, object]) -> Row:
    """Return the table cells for a model's sensitivity, specificity and area under the curve."""
    return {
        "Sensitivity": results["sensitivity"],
        "Specificity": results["specificity"],
        "Area under the curve": results["area"],
    }
