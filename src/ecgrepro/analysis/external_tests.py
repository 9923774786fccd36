"""External tests, which score the trained networks on subjects from databases that they were not trained on."""

import pandas as pd

from ecgrepro.analysis.facts import Row
from ecgrepro.analysis.judge import Judge
from ecgrepro.analysis.steps import StepScores, add_chain
from ecgrepro.data.catalogue import short_name
from ecgrepro.evaluation.metrics import Metric
from ecgrepro.evaluation.scores import Scores
from ecgrepro.specs import HEALTHY


def external_scores(frame: pd.DataFrame) -> Scores:
    """Return the scores of external predictions, averaged over folds.

    Every fold's network is tested on the same external subjects, so each fold counts as a separate training run.
    """
    return Scores([predictions for _, predictions in frame.groupby("fold")])


def judge_external_groups(judge: Judge, name: str = "outside") -> pd.DataFrame | None:
    """Record the percentage of each external group that the patient-wise networks assign to each class.

    Return the predictions of the audit `name`, or None if it has none.
    """
    audit = judge.evidence.audit(name)
    if audit is None or audit.empty:
        return None
    rows = []
    for (label, database), frame in audit.groupby(["label", "database"]):
        row: Row = {"Group": label, "Database": database, "Subjects": frame["subject"].nunique()}
        for predicted in Scores([frame]).classes:
            row["Called", predicted] = external_scores(frame.assign(label=predicted)).estimate("sensitivity", predicted)
        rows.append(row)
    judge.table(f"audit_{name}", rows)
    return audit


def external_test_label(label: str, recorder: str, is_repeated: bool) -> str:
    """Return the label of the headline row for a test on the external database `recorder`."""
    return f"{label}; new recorder {recorder}" + (", first training" if is_repeated else "")


def judge_healthy_subjects(judge: Judge, experiment: str, paper_experiment: str) -> None:
    """Record how often healthy subjects are classed as normal, in the study's own databases and in each external one.

    The same networks are tested on each external database in turn. The databases differ too much to be pooled. `normal`
    in paper.yaml names the normal class, and `paper_experiment` gives the score on the paper's split.
    """
    evidence = judge.evidence
    outside = judge_external_groups(judge)
    normal = judge.paper.get("normal")
    if not normal:
        return
    label = normal["label"]
    metric = Metric("sensitivity", normal["class"], equal=normal.get("equal"))
    weighting = f"{metric.equal} weighted equally" if metric.equal else ""
    internal_by_protocol = {
        "paper": evidence.scores(paper_experiment, "paper"),
        "patient": evidence.scores(experiment, "patient"),
    }
    table, column = normal.get("mean_of", (None, None))
    printed_runs = [row[column] for row in judge.paper[table]["folds"]] if table else []
    judge.headline(label, metric, normal.get("published"), internal_by_protocol, printed_runs, detail=weighting)

    # The external test uses the first training run of each fold, so it is compared with those same networks.
    internal = evidence.scores_of(evidence.first_trainings(experiment, "patient"))
    assert internal
    is_repeated = any(run.repeat for run in evidence.runs(experiment, "patient"))
    healthy = [] if outside is None else outside[outside["label"] == HEALTHY].groupby("database")
    external = {short_name(str(name)): external_scores(frame.assign(label=normal["class"])) for name, frame in healthy}
    for name, scores in external.items():
        external_label = external_test_label(label, name, is_repeated)
        judge.headline(external_label, metric, None, {"patient": internal, "recorder": scores}, detail=weighting)

    runs = (*evidence.runs(paper_experiment, "paper"), *evidence.runs(experiment, "patient"))
    same_windows = len({run.fit.dataset for run in runs}) == 1
    stages = [
        StepScores("paper", internal_by_protocol["paper"]),
        StepScores("patient", internal_by_protocol["patient"], paired=same_windows),
    ]
    if is_repeated and external:
        stages.append(StepScores("patient", internal, "first training", paired=False))
    stages += [StepScores("recorder", scores, name) for name, scores in external.items()]
    full_label = f"{label} ({weighting})" if weighting else label
    add_chain(judge, full_label, metric, normal.get("published"), stages)
    if external:
        estimates = {name: metric.estimate(scores) for name, scores in external.items()}
        judge.found("recorders", label=full_label, familiar=metric.estimate(internal), new=estimates)
