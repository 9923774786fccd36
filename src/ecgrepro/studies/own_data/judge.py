"""A lab's own data: the usual scores, how well the probabilities rank and mean what they say, and each site."""

import pandas as pd

from ecgrepro.analysis.evidence.reading import Evidence
from ecgrepro.analysis.facts import Row
from ecgrepro.analysis.judge import Judge
from ecgrepro.analysis.study import BY_WINDOW, accuracy_of_each_experiment
from ecgrepro.evaluation.calibration import brier_score, calibration_error
from ecgrepro.evaluation.ranking import area_under_curve
from ecgrepro.evaluation.scores import Scores
from ecgrepro.inference.model import NORMAL_CLASSES
from ecgrepro.specs import BASELINE


def models_with_probabilities(evidence: Evidence) -> dict[str, Scores]:
    experiment = evidence.settings["network"]
    experiments = {"network": experiment}
    experiments |= {run.rival.name: run.experiment for run in evidence.plan.rivals if run.rival}
    experiments.pop(BASELINE)
    found = {name: evidence.scores(own, "patient") for name, own in experiments.items()}
    found |= {head: evidence.scores(experiment, "patient", head) for head in evidence.settings["heads"]}
    return {name: scores for name, scores in found.items() if scores}


def classes_to_find(scores: Scores) -> list[str]:
    """Of two classes, one curve says it all. With one class in the test, there is none."""
    if len(scores.present) > 2:
        return scores.present
    return sorted(scores.present, key=lambda name: name.lower() not in NORMAL_CLASSES)[1:]


def _probabilities(judge: Judge) -> None:
    rows: list[Row] = [
        {
            "Model": name,
            "Class": of,
            "Area under the ROC curve": area_under_curve(scores.frames, of),
            "Calibration error": calibration_error(pd.concat(scores.frames), of),
            "Brier score": brier_score(pd.concat(scores.frames), of),
        }
        for name, scores in models_with_probabilities(judge.evidence).items()
        for of in classes_to_find(scores)
    ]
    judge.table("probabilities", rows)


def _sites(judge: Judge) -> None:
    table = judge.evidence.dataset("windows").table
    scores = judge.evidence.by_protocol(judge.evidence.settings["network"])["patient"]
    rows = []
    for site, own in table.groupby("site") if "site" in table else ():
        frames = [frame[frame["sample"].isin(own.index)] for frame in scores.frames]
        if len(frames[0]):
            here = Scores(frames)
            row: Row = {"Site": site, "Test subjects": len(here.subjects)}
            rows.append(row | {title: metric.estimate(here) for title, metric in BY_WINDOW.items()})
    judge.table("sites", rows)


def judge_study(judge: Judge) -> None:
    accuracy_of_each_experiment(judge)
    _probabilities(judge)
    _sites(judge)
    judge.found("split", method=judge.evidence.plan.runs[0].fit.split.method)
