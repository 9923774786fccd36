"""Infarction against healthy people, for the studies that have the classes MI and N."""

import pandas as pd

from ecgrepro.analysis.facts import Measurement, Row
from ecgrepro.analysis.judge import Judge
from ecgrepro.evaluation.metrics import Metric
from ecgrepro.evaluation.ranking import area_under_curve
from ecgrepro.evaluation.scores import Scores

SENSITIVITY = Metric("sensitivity", "MI", called="sensitivity", equal="subjects")
SPECIFICITY = Metric("sensitivity", "N", called="specificity", equal="subjects")


def has_both(scores: Scores) -> bool:
    return {"N", "MI"} <= set(scores.present)


def measures(judge: Judge, model: str, scores: Scores) -> dict[str, object]:
    """Sensitivity means nothing without its false alarms, so they are only ever measured together."""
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


def cells(found: dict[str, object]) -> Row:
    return {
        "Sensitivity": found["sensitivity"],
        "Specificity": found["specificity"],
        "Area under the curve": found["area"],
    }
