"""Scores the models on a user's own data, with the code and the tables of `ecgrepro score`."""

from ecgrepro.analysis.evidence.reading import Evidence
from ecgrepro.analysis.judge import Judge
from ecgrepro.data.prediction_table import Predictions, read_prediction_table
from ecgrepro.evaluation.metrics import ACCURACY, MEAN_SENSITIVITY, Metric
from ecgrepro.evaluation.scored_models import ScoredModels, score_models
from ecgrepro.inference.model import NORMAL_CLASSES
from ecgrepro.report.score_page import score_tables
from ecgrepro.specs import BASELINE

USUAL_SPECIFICITY = 90


def _predictions(evidence: Evidence) -> dict[str, Predictions]:
    """Return the test predictions of the network, its heads and the user's other models, from their first training."""
    experiment = evidence.plan.contested[0]
    models = {name: (experiment, name) for name in ("network", *evidence.settings["heads"])}
    rivals = [run for run in evidence.plan.rivals if run.rival and run.rival.name != BASELINE]
    models |= {run.rival.name: (run.experiment, "network") for run in rivals if run.rival}
    sites = evidence.dataset("windows").table.filter(["site"])
    predictions = {}
    for name, (own_experiment, model) in models.items():
        if scores := evidence.scores(own_experiment, "patient", model):
            frame = scores.frames[0].join(sites, on="sample").reset_index(drop=True)
            frame = frame.filter(regex="^(subject|record|site|label|predicted|p_.*)$")
            predictions[name] = read_prediction_table(frame, name)
    return predictions


def scored_models(evidence: Evidence) -> ScoredModels:
    """Score every model. Of two classes, the positive one is by default that whose name does not mean normal."""
    models = _predictions(evidence)
    classes = models["network"].classes
    abnormal = [name for name in classes if name.lower() not in NORMAL_CLASSES]
    positive = evidence.settings.get("positive") or (abnormal[0] if (len(classes), len(abnormal)) == (2, 1) else None)
    return score_models(models, positive, evidence.settings.get("specificity") or USUAL_SPECIFICITY)


def judge_study(judge: Judge) -> None:
    """Record the headline scores, the tables of `ecgrepro score`, and the method by which the data was split."""
    evidence = judge.evidence
    scored = scored_models(evidence)
    metrics = {"Mean sensitivity": MEAN_SENSITIVITY}
    if scored.positive:
        names = ("sensitivity", "specificity")
        metrics = {f"{name.title()} for {scored.positive}": Metric(name, scored.positive) for name in names}
    for label, metric in (metrics | {"Accuracy": ACCURACY}).items():
        judge.headline(label, metric, None, evidence.by_protocol(evidence.plan.contested[0]))
    tables = score_tables(scored, "window")
    for table in tables:
        judge.table(table.name, list(table.rows))
    captions = [[table.name, table.title, table.note] for table in tables]
    judge.found("scores", tables=captions, notes=scored.notes, positive=scored.positive)
    judge.found("split", method=evidence.plan.runs[0].fit.split.method)
