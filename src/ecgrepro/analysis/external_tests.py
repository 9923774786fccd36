"""What the networks make of people from other databases, beside the figure for recorders that they know."""

import pandas as pd

from ecgrepro.analysis.facts import Row
from ecgrepro.analysis.judge import Judge
from ecgrepro.analysis.steps import Stage, add_chain
from ecgrepro.data.catalogue import short_name
from ecgrepro.evaluation.metrics import Metric
from ecgrepro.evaluation.scores import Scores
from ecgrepro.specs import HEALTHY


def by_network(frame: pd.DataFrame) -> Scores:
    """Every fold's network is shown the same outsiders, so each is a training of its own."""
    return Scores([own for _, own in frame.groupby("fold")])


def outside_table(judge: Judge, name: str = "outside") -> pd.DataFrame | None:
    """What the patient protocol's networks call each outside group."""
    audit = judge.evidence.audit(name)
    if audit is None or audit.empty:
        return None
    rows = []
    for (label, database), frame in audit.groupby(["label", "database"]):
        row: Row = {"Group": label, "Database": database, "Subjects": frame["subject"].nunique()}
        for called in Scores([frame]).classes:
            row["Called", called] = by_network(frame.assign(label=called)).estimate("sensitivity", called)
        rows.append(row)
    judge.table(f"audit_{name}", rows)
    return audit


def on_new_recorder(label: str, recorder: str, is_repeated: bool) -> str:
    return f"{label}; new recorder {recorder}" + (", first training" if is_repeated else "")


def healthy_people(judge: Judge, experiment: str, paper_twin: str) -> None:
    """The same networks on each new database in turn. Databases are never pooled: they differ too much."""
    evidence = judge.evidence
    outside = outside_table(judge)
    normal = judge.paper.get("normal")
    if not normal:
        return
    label = normal["label"]
    metric = Metric("sensitivity", normal["class"], equal=normal.get("equal"))
    weighing = f"{metric.equal} weighted equally" if metric.equal else ""
    known = {"paper": evidence.scores(paper_twin, "paper"), "patient": evidence.scores(experiment, "patient")}
    table, column = normal.get("mean_of", (None, None))
    printed_runs = [row[column] for row in judge.paper[table]["folds"]] if table else []
    judge.headline(label, metric, normal.get("published"), known, printed_runs, detail=weighing)

    # The audit asks the first training of each fold, so those are the networks to compare with.
    familiar = evidence.scores_of(evidence.first_trainings(experiment, "patient"))
    assert familiar
    is_repeated = any(run.repeat for run in evidence.runs(experiment, "patient"))
    healthy = [] if outside is None else outside[outside["label"] == HEALTHY].groupby("database")
    new = {short_name(str(name)): by_network(frame.assign(label=normal["class"])) for name, frame in healthy}
    for name, scores in new.items():
        own_label = on_new_recorder(label, name, is_repeated)
        judge.headline(own_label, metric, None, {"patient": familiar, "recorder": scores}, detail=weighing)

    runs = (*evidence.runs(paper_twin, "paper"), *evidence.runs(experiment, "patient"))
    same_windows = len({run.fit.dataset for run in runs}) == 1
    stages = [Stage("paper", known["paper"]), Stage("patient", known["patient"], paired=same_windows)]
    if is_repeated and new:
        stages.append(Stage("patient", familiar, "first training", paired=False))
    stages += [Stage("recorder", scores, name) for name, scores in new.items()]
    full_label = f"{label} ({weighing})" if weighing else label
    add_chain(judge, full_label, metric, normal.get("published"), stages)
    if new:
        estimates = {name: metric.estimate(scores) for name, scores in new.items()}
        judge.found("recorders", label=full_label, familiar=metric.estimate(familiar), new=estimates)
