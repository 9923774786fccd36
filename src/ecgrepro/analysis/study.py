"""The judge stage, which runs a study's own judge.py and the analyses that all studies share."""

from collections.abc import Callable, Mapping
from typing import Any

from ecgrepro.analysis.audits import judge_audits
from ecgrepro.analysis.comparison import judge_rivals
from ecgrepro.analysis.evidence.reading import Evidence
from ecgrepro.analysis.exports import judge_exports
from ecgrepro.analysis.facts import Facts, Row
from ecgrepro.analysis.headline import compared_experiments, judge_headline, metric_of
from ecgrepro.analysis.judge import Judge
from ecgrepro.core.errors import UserError
from ecgrepro.data.catalogue import DATABASES
from ecgrepro.evaluation.metrics import ACCURACY, MEAN_SENSITIVITY, Metric
from ecgrepro.specs import Run

SUBJECT_ACCURACY = Metric("accuracy", called="subject_accuracy")
METRICS_OF_EVERY_MODEL = {"Accuracy": ACCURACY, "Mean sensitivity": MEAN_SENSITIVITY, "Mean F1": Metric("f1")}


def headline_of_each_experiment(judge: Judge) -> None:
    """Record each experiment's score as a headline. This is the default for a study that has no judge.py.

    The metric is that of paper.yaml, or else accuracy. The paper's headline model gets its published score too.
    """
    contest = judge.paper.get("contest", {})
    metric = metric_of(judge.paper) if contest else ACCURACY
    headline = contest.get("headline", {})
    main = compared_experiments(judge.evidence)[0][0] if "published" in headline else None
    for experiment in dict(judge.evidence.experiments()):
        name, model = (headline["network"], headline["model"]) if experiment == main else (experiment, "network")
        published = headline["published"] if experiment == main else None
        judge.headline(
            f"{name}, {metric.title.lower()}", metric, published, judge.evidence.by_protocol(experiment, model)
        )


def _head_search_rows(evidence: Evidence, run: Run) -> list[Row]:
    """Return a table row for each of the run's classifier heads whose hyperparameters were searched."""
    return [
        {"Run": run.name, "Head": head, "Points searched": len(notes["search"])}
        | {f"Chosen {name}": f"{value:g}" for name, value in notes["chosen"].items()}
        | {"Validation accuracy": 100 * max(point["validation_accuracy"] for point in notes["search"])}
        for head, notes in evidence.notes(run)["heads"].items()
        if notes["search"]
    ]


def _judge_every_model(judge: Judge) -> None:
    """Record the table of every model's scores under each protocol, and the table of the heads' grid searches."""
    evidence = judge.evidence
    rows = []
    searches = []
    has_votes = False
    for experiment, protocol in evidence.experiments():
        runs = evidence.runs(experiment, protocol)
        for model in ("network", *runs[0].heads):
            name = f"{experiment}/{model}"
            scores = evidence.scores(experiment, protocol, model)
            row: Row = {"Model": name, "Protocol": protocol, "Runs": len(runs)}
            for title, metric in METRICS_OF_EVERY_MODEL.items():
                row["By window", title] = judge.score("all", name, protocol, metric, None, scores)
            if evidence.dataset(runs[0].fit.dataset).has_subject_labels:
                has_votes = True
                votes = evidence.scores(experiment, protocol, model, of_subjects=True)
                row["By subject", "Accuracy"] = judge.score("all", name, protocol, SUBJECT_ACCURACY, None, votes)
            rows.append(row | {"Test subjects": len(scores.subjects) if scores else None})
        searches += [row for run in runs for row in _head_search_rows(evidence, run)]
    judge.table("all_models", rows)
    judge.table("head_search", searches)
    judge.found("all_models", count=len(rows), has_votes=has_votes)


def _describe_seconds_left_out(coverage: Mapping[str, Any]) -> str:
    """Return the seconds of signal that a row of the coverage table left out for each reason, as text."""
    seconds = {key.removeprefix("seconds_"): count for key, count in coverage.items() if key.startswith("seconds_")}
    return ", ".join(f"{count:,} {reason}" for reason, count in seconds.items() if count) or "none"


def judge_data(judge: Judge) -> None:
    """Record the tables of the data that the study wanted and found, and of the records that it skipped."""
    coverage = judge.facts.coverage
    has_several_sets = len({part["dataset"] for part in coverage}) > 1
    rows = []
    for part in coverage:
        row: Row = {"Set": part["dataset"]} if has_several_sets else {}
        row |= {"Database": part["database"], "Class": part["class"]}
        for name in ("subjects", "minutes"):
            row |= {(name.title(), end.title()): round(part[f"{name}_{end}"]) for end in ("wanted", "found")}
        row |= {"Official files": part["matches_official"], "Windows": part["windows"]}
        rows.append(row | {"Seconds left out": _describe_seconds_left_out(part)})
    judge.table("coverage", rows)
    skipped = judge.evidence.skipped_records
    judge.table("skipped_records", [{"Record": record, "Cause": cause} for record, cause in skipped.items()])
    databases = [name for name in dict.fromkeys(part["database"] for part in coverage) if name in DATABASES]
    judge.found(
        "data",
        trained_on=list(dict.fromkeys(run.fit.dataset for run in judge.evidence.plan.runs)),
        downloaded=sorted({record["database"] for record in judge.evidence.records}),
        skipped=skipped,
        anonymous=[name for name in databases if not DATABASES[name].subjects_known],
    )


def judge_study(evidence: Evidence, paper: Mapping[str, Any], own_judge: Callable[[Judge], None] | None) -> Facts:
    """Return all the facts of a study. `own_judge` is the function in its judge.py, if it has one.

    A `UserError` is raised if any piece of the evidence is missing, or was made from other settings or data.
    """
    if lacking := evidence.lacking():
        raise UserError(
            f"{evidence.folder} lacks {len(lacking)} of its study's pieces, or has them from other settings or data: "
            f"{', '.join(lacking[:5])}. Run the study to its end, and archive it again."
        )
    judge = Judge(evidence, paper)
    for part in (
        judge_headline,
        own_judge or headline_of_each_experiment,
        judge_rivals,
        judge_audits,
        _judge_every_model,
        judge_exports,
        judge_data,
    ):
        part(judge)
    return judge.facts
