"""What the networks make of people from other databases, beside the figure for recorders that they know."""

from typing import Any

import pandas as pd

from ecgrepro.evaluation.scores import Scores
from ecgrepro.report import steps
from ecgrepro.report.claims import Metric
from ecgrepro.report.page import Page
from ecgrepro.report.results import Results
from ecgrepro.report.summary import spell
from ecgrepro.specs import HEALTHY


def short_name(database: str) -> str:
    return {"ptbdb": "PTB", "fantasia": "Fantasia", "ptb-xl": "PTB-XL", "challenge-2017": "hand-held"}.get(
        database, database
    )


def by_network(frame: pd.DataFrame) -> Scores:
    """Every fold's network is shown the same outsiders, so each is a training of its own."""
    return Scores([own for _, own in frame.groupby("fold")])


def outside_table(page: Page, results: Results, name: str = "outside") -> pd.DataFrame | None:
    """What the patient protocol's networks call each outside group."""
    audit = results.audit(name)
    if audit is None or audit.empty:
        return None
    rows = []
    for (label, database), frame in audit.groupby(["label", "database"]):
        row: dict[Any, Any] = {"Group": label, "Database": database, "Subjects": frame["subject"].nunique()}
        for called in Scores([frame.assign(label=frame["predicted"])]).classes:
            row["Called", called] = by_network(frame.assign(label=called)).estimate("sensitivity", called)
        rows.append(row)
    note = (
        "Percent of their windows, over the audited networks of the patient protocol. The table of data says how much "
        "of each database was there."
    )
    page.table(f"audit_{name}", "People from outside the study's cohort", rows, note)
    return audit


def healthy_people(page: Page, results: Results, experiment: str, paper_twin: str) -> None:
    """The same networks on each new database in turn. Databases are never pooled: they differ too much."""
    outside, normal = outside_table(page, results), page.paper.get("normal")
    if not normal:
        return
    metric = Metric("sensitivity", normal["class"], equal=normal.get("equal"))
    weighing = f" ({metric.equal} weighted equally)" * bool(metric.equal)
    # The audit asks the first training of each fold, so those are the networks to compare with.
    familiar = results.scores_of(results.plan.audited(results.plan.audits["shortcut"]))
    assert familiar
    first_only = ", first training" * any(run.repeat for run in results.runs(experiment, "patient"))
    every_training = results.scores(experiment, "patient") if first_only else familiar
    known = {"paper": results.scores(paper_twin, "paper"), "patient": every_training}
    healthy = [] if outside is None else outside[outside["label"] == HEALTHY].groupby("database")
    new = {short_name(str(name)): by_network(frame.assign(label=normal["class"])) for name, frame in healthy}
    table, column = normal.get("mean_of", (None, None))
    runs_printed = [row[column] for row in page.paper[table]["folds"]] if table else []
    page.headline(normal["label"], metric, normal.get("published"), known, runs_printed, remark=weighing)
    for name, scores in new.items():
        page.headline(
            f"{normal['label']}; new recorder {name}{first_only}",
            metric,
            None,
            {"patient": familiar, "recorder": scores},
            remark=weighing,
        )
    tests = {steps.PAPERS_SPLIT: known["paper"], steps.NEW_PEOPLE: every_training}
    unpaired = []
    if first_only and new:
        tests[steps.NEW_PEOPLE + first_only] = familiar
        unpaired.append(steps.NEW_PEOPLE + first_only)
    tests |= {f"{steps.NEW_RECORDER}: {name}": scores for name, scores in new.items()}
    runs = (*results.runs(paper_twin, "paper"), *results.runs(experiment, "patient"))
    if len({run.fit.dataset for run in runs}) > 1:
        unpaired.append(steps.NEW_PEOPLE)
    steps.add(page, normal["label"] + weighing, metric, normal.get("published"), tests, unpaired)
    if new:
        figures = ", ".join(f"{spell(metric.estimate(scores))} on {name}" for name, scores in new.items())
        page.findings.append(
            f"{normal['label']}{weighing}{first_only}: {spell(metric.estimate(familiar))} for "
            f"{normal.get('familiar', 'new people')} on familiar recorders. On new recorders it is {figures}. "
            f"{normal.get('note', '')}".strip()
        )
