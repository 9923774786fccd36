"""Scores the models on a user's own data: the usual metrics, discrimination, calibration and each site's results."""

import pandas as pd

from ecgrepro.analysis.evidence.reading import Evidence
from ecgrepro.analysis.facts import Row
from ecgrepro.analysis.judge import Judge
from ecgrepro.analysis.study import METRICS_OF_EVERY_MODEL, accuracy_of_each_experiment
from ecgrepro.evaluation.calibration import brier_score, calibration_error
from ecgrepro.evaluation.ranking import area_under_curve
from ecgrepro.evaluation.scores import Scores
from ecgrepro.inference.model import NORMAL_CLASSES
from ecgrepro.specs import BASELINE


def models_with_probabilities(evidence: Evidence) -> dict[str, Scores]:
    """Return the patient-wise scores of the network, the user's models and the heads, by name.

    The 1-NN baseline is left out, since it gives no probabilities.
    """
    experiment = evidence.settings["network"]
    experiments = {"network": experiment}
    experiments |= {run.rival.name: run.experiment for run in evidence.plan.rivals if run.rival}
    experiments.pop(BASELINE)
    by_model = {name: evidence.scores(model_experiment, "patient") for name, model_experiment in experiments.items()}
    by_model |= {head: evidence.scores(experiment, "patient", head) for head in evidence.settings["heads"]}
    return {name: scores for name, scores in by_model.items() if scores}


def positive_classes(scores: Scores) -> list[str]:
    """Return the classes that get a ROC curve and a calibration curve.

    With more than two classes in the test set, each gets its own. With two, one curve is enough, and the class that is
    not normal is preferred. With one, no curve can be drawn.
    """
    if len(scores.present) > 2:
        return scores.present
    return sorted(scores.present, key=lambda name: name.lower() not in NORMAL_CLASSES)[1:]


def _tabulate_probabilities(judge: Judge) -> None:
    """Tabulate each model's area under the ROC curve, calibration error and Brier score."""
    rows: list[Row] = [
        {
            "Model": name,
            "Class": positive_class,
            "Area under the ROC curve": area_under_curve(scores.frames, positive_class),
            "Calibration error": calibration_error(pd.concat(scores.frames), positive_class),
            "Brier score": brier_score(pd.concat(scores.frames), positive_class),
        }
        for name, scores in models_with_probabilities(judge.evidence).items()
        for positive_class in positive_classes(scores)
    ]
    judge.table("probabilities", rows)


def _tabulate_sites(judge: Judge) -> None:
    """Tabulate the network's scores at each site, if the user's sheet has a `site` column."""
    table = judge.evidence.dataset("windows").table
    scores = judge.evidence.by_protocol(judge.evidence.settings["network"])["patient"]
    rows = []
    for site, site_rows in table.groupby("site") if "site" in table else ():
        frames = [frame[frame["sample"].isin(site_rows.index)] for frame in scores.frames]
        if len(frames[0]):
            site_scores = Scores(frames)
            row: Row = {"Site": site, "Test subjects": len(site_scores.subjects)}
            rows.append(row | {title: metric.estimate(site_scores) for title, metric in METRICS_OF_EVERY_MODEL.items()})
    judge.table("sites", rows)


def judge_study(judge: Judge) -> None:
    """Record the study's main scores and tables, and the method by which its data was split."""
    accuracy_of_each_experiment(judge)
    _tabulate_probabilities(judge)
    _tabulate_sites(judge)
    judge.found("split", method=judge.evidence.plan.runs[0].fit.split.method)
