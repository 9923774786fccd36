"""Judges Botros et al.'s claims, and rebuilds their Tables 2 to 5 with our results."""

import re
from dataclasses import replace

from ecgrepro.analysis import paper_tables
from ecgrepro.analysis.data_curve import judge_data_curve
from ecgrepro.analysis.evidence.reading import Evidence
from ecgrepro.analysis.facts import PUBLISHED, SOURCE, Row, measured
from ecgrepro.analysis.judge import Judge
from ecgrepro.analysis.steps import StepScores, add_chain
from ecgrepro.analysis.verdicts import Difference
from ecgrepro.evaluation.metrics import ACCURACY, Metric
from ecgrepro.studies.heart_failure import choices, draws, gap

METRICS = {
    "Accuracy": ACCURACY,
    "Sensitivity": Metric("sensitivity", "heart_failure", called="sensitivity"),
    "Specificity": Metric("specificity", "heart_failure", called="specificity"),
}
# The paper takes the same number of windows from each subject. A mirror with short records cannot supply that many, so
# these metrics weight the subjects equally.
SUBJECT_WEIGHTED = {name: replace(metric, equal="subjects") for name, metric in METRICS.items()}
MODELS = {"network": "CNN", "svm": "CNN-SVM"}
TABLES = {"network": "3", "svm": "4"}


def _judge_claims(judge: Judge) -> None:
    """Record the accuracies of the CNN and the CNN-SVM, and judge the claims about the CNN-SVM."""
    accuracy = SUBJECT_WEIGHTED["Accuracy"]
    scores = {model: judge.evidence.by_protocol("cnn", model) for model in MODELS}
    for model, name in MODELS.items():
        printed = judge.paper[f"table{TABLES[model]}"]
        runs = [fold[0] for fold in printed["folds"]]
        judge.headline(f"{name} accuracy, subjects weighted equally", accuracy, printed["mean"][0], scores[model], runs)
        if model != "network":  # the network's claim is the headline result, which `judge_headline` has judged
            judge.claim_level(model, accuracy, printed["mean"][0], scores[model].get("paper"), runs)
    cnn = scores["network"]
    judge.claim_change(
        "svm_helps", accuracy, scores["svm"].get("paper"), cnn["paper"], judge.paper["svm_gain"], is_gain=True
    )
    stages = [StepScores("paper", cnn["paper"]), StepScores("patient", cnn["patient"], "each tested once")]
    add_chain(judge, "The CNN's accuracy", accuracy, judge.paper["table3"]["mean"][0], stages, is_main=True)


def _unequal_subjects(judge: Judge) -> list[Difference]:
    """Record whether subjects have unequal numbers of windows, and return that as a difference from the paper."""
    counts = judge.evidence.dataset("windows").table["subject"].value_counts()
    if counts.nunique() == 1:
        return []
    unweighted_accuracy = judge.evidence.by_protocol("cnn")["patient"].estimate("accuracy")
    judge.found("unequal", fewest=counts.min(), most=counts.max(), accuracy=unweighted_accuracy)
    return [Difference("unequal_subjects")]


def _cohort_row(evidence: Evidence, database: str) -> Row:
    """Return a row of Table 2: the number, sex, age and sampling rate of the subjects used from one database."""
    table = evidence.dataset("windows").table
    used = set(table.loc[table["database"] == database, "record"])
    records = {
        record["record"]: record
        for record in evidence.records
        if record["database"] == database and record["record"] in used
    }
    age_and_sex = [re.search(r"(\d+|\?)\s+(?:Sex:\s*)?([MF])\b", record["comments"]) for record in records.values()]
    row: Row = {"Subjects": len(records)}
    for sex, title in {"M": "Men", "F": "Women"}.items():
        ages = [match[1] for match in age_and_sex if match and match[2] == sex]
        known = [int(age) for age in ages if age != "?"]
        row[title] = f"{len(ages)}, aged {min(known)}–{max(known)}" if known else str(len(ages))
    return row | {"Rate (Hz)": ", ".join(sorted({f"{record['rate']:g}" for record in records.values()}))}


def _tabulate_draws(judge: Judge, model: str, unequal: list[Difference]) -> None:
    """Rebuild Table 3 or 4, which gives a model's scores on each draw of subjects and overall."""
    published = judge.paper[f"table{TABLES[model]}"]
    ours = judge.evidence.by_protocol("cnn", model)
    rows = paper_tables.run_by_run("Draw", METRICS, published["folds"], ours.get("paper"))[: draws.PUBLISHED_DRAW_COUNT]
    for title, table, metrics, differences in (
        ("Overall", TABLES[model], METRICS, unequal),
        ("Subjects weighted equally", "balanced", SUBJECT_WEIGHTED, []),
    ):
        row: Row = {"Draw": title}
        for index, (name, metric) in enumerate(metrics.items()):
            row[PUBLISHED, name] = mean = published["mean"][index]
            runs = [fold[index] for fold in published["folds"]]
            for protocol, scores in ours.items():
                cell = judge.score(table, MODELS[model], protocol, metric, mean, scores, differences, runs)
                row[measured(protocol), name] = cell
        rows.append(row)
    judge.table(f"table{TABLES[model]}", rows)


def _rebuild_tables(judge: Judge) -> None:
    """Rebuild Tables 2 to 5."""
    rows = []
    for database, published in judge.paper["table2"].items():
        rows.append({"Database": database, SOURCE: PUBLISHED, **published})
        rows.append({"Database": database, SOURCE: "Used in this run", **_cohort_row(judge.evidence, database)})
    judge.table("table2", rows)
    unequal = _unequal_subjects(judge)
    rows = [
        paper_tables.published_row({"Method": name}, METRICS, values) for name, values in judge.paper["table5"].items()
    ]
    for model, name in MODELS.items():
        _tabulate_draws(judge, model, unequal)
        rows.append(paper_tables.published_row({"Method": name}, METRICS, judge.paper[f"table{TABLES[model]}"]["mean"]))
        for protocol, scores in judge.evidence.by_protocol("cnn", model).items():
            cells = {title: metric.estimate(scores) for title, metric in SUBJECT_WEIGHTED.items()}
            rows.append({"Method": name, SOURCE: measured(protocol), **cells})
    judge.table("table5", rows)


def judge_study(judge: Judge) -> None:
    """Record the study's claims, tables and findings."""
    _judge_claims(judge)
    draws.judge_ten_draw_means(judge, SUBJECT_WEIGHTED["Accuracy"], judge.paper["table3"]["mean"][0])
    gap.judge_errors_by_subject(judge)
    gap.judge_other_readings(judge, SUBJECT_WEIGHTED["Accuracy"])
    _rebuild_tables(judge)
    printed = {name: judge.paper[f"table{TABLES[model]}"]["folds"] for model, name in MODELS.items()}
    scores = {name: judge.evidence.scores("cnn", "paper", model) for model, name in MODELS.items()}
    choices.judge_spread(
        judge,
        printed,
        {name: model_scores.weighing("subjects") for name, model_scores in scores.items() if model_scores},
        SUBJECT_WEIGHTED,
    )
    choices.judge_search(judge)
    judge_data_curve(judge, SUBJECT_WEIGHTED["Accuracy"], judge.paper["table3"]["mean"][0])
    gap.judge_causes(judge)
