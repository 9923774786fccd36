"""Botros et al.'s claims and Tables 2 to 5, beside ours."""

import re
from dataclasses import replace

from ecgrepro.analysis import paper_tables
from ecgrepro.analysis.data_curve import judge_data_curve
from ecgrepro.analysis.evidence.reading import Evidence
from ecgrepro.analysis.facts import PUBLISHED, SOURCE, Row, measured
from ecgrepro.analysis.judge import Judge
from ecgrepro.analysis.steps import Stage, add_chain
from ecgrepro.analysis.verdicts import Difference
from ecgrepro.evaluation.metrics import ACCURACY, Metric
from ecgrepro.studies.heart_failure import choices, draws, gap

METRICS = {
    "Accuracy": ACCURACY,
    "Sensitivity": Metric("sensitivity", "heart_failure", called="sensitivity"),
    "Specificity": Metric("specificity", "heart_failure", called="specificity"),
}
# The paper takes as many windows from each subject. A mirror with short records cannot.
EQUAL = {name: replace(metric, equal="subjects") for name, metric in METRICS.items()}
MODELS = {"network": "CNN", "svm": "CNN-SVM"}
TABLES = {"network": "3", "svm": "4"}


def _claims(judge: Judge) -> None:
    accuracy = EQUAL["Accuracy"]
    scores = {model: judge.evidence.by_protocol("cnn", model) for model in MODELS}
    for model, name in MODELS.items():
        printed = judge.paper[f"table{TABLES[model]}"]
        runs = [fold[0] for fold in printed["folds"]]
        judge.headline(f"{name} accuracy, subjects weighted equally", accuracy, printed["mean"][0], scores[model], runs)
        if model != "network":  # which is the headline, and has been judged
            judge.claim_level(model, accuracy, printed["mean"][0], scores[model].get("paper"), runs)
    cnn = scores["network"]
    judge.claim_change(
        "svm_helps", accuracy, scores["svm"].get("paper"), cnn["paper"], judge.paper["svm_gain"], is_gain=True
    )
    stages = [Stage("paper", cnn["paper"]), Stage("patient", cnn["patient"], "each tested once")]
    add_chain(judge, "The CNN's accuracy", accuracy, judge.paper["table3"]["mean"][0], stages, is_main=True)


def _unequal_subjects(judge: Judge) -> list[Difference]:
    counts = judge.evidence.dataset("windows").table["subject"].value_counts()
    if counts.nunique() == 1:
        return []
    plain = judge.evidence.by_protocol("cnn")["patient"].estimate("accuracy")
    judge.found("unequal", fewest=counts.min(), most=counts.max(), accuracy=plain)
    return [Difference("unequal_subjects")]


def _cohort(evidence: Evidence, database: str) -> Row:
    table = evidence.dataset("windows").table
    used = set(table.loc[table["database"] == database, "record"])
    records = {one["record"]: one for one in evidence.records if one["database"] == database and one["record"] in used}
    people = [re.search(r"(\d+|\?)\s+(?:Sex:\s*)?([MF])\b", one["comments"]) for one in records.values()]
    row: Row = {"Subjects": len(records)}
    for sex, title in {"M": "Men", "F": "Women"}.items():
        ages = [found[1] for found in people if found and found[2] == sex]
        known = [int(age) for age in ages if age != "?"]
        row[title] = f"{len(ages)}, aged {min(known)}–{max(known)}" if known else str(len(ages))
    return row | {"Rate (Hz)": ", ".join(sorted({f"{one['rate']:g}" for one in records.values()}))}


def _draws(judge: Judge, model: str, unequal: list[Difference]) -> None:
    published = judge.paper[f"table{TABLES[model]}"]
    ours = judge.evidence.by_protocol("cnn", model)
    rows = paper_tables.run_by_run("Draw", METRICS, published["folds"], ours.get("paper"))[: draws.THE_PAPERS_DRAWS]
    for title, table, metrics, differences in (
        ("Overall", TABLES[model], METRICS, unequal),
        ("Subjects weighted equally", "balanced", EQUAL, []),
    ):
        row: Row = {"Draw": title}
        for at, (name, metric) in enumerate(metrics.items()):
            row[PUBLISHED, name] = mean = published["mean"][at]
            runs = [fold[at] for fold in published["folds"]]
            for protocol, scores in ours.items():
                cell = judge.score(table, MODELS[model], protocol, metric, mean, scores, differences, runs)
                row[measured(protocol), name] = cell
        rows.append(row)
    judge.table(f"table{TABLES[model]}", rows)


def _the_papers_tables(judge: Judge) -> None:
    rows = []
    for database, published in judge.paper["table2"].items():
        rows.append({"Database": database, SOURCE: PUBLISHED, **published})
        rows.append({"Database": database, SOURCE: "Used in this run", **_cohort(judge.evidence, database)})
    judge.table("table2", rows)
    unequal = _unequal_subjects(judge)
    rows = [paper_tables.quoted({"Method": name}, METRICS, values) for name, values in judge.paper["table5"].items()]
    for model, name in MODELS.items():
        _draws(judge, model, unequal)
        rows.append(paper_tables.quoted({"Method": name}, METRICS, judge.paper[f"table{TABLES[model]}"]["mean"]))
        for protocol, scores in judge.evidence.by_protocol("cnn", model).items():
            cells = {title: metric.estimate(scores) for title, metric in EQUAL.items()}
            rows.append({"Method": name, SOURCE: measured(protocol), **cells})
    judge.table("table5", rows)


def judge_study(judge: Judge) -> None:
    _claims(judge)
    draws.judge_ten_draw_means(judge, EQUAL["Accuracy"], judge.paper["table3"]["mean"][0])
    gap.who_is_misjudged(judge)
    gap.other_readings(judge, EQUAL["Accuracy"])
    _the_papers_tables(judge)
    printed = {name: judge.paper[f"table{TABLES[model]}"]["folds"] for model, name in MODELS.items()}
    scores = {name: judge.evidence.scores("cnn", "paper", model) for model, name in MODELS.items()}
    choices.spread(judge, printed, {name: own.weighing("subjects") for name, own in scores.items() if own}, EQUAL)
    choices.search(judge)
    judge_data_curve(judge, EQUAL["Accuracy"], judge.paper["table3"]["mean"][0])
    gap.judge_causes(judge)
